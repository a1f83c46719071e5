"""Reading a table of links from CSV or xlsx."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, NamedTuple

from burstline.errors import InputError, TooLargeError
from burstline.traces.readers import xlsx
from burstline.traces.source import Source, listed, quoted
from burstline.traces.tables.delimiters import CHARACTERS
from burstline.traces.text import document, head_text
from burstline_service.importing import cells
from burstline_service.importing.columns import Column, Fields, column_of, is_setting, naming_columns, parser_for
from burstline_service.importing.totals import names_total, total_rows
from burstline_service.schemas.imports import Skipped

MOST_ROWS = 100_000
_HEADER_WITHIN_ROWS, _MOST_COLUMNS = 20, 200
_EMPTY = {"", "-", "–", "—", "?", "n/a", "#n/a", "null", "unknown", "tbd"}
_USUAL_QUANTILE = 0.99
_SPEEDS = ("capacity_bps", "committed_bps", "port_speed_bps")
_FRACTIONAL = ("capacity_bps", "committed_bps", "max_utilization", "max_loss_ratio")
# Not `10,000`, which nobody writes for ten.
_IN_DOUBT = re.compile(r"(?<![\d.,])[1-9]\d{0,2}(\.\d00|,(?!000)\d{3}(?= ?[GT]))(?![\d.,])")

Rows = Iterator[tuple[int, list[str]]]
Body = list[tuple[int, list[str]]]
Parsers = dict[int, Callable[[str], Fields]]


class Entry(NamedTuple):
    row: int
    changes: Fields


@dataclass
class LinkTable:
    entries: dict[str, Entry] = field(default_factory=dict)
    """By the link's name."""
    faults: list[Skipped] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    could_be_series: bool = False
    """Whether it has times and no setting."""


def read_link_table(source: Source, *, is_told: bool) -> LinkTable | None:
    """None if the file is not such a table. Unless the caller `is_told` that it is, a column of times rules it out."""
    if xlsx.matches(source):
        sheets = xlsx.text_sheets(source)
        headers = {name: _header(_numbered(sheet.iter_rows()), is_told) for name, sheet in sheets.items()}
        if name := next((name for name in sheets if headers[name]), None):
            table = _table(source, _numbered(sheets[name].iter_rows()), is_told)
            if others := [quoted(other) for other in sheets if other != name]:
                table.warnings.append(f"Only sheet {quoted(name)} was read, not {listed(others)}. `sheet` picks one.")
            return table
    else:
        for delimiter in (
            [source.options.delimiter] if source.options.delimiter else ["comma", "semicolon", "tab", "pipe"]
        ):
            character = CHARACTERS[delimiter]  # type: ignore[index]
            if _header(_text_rows(head_text(source), character, strict=False), is_told):
                return _table(source, _text_rows(document(source), character, strict=True), is_told)
    if is_told:
        raise InputError(
            "A table of links needs a header with a column of names, such as `link`, "
            "and one of settings, such as `capacity`. Save it as CSV or xlsx."
        )
    return None


def table_after_all(source: Source) -> LinkTable | None:
    """For a file that gave no series: a faultless table of labels alone, or one with a column of dates."""
    try:
        table = read_link_table(source, is_told=True)
    except InputError:
        return None
    return table if table and not (table.faults or table.could_be_series) else None


def _text_rows(text: str, delimiter: str, *, strict: bool) -> Rows:
    lines = io.StringIO(text.lstrip("\ufeff"), newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    try:
        yield from _numbered(reader)
    except csv.Error as error:
        if strict:
            raise InputError(
                f"Line {reader.line_num} of the table cannot be read: {error}. Check its quotes."
            ) from None


def _numbered(rows: Iterable[Iterable[Any]]) -> Rows:
    for number, row in enumerate(rows, 1):
        texts = [(cell or "").strip() for cell in row]
        if any(texts) and not texts[0].startswith("# "):
            yield number, texts


def _header(rows: Rows, is_told: bool) -> list[Column] | None:
    """Takes the rows up to the header, and so passes over any titles."""
    for _, row in islice(rows, _HEADER_WITHIN_ROWS):
        columns = [column_of(title) for title in row[:_MOST_COLUMNS]]
        if not is_told and any(column.role == "time" for column in columns):
            return None
        if naming_columns(columns) and any(is_setting(each) or (is_told and not each.role) for each in columns):
            return columns
    return None


def _table(source: Source, rows: Rows, is_told: bool) -> LinkTable:
    columns, table = _header(rows, is_told) or [], LinkTable()
    table.could_be_series = any(each.role == "time" for each in columns) and not any(map(is_setting, columns))
    naming, options = naming_columns(columns), source.options
    if options.value_unit and not cells.speed_factor(options.value_unit):
        raise InputError("For a table of links, `value_unit` is the unit of its speeds, such as Mb/s.")
    read = {at: column for at, column in enumerate(columns) if at not in naming and column.title}
    body = list(islice(rows, MOST_ROWS + 1))
    if body[MOST_ROWS:]:
        raise TooLargeError(f"A table of links may have {MOST_ROWS:,} rows. Split it, or give `content=series`.")
    if (decimal_comma := options.decimal_comma) is None:
        decimal_comma = _decimal_comma(table, columns, [row for _, row in body])
    parsers = {at: parser_for(column, options.value_unit, decimal_comma) for at, column in read.items()}
    if vague := [quoted(each.title) for each in columns if each.title.lower() == "group"]:
        table.warnings.append(
            f"Column {vague[0]} was taken for failover groups. If it is a label, name it `label:group`."
        )
    if labels := [quoted(each.title) for each in read.values() if not (is_setting(each) or ":" in each.title)]:
        table.warnings.append(f"These columns are no settings of a link, and became labels: {listed(labels)}.")
    for _, row in body:
        row += [""] * (len(columns) - len(row))
    for number, row in _without_totals(table, body, columns, parsers):
        name, changes = _name(row, naming), Fields()
        try:
            if any(row[len(columns) :]):
                raise ValueError("It has more cells than the header. Put quotes around a value that has a comma.")
            if not name:
                raise ValueError("It has no name.")
            for at, parse in parsers.items():
                if row[at].lower() not in _EMPTY:
                    _add(changes, columns[at], parse, row[at])
            _join_wait(changes)
            if (earlier := table.entries.setdefault(name, Entry(number, changes))).changes != changes:
                raise ValueError(f"Row {earlier.row} gives it other values. For series, give `content=series`.")
        except ValueError as error:
            table.faults.append(row_fault(number, name, error))
    if not (table.entries or table.faults):
        raise InputError("The table of links has a header and no rows.")
    return table


def _name(row: list[str], naming: list[int]) -> str:
    return " ".join(row[at] for at in naming).strip()


def _without_totals(table: LinkTable, body: Body, columns: list[Column], parsers: Parsers) -> Body:
    """Only a row's speeds are looked at: a sum of thresholds or of lead times need not be a valid one."""
    naming = naming_columns(columns)
    names = [_name(row, naming) or next(filter(names_total, row), "") for _, row in body]
    if not any(map(names_total, names)):
        return body
    of_speeds = {at: parse for at, parse in parsers.items() if columns[at].role in _SPEEDS}
    totals = total_rows(names, [_speeds(row, of_speeds) for _, row in body])
    table.warnings += totals.notes
    return [each for at, each in enumerate(body) if at not in totals.places]


def _speeds(row: list[str], parsers: Parsers) -> dict[str, float]:
    fields = Fields()
    for at, parse in parsers.items():
        with suppress(ValueError):
            fields |= parse(row[at])
    return {name: fields[name] for name in _SPEEDS if fields.get(name)}


def _decimal_comma(table: LinkTable, columns: list[Column], rows: list[list[str]]) -> bool | None:
    """`10.000` is ten thousand in a table that has `2,5` or `0,8`. Where nothing shows it, the guess is told."""
    roles = [(each.role, text) for row in rows for each, text in zip(columns, row, strict=False)]
    if cells.shown_decimal_comma(text for role, text in roles if role in _FRACTIONAL):
        return True
    speeds = (text for role, text in roles if role in ("capacity_bps", "committed_bps"))
    if doubt := next(filter(None, map(_IN_DOUBT.search, speeds)), None):
        read = f"{quoted(doubt[0])} was read as {cells.number(doubt[0]):g}"
        table.warnings.append(f"{read}. If the table's decimal mark is a comma, give `decimal_comma=true`.")
    return None


def row_fault(number: int, name: str, cause: object) -> Skipped:
    return Skipped(name=name[:255], reason=f"Row {number} ({quoted(name)}): {str(cause)[:300].rstrip('.')}.")


def _add(changes: Fields, column: Column, parse: Any, text: str) -> None:
    try:
        fields = parse(text)
    except ValueError as error:
        raise ValueError(f"In column {quoted(column.title)}, {error}") from None
    for name, value in fields.items():
        if name == "labels":
            changes[name] = changes.get(name, {}) | value
        elif changes.setdefault(name, value) != value:
            raise ValueError(f"Column {quoted(column.title)} and another give different values for `{name}`.")


def _join_wait(changes: Fields) -> None:
    quantile = changes.pop("quantile", _USUAL_QUANTILE)
    if "max_wait" in changes:
        changes["max_wait"] = {"quantile": quantile, "wait_s": changes["max_wait"]}

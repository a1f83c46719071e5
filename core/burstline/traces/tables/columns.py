"""A table's columns as its first rows show them, and which of them hold the times and the values."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from burstline.arrays import Floats
from burstline.errors import InputError
from burstline.traces.options import Kind, ReadOptions
from burstline.traces.source import listed, numbered, quoted
from burstline.traces.tables import numbers
from burstline.traces.tables.cells import CellType, column_type
from burstline.traces.tables.names import Role, role_of
from burstline.traces.tables.table import Table
from burstline.traces.tables.units import named_measure

SERIES_KINDS = ("counts", "bytes", "rate", "counter")


@dataclass(eq=False)
class Column:
    index: int
    name: str
    cells: pl.Series

    @property
    def key(self) -> str:
        """The name, or the number that an option would give."""
        return self.name or str(self.index + 1)

    def __str__(self) -> str:
        return quoted(self.name) if self.name else self.key

    @cached_property
    def texts(self) -> pl.Series:
        return numbers.tidied(self.cells)

    @cached_property
    def role(self) -> Role | None:
        return role_of(self.name)

    @cached_property
    def type(self) -> CellType:
        present = self.cells.drop_nulls()
        present = present.filter(~present.str.to_lowercase().is_in(numbers.MISSING))
        found = column_type(present.gather_every(present.len() // 50 + 1))
        # 20240131 and 20240131235500 are dates without separators; no epoch of our time has 12 or 14 digits.
        digits = r"^(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d(\d{4}|\d{6})" + ("?$" if self.role == "time" else "$")
        compact = found == "number" and self.role in ("time", None) and present.str.contains(digits).all()
        return "date" if compact else found

    @cached_property
    def numbers(self) -> Floats:
        """Good for telling the column's nature; the rows themselves are read more strictly."""
        plain, _ = numbers.split_number(self.texts, bool(numbers.evident_decimal_comma(self.texts)))
        values = plain.cast(pl.Float64, strict=False).drop_nulls().to_numpy()
        return values[np.abs(values) < 1e30]

    @cached_property
    def suffix(self) -> str:
        """The commonest unit that is written after the numbers."""
        found = self.texts.str.extract(rf"[0-9] ?({numbers.SUFFIX})$").replace("", None).drop_nulls()
        return found.mode().sort()[0] if 2 * found.len() >= max(int(np.count_nonzero(self.numbers)), 1) else ""

    @property
    def is_whole(self) -> bool:
        return bool((self.numbers == np.floor(self.numbers)).all())

    @property
    def counts_rows(self) -> bool:
        return self.numbers.size > 1 and self.numbers[0] in (0, 1) and bool((np.diff(self.numbers) == 1).all())

    @cached_property
    def is_ordered(self) -> bool:
        """Whether the numbers run one way as times do, but for a few that are out of place."""
        steps = np.diff(self.numbers)
        rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
        if falls <= 0.15 * rises or (rises <= 0.02 * falls and falls >= 3):
            return bool(rises or falls)
        ranks = np.argsort(np.argsort(self.numbers, kind="stable"))
        return steps.size >= 10 and bool(np.corrcoef(ranks, np.arange(ranks.size))[0, 1] > 0.9)

    @property
    def is_epoch(self) -> bool:
        return self.numbers.size > 0 and self.numbers.min() > 4e8 and np.ptp(self.numbers) < 0.2 * self.numbers.min()


def columns_of(table: Table) -> list[Column]:
    return [Column(index, name, table.sample[str(index)]) for index, name in enumerate(table.names)]


def named_column(columns: list[Column], option: str, choice: str) -> Column:
    def squeezed(name: str) -> str:
        return re.sub(r"[\W_]", "", name).casefold() or name

    for fold in (str.strip, squeezed):
        found = [column for column in columns if column.name and fold(column.name) == fold(choice)]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(f"Several columns are named {quoted(choice)}. Give `{option}` as a number, from 1.")
    if (index := numbered(choice, len(columns))) is not None:
        return columns[index]
    raise InputError(
        f"There is no column {quoted(choice)}. Give `{option}` as a name, or as a number counting from 1: "
        f"the columns are {listed([str(column) for column in columns])}."
    )


def find_time_column(columns: list[Column], kind: Kind | None, taken: Column | None) -> Column | None:
    """The column of times or of gaps. None if there is none, as in a plain list of a series' values."""
    free = [column for column in columns if column is not taken]
    numeric = [column for column in free if column.type == "number"]
    gaps = [column for column in numeric if column.role == "gap"]
    if kind == "gaps" and gaps:
        return gaps[0]
    dated = [column for column in free if column.type in ("date", "clock") and kind != "gaps"]
    if times := dated + [column for column in numeric if column.role == "time"]:
        return _finest(times)
    if gaps and kind not in SERIES_KINDS:
        return gaps[0]
    if unreadable := [column for column in free if column.role == "time"]:
        return unreadable[0]
    unnamed = [column for column in numeric if column.role is None or (column.role == "value" and len(columns) == 1)]
    if len(unnamed) > 1 and unnamed[0].counts_rows and (len(numeric) > 2 or not unnamed[1].is_whole or taken):
        # A first column that only counts the rows, as tshark's frame.number or pandas' index does.
        unnamed = unnamed[1:] if unnamed[1].is_ordered or kind == "gaps" else unnamed
    if kind in SERIES_KINDS:
        others = len(numeric) > 1 or taken
        return next((column for column in unnamed if others and (column.is_ordered or column.is_epoch)), None)
    ordered = [column for column in unnamed if column.is_ordered and (column.is_epoch or not column.is_whole)]
    return next(iter(ordered if ordered and kind != "gaps" and not unnamed[0].is_ordered else unnamed), None)


def _finest(times: list[Column]) -> Column:
    """Of several columns of times, the first that is in order and tells the rows apart about as well as any."""
    dated = [column for column in times if column.type == "date"]
    times = [column for column in times if column.type != "clock" or not dated]
    if dated and not dated[0].texts.str.contains(":").any() and not any(each.is_epoch for each in times[len(dated) :]):
        return dated[0]
    ordered = [column for column in times if column.type != "number" or column.is_ordered] or times
    most = max(column.cells.n_unique() for column in ordered)
    return min((column for column in ordered if column.cells.n_unique() >= 0.9 * most), key=lambda each: each.index)


def find_value_column(free: list[Column], kind: Kind | None, options: ReadOptions) -> Column | None:
    """The column of sizes or of a series' values, among those that are not the time. None if there is none."""
    numeric = [column for column in free if column.type == "number" or (column.role and column.type == "missing")]
    possible = [column for column in numeric if column.role in ("size", "value", None)]
    if len(possible) > 1 or any(column.name for column in free):
        possible = [column for column in possible if column.name or not column.counts_rows]
    measures = {column: named_measure(column.name) for column in possible}
    wanted_unit = "packets" if kind == "counts" else "bytes"
    in_unit = [column for column, measure in measures.items() if measure and measure.unit == wanted_unit]
    on_wire = [column for column in possible if column.name.lower() in ("frame.len", "frame_len")]
    sized = [column for column in possible if column.role == "size" or column in in_unit]
    preferred = in_unit if kind in SERIES_KINDS else on_wire or sized
    if len(preferred) == 1:
        return preferred[0]
    # A caller who gives `packet_bytes` has seen no sizes in the file, so only a plain pair of columns overrides it.
    is_pair = len(possible) == 1 and (not possible[0].name or possible[0].role)
    if kind not in SERIES_KINDS and options.packet_bytes and not preferred and not is_pair:
        return None
    if len(possible) > 1:
        of_series = kind in SERIES_KINDS or all(column.suffix for column in possible)
        what = "the values" if of_series else "the size"
        other = "" if of_series or preferred else ", or give `packet_bytes` if none does"
        choices = listed([str(column) for column in preferred or possible])
        raise InputError(f"Which column holds {what}: {choices}? Give it as `size_column`{other}.")
    # Sizes or values that cannot be read must fail row by row, or the rows would pass for packets without sizes.
    unreadable = [
        column for column in free if column.role == "size" or (_has_amounts(column) and not options.packet_bytes)
    ]
    return next(iter(possible or unreadable), None)


def _has_amounts(column: Column) -> bool:
    """Whether text is numbers with something unknown beside them, such as `5,1 Mo/s` or `12 %`."""
    if column.type != "text" or column.role not in ("value", None):
        return False
    amount = r"^[0-9][0-9.,]* ?(%|[A-Za-z]+/[a-z]+)$" if column.role is None else "[0-9]"
    return 2 * column.texts.str.contains(amount).sum() > column.texts.len()

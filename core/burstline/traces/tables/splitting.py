"""Every series of a table in one pass: each column of values, for each set of labels."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import polars as pl

from burstline.errors import InputError
from burstline.traces import SlotSeries
from burstline.traces.collecting import check_packet_limit
from burstline.traces.naming import identify, metric_in
from burstline.traces.source import Source, listed
from burstline.traces.tables.building import good_rows
from burstline.traces.tables.columns import SERIES_KINDS, Column, columns_of, named_column
from burstline.traces.tables.doubts import checked
from burstline.traces.tables.interpreting import Interpreter
from burstline.traces.tables.labelled_rows import LabelledRows
from burstline.traces.tables.labels import description, label_columns, selector
from burstline.traces.tables.names import names_extreme, names_no_traffic
from burstline.traces.tables.selecting import label_text, selected_series
from burstline.traces.tables.series import Scheme
from burstline.traces.tables.table import Table
from burstline.traces.tables.units import named_measure

NO_SERIES = "The file holds single packets, not series of slots. Upload it as a trace."


class Part(NamedTuple):
    """One series, not yet read."""

    name: str
    meaning: str
    """The name of what is measured."""
    labels: dict[str, str]
    read: Callable[[Source], SlotSeries]

    @classmethod
    def failed(cls, table: Table, error: InputError) -> "Part":
        def read(source: Source) -> SlotSeries:
            raise error

        return cls(description(table.labels), table.metric, table.labels, read)


def table_parts(source: Source, table: Table) -> Iterator[Part]:
    table, value_choice = selected_series(source, replace(table, is_series=True))
    columns = columns_of(table)
    interpreter = Interpreter(source, table, columns)
    time = interpreter.time_parts(None)
    free = [column for column in columns if column not in time and column not in interpreter.constants.values()]
    labels = label_columns(free)
    values = (
        [named_column(columns, "size_column", value_choice)] if value_choice else _value_columns(table, free, labels)
    )
    if interpreter.kind not in (None, *SERIES_KINDS) or any(each.role == "size" for each in values if len(values) == 1):
        raise InputError(NO_SERIES)
    if not (time and values):
        raise interpreter.lacking("values" if time else "times")
    if unused := [str(each) for each in free if each.type == "number" and each not in (*values, *labels)]:
        source.warn(f"These columns were not read as traffic: {listed(unused)}.")
    scheme = checked(
        source, columns, Scheme("bytes", interpreter.times(time, values[0]), None, interpreter.slot_s, None)
    )
    beside = [interpreter.uptime, *map(interpreter.unit_column, values), *labels]
    beside += {each for value in values for each in interpreter.witnesses.of(value)} - set(values)
    frame = _whole(source, table, scheme, values, [column for column in beside if column])
    groups = frame.with_columns(map(label_text, labels)).partition_by(_keys(labels)) if labels else [frame]
    for group in groups:
        own = {column.key: group[str(column.index)][0] for column in labels}
        rows = LabelledRows(source, interpreter, scheme, group)
        metric = table.metric or metric_in(own)
        for column in values:
            column = replace(column, metric=metric)
            prefix = description(table.labels | own) if table.labels else selector(own)
            name = " ".join(
                filter(None, [prefix.removesuffix("{}"), column.key if len(values) > 1 or not prefix else ""])
            )
            yield Part(name, column.meaning, table.labels | own, partial(rows.read, column, prefix or None))


def _keys(columns: list[Column]) -> list[str]:
    return [str(column.index) for column in columns]


def _value_columns(table: Table, free: list[Column], labels: list[Column]) -> list[Column]:
    if table.value_names:
        return [column for column in free if column.name in table.value_names]
    numeric = [column for column in free if column.type in ("number", "missing") or column.role == "value"]
    numeric = [column for column in numeric if column not in labels and (column.name or not column.counts_rows)]
    numeric = [column for column in numeric if column.name or column.type == "number"]
    chosen = traffic_among([column.name for column in numeric])
    return [
        numeric[at] for at in chosen if numeric[at].role in ("value", "size", None) or _is_in_bytes(numeric[at].name)
    ]


def traffic_among(names: list[str]) -> list[int]:
    """The places of the names that may be a link's traffic. Packets and maxima count only where there is no better."""
    chosen = [at for at, name in enumerate(names) if not names_no_traffic(name)]
    measures = {at: named_measure(names[at]) for at in chosen}
    if any(measure and measure.unit == "bytes" for measure in measures.values()):
        chosen = [at for at, measure in measures.items() if not (measure and measure.unit == "packets")]
    extremes = {at: rest for at in chosen if (rest := names_extreme(names[at])) is not None}
    means = {identify(names[at])[:2] for at in chosen if at not in extremes} if extremes else set()
    return [at for at in chosen if at not in extremes or identify(extremes[at])[:2] not in means]


def _is_in_bytes(name: str) -> bool:
    return bool((measure := named_measure(name)) and measure.unit == "bytes")


def _whole(source: Source, table: Table, scheme: Scheme, values: list[Column], others: list[Column]) -> pl.DataFrame:
    wanted: dict[int, pl.DataType] = {each.index: pl.Int64() if each.is_digits else pl.String() for each in values}
    frames, count = [], 0
    for frame in good_rows(source, table, scheme, wanted | {column.index: pl.String() for column in others}):
        frames.append(frame)
        check_packet_limit(source, count := count + frame.height * len(values), "values")
    if not frames:
        raise source.nothing_read()
    return pl.concat(frames, how="vertical_relaxed")

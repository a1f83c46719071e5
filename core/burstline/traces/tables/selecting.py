"""Choosing one of the series in a table: a column of a wide table, or the rows with a label in a long one."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from burstline.errors import InputError
from burstline.traces.source import Source, listed, quoted
from burstline.traces.tables.columns import Column, columns_of, named_column
from burstline.traces.tables.labels import label_conditions
from burstline.traces.tables.table import FAULT, SAMPLE_ROWS, Table, Wanted


def selected_series(source: Source, table: Table) -> tuple[Table, str | None]:
    """The table of the rows that `series` asks for, and the value column that the options name."""
    choice, size_column = source.options.series, source.options.size_column
    if choice is None or "series" in source.decided:
        return table, size_column
    source.decide(series=choice)
    columns = columns_of(table)
    labels = [column for column in columns if column.type == "text"]
    if choice in table.names or (not labels and "=" not in choice):
        return table, size_column or str(named_column(columns, "series", choice).index + 1)
    conditions = [
        (labels if label is None else [named_column(columns, "series", label)], value)
        for label, value in label_conditions(choice)
    ]
    chosen = replace(table, blocks=lambda wanted: _filtered(table, wanted, conditions))
    every = {column.index: pl.String() for column in columns}
    rows = pl.DataFrame(schema=table.sample.schema)
    for frame in chosen.blocks(every):
        rows = pl.concat([rows, frame.select(rows.columns).head(SAMPLE_ROWS).cast(pl.String)])
        if rows.height >= SAMPLE_ROWS:
            break
    if rows.is_empty():
        seen = [quoted(text) for column in labels for text in column.cells.drop_nulls().unique(maintain_order=True)]
        raise InputError(f"No row has the label {quoted(choice)}. Give `series` as one such as {listed(seen)}.")
    return replace(chosen, sample=rows), size_column


def _filtered(table: Table, wanted: Wanted, conditions: list[tuple[list[Column], str]]) -> Iterator[pl.DataFrame]:
    labels = {column.index: pl.String() for columns, _ in conditions for column in columns}
    tests = [
        pl.any_horizontal(
            False, *(pl.col(str(each.index)).cast(pl.String).str.strip_chars() == value for each in columns)
        )
        for columns, value in conditions
    ]
    for frame in table.blocks({**wanted, **labels}):
        faulty = pl.col(FAULT).is_not_null() if FAULT in frame.columns else pl.lit(False)
        yield frame.filter(pl.all_horizontal(True, *tests) | faulty)

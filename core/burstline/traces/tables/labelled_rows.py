"""The rows of one set of labels, whose columns share the work on the times."""

import re
from dataclasses import replace
from functools import cached_property

import numpy as np
import polars as pl

from burstline.arrays import Ints
from burstline.traces import SlotSeries
from burstline.traces.source import Source
from burstline.traces.tables.building import cell_fault, mend_clock
from burstline.traces.tables.columns import Column
from burstline.traces.tables.grid import Grid, Placement, Samples, placed, placement_of
from burstline.traces.tables.interpreting import Interpreter
from burstline.traces.tables.kinds import even_step_s
from burstline.traces.tables.numbers import MISSING
from burstline.traces.tables.series import Scheme, grid_of, own_rows, series_on
from burstline.traces.tables.table import ROW, SAMPLE_ROWS

_MOST_COLUMNS_LISTED = 50


class LabelledRows:
    def __init__(self, source: Source, interpreter: Interpreter, scheme: Scheme, frame: pl.DataFrame) -> None:
        self.interpreter, self.scheme, self.frame = interpreter, scheme, frame
        self.table, self.rows = interpreter.table, frame[ROW].to_numpy().astype(np.int64)
        self._of_clock, self._of_grid = source.branch(), replace(source, warnings=[], decided={})

    @cached_property
    def times_ns(self) -> Ints:
        times_ns = self.frame["time"].to_numpy(writable=True)
        mend_clock(self._of_clock, self.scheme, times_ns)
        return times_ns

    @cached_property
    def order(self) -> Ints | None:
        return np.argsort(self.times_ns, kind="stable") if (np.diff(self.times_ns) < 0).any() else None

    @cached_property
    def step_s(self) -> float:
        """NaN where the rows are uneven."""
        return self.scheme.slot_s or even_step_s(np.sort(self.times_ns)[:SAMPLE_ROWS]) or np.nan

    @cached_property
    def first_rows(self) -> pl.DataFrame:
        return self.frame.head(SAMPLE_ROWS) if self.order is None else self.frame[self.order[:SAMPLE_ROWS]]

    @cached_property
    def placement(self) -> Placement:
        return placement_of(self._of_grid, self.rows, self.times_ns, self.scheme.slot_s, self.table.row_word)

    def read(self, column: Column, series: str | None, source: Source) -> SlotSeries:
        column = replace(column, cells=self._sample(self.frame[str(column.index)]))
        source.adopt(self._of_clock)
        # Each of thousands of series would otherwise list all the columns.
        columns = source.decided["columns"] if len(self.table.names) <= _MOST_COLUMNS_LISTED else None
        source.decide(series=series or source.options.series, rows=self.frame.height, columns=columns)
        scheme = self.interpreter.on(source).with_values(self.scheme.times, column, self.step_s, self.first_rows)
        return series_on(source, self.table, scheme, self._grid(source, self._samples(source, scheme)))

    def _sample(self, cells: pl.Series) -> pl.Series:
        """The first values in order of time, even of a link that came into service late."""
        cells = (cells if self.order is None else cells.gather(self.order)).drop_nulls()
        if cells.dtype == pl.String and cells.len() > SAMPLE_ROWS and not re.search("[0-9]", cells[0]):
            cells = cells.filter(~cells.str.to_lowercase().is_in(MISSING))
        return cells.head(SAMPLE_ROWS).cast(pl.String)

    def _samples(self, source: Source, scheme: Scheme) -> Samples:
        assert scheme.values is not None
        cells = scheme.values.cells(self.frame)
        parsed, zeros = scheme.values.parse(cells), np.zeros(cells.len())
        if parsed.has_nulls():
            at = parsed.is_null().arg_true()[0]
            fault = cell_fault(scheme.values, cells[at])
            source.reject(f"{self.table.row_word} {self.rows[at]}: {fault}", parsed.null_count())
        lost = scheme.values.lost_digits(cells, parsed).to_numpy() if scheme.kind == "counter" else zeros
        uptimes = scheme.uptime.leniently(self.frame).to_numpy() if scheme.uptime else zeros
        return Samples(self.rows, self.times_ns, parsed.to_numpy(), lost, uptimes)

    def _grid(self, source: Source, samples: Samples) -> Grid:
        if own_rows(samples.times_ns, samples.values, self.scheme.slot_s) is not None:
            return grid_of(source, samples, self.scheme.slot_s, self.table.row_word)
        placement = self.placement
        source.adopt(self._of_grid)
        return placed(source, samples, placement, self.table.row_word)

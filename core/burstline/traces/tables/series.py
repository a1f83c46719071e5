"""From samples on a grid to a slot series."""

from typing import NamedTuple

import numpy as np

from burstline.arrays import Floats, Ints
from burstline.errors import InputError
from burstline.traces import SlotSeries
from burstline.traces.glitches import without_glitches
from burstline.traces.options import Kind
from burstline.traces.source import Source, counted
from burstline.traces.tables.columns import Column
from burstline.traces.tables.counters import Totals, counter_totals
from burstline.traces.tables.grid import Grid, Samples, placed, placement_of
from burstline.traces.tables.names import window_s_of
from burstline.traces.tables.table import Table
from burstline.traces.tables.times import Times
from burstline.traces.tables.values import Values


class Scheme(NamedTuple):
    """How a table's rows are to be read."""

    kind: Kind
    times: Times | None
    values: Values | None
    slot_s: float | None
    packet_bytes: int | None
    times_count_slots: bool = False
    """The times are 0, 1, 2… and `slot_s` gives their unit."""
    uptime: Column | None = None
    """The device's time since it started, whose fall shows a counter's reset."""
    hidden_turns: str | None = None
    """What other columns show, by which a 32-bit counter may wrap more than once between readings."""


def own_rows(times_ns: Ints, values: Floats, slot_s: float | None) -> np.ndarray | None:
    """The rows with a value, where they come at a longer step of their own.

    That is so in a table that joins series by time, or that has a row each minute for a poll every five.
    """
    filled = ~np.isnan(values)
    if slot_s or not 8 <= filled.sum() <= 0.6 * filled.size or np.mean(np.diff(np.flatnonzero(filled)) > 1) < 0.9:
        return None
    steps = np.diff(np.sort(times_ns[filled]))
    return filled if np.mean(np.abs(steps - np.median(steps)) < 0.1 * np.median(steps)) >= 0.9 else None


def grid_of(source: Source, samples: Samples, slot_s: float | None, row_word: str) -> Grid:
    if (own := own_rows(samples.times_ns, samples.values, slot_s)) is not None:
        source.warn("Most rows have no value in this column. The slots are those of the rows that have one.")
        samples = samples.at(own)
    return placed(source, samples, placement_of(source, samples.rows, samples.times_ns, slot_s, row_word), row_word)


def series_on(source: Source, table: Table, scheme: Scheme, grid: Grid) -> SlotSeries:
    assert scheme.values is not None
    if scheme.kind == "counter":
        totals = counter_totals(source, table, grid, scheme.values, scheme.hidden_turns)
    else:
        totals = _slot_totals(source, table, grid, scheme.kind, scheme.values.column)
    if np.isnan(totals.values).all():
        raise InputError(f"Column {scheme.values.column} has no measured value. Check `size_column` and the export.")
    series = SlotSeries(totals.values, totals.slot_s, scheme.values.measure.unit, totals.start_ns, scheme.packet_bytes)
    series = without_glitches(source, series, is_own_export="slot_s" in table.names)
    if (rows := round((scheme.slot_s or 0) / series.slot_s)) > 1 and scheme.slot_s:
        # A counter's refreshes may have set slots that do not divide the length asked for.
        slot_s = scheme.slot_s if series.slot_s == grid.slot_s else rows * series.slot_s
        source.warn(f"The rows, {grid.slot_s:g} s apart, were added up into whole slots of {slot_s:g} s.")
        series = series.slotted(slot_s, series.unit)
    if missing := series.missing_slots:
        source.warn(
            f"Found {counted(missing, 'missing slot')} in {series.values.size:,}; they are not taken for zeros."
        )
    source.decide(slot_s=series.slot_s, packet_bytes=scheme.packet_bytes, missing_slots=missing)
    return series


def _slot_totals(source: Source, table: Table, grid: Grid, kind: Kind, column: Column) -> Totals:
    window_s = window_s_of(column.meaning)
    scale = grid.slot_s if kind == "rate" else grid.slot_s / (window_s or grid.slot_s)
    if window_s and window_s > 1.01 * grid.slot_s:
        source.warn(
            f"Each value covers a window of {window_s:g} s, longer than the step of {grid.slot_s:g} s, and was read as "
            "the mean over it. Peaks shorter than the window are flattened."
        )
    elif window_s and window_s < 0.99 * grid.slot_s:
        source.warn(
            f"Each value covers only {window_s:g} s of its step of {grid.slot_s:g} s, and was taken to hold for all of "
            "it. Peaks between the windows are unseen: query with a window as long as the step."
        )
    totals = np.full(grid.slots[-1] + 1, np.nan)
    totals[grid.slots] = grid.samples.values * scale
    start_ns = int(grid.samples.times_ns[0]) - (round(grid.slot_s * 1e9) if table.times_mark_ends else 0)
    return Totals(totals, grid.slot_s, start_ns)

"""Reading all of a table's rows into a trace, once it is settled how."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from burstline.arrays import Floats, Ints
from burstline.errors import InputError
from burstline.traces import PacketTrace, SlotSeries
from burstline.traces.collecting import MAX_TIME_NS, Collector
from burstline.traces.options import Kind
from burstline.traces.source import Source, counted, quoted
from burstline.traces.tables import clocks
from burstline.traces.tables.counters import counter_totals
from burstline.traces.tables.grid import Grid, Samples, check_slot_limit, place_on_grid
from burstline.traces.tables.table import FAULT, ROW, Table
from burstline.traces.tables.times import Times, WrittenTimes
from burstline.traces.tables.values import Values


class Scheme(NamedTuple):
    kind: Kind
    times: Times | None
    values: Values | None
    slot_s: float | None
    packet_bytes: int | None
    times_count_slots: bool = False
    """The times are 0, 1, 2… and `slot_s` gives their unit."""


def _good_rows(source: Source, table: Table, scheme: Scheme) -> Iterator[pl.DataFrame]:
    """Frames of `row`, `time`, `value` and `lost`, as far as the scheme has them."""
    readers = {name: each for name, each in (("time", scheme.times), ("value", scheme.values)) if each}
    for frame in table.blocks({index: dtype for each in readers.values() for index, dtype in each.wanted.items()}):
        if frame.is_empty():
            continue
        cells = {name: reader.cells(frame) for name, reader in readers.items()}
        parsed = pl.DataFrame({ROW: frame[ROW]} | {name: readers[name].parse(cells[name]) for name in readers})
        if scheme.kind == "counter" and scheme.values:
            parsed = parsed.with_columns(lost=scheme.values.lost_digits(cells["value"]))
        faults = frame[FAULT] if FAULT in frame.columns else None
        if any(column.has_nulls() for column in parsed) or (faults is not None and faults.count()):
            bad = parsed.select(pl.any_horizontal(pl.all().is_null())).to_series()
            bad = bad if faults is None else bad | faults.is_not_null()
            at = bad.arg_true()[0]
            fault = (faults is not None and faults[at]) or next(
                _cell_fault(readers[name], cells[name][at]) for name in readers if parsed[name][at] is None
            )
            source.reject(f"{table.row_word} {frame[ROW][at]}: {fault}", int(bad.sum()))
            parsed = parsed.filter(~bad)
        if parsed.height:
            yield parsed


def _cell_fault(reader: Times | Values, cell: object) -> str:
    if cell is None or cell == "":
        return f"column {reader.column} is empty, and should hold {reader.expected}."
    marks = (
        " If the marks in it are misread, give `decimal_comma`." if "," in str(cell) and ":" not in str(cell) else ""
    )
    return f"{quoted(cell)} in column {reader.column} is not {reader.expected}.{marks}"


def _mend_clock(source: Source, times: Times | None, times_ns: Ints) -> None:
    if isinstance(times, WrittenTimes) and times.is_clock:
        clocks.mend_times_of_day(source, times_ns)
    elif times and times.is_local:
        clocks.mend_local_dates(source, times_ns)


def build_packets(source: Source, table: Table, scheme: Scheme) -> PacketTrace:
    packets, rows = Collector(source, sized=scheme.values is not None), 0
    clock = _GapClock()
    for frame in _good_rows(source, table, scheme):
        times, sizes = frame["time"].to_numpy(), frame["value"].to_numpy() if scheme.values else None
        if scheme.kind == "gaps":
            if not rows and not _first_row_is_first_packet(scheme, times):
                packets.add(np.zeros(1, np.int64), None if sizes is None else sizes[:1])
                if sizes is not None:
                    source.warn("The packet before the first gap has no row, and was given the first row's size.")
            times = clock.advance(times)
        packets.add(times, sizes)
        rows += frame.height
    if not rows:
        raise source.nothing_read()
    source.decide(rows=rows)
    _mend_clock(source, scheme.times, packets.times_ns)
    return packets.trace()


def _first_row_is_first_packet(scheme: Scheme, gaps_ns: Floats) -> bool:
    """Wireshark lists every packet, the first with a delta of 0."""
    return bool(scheme.times and "delta" in scheme.times.column.name.lower() and scheme.values and gaps_ns[0] == 0)


class _GapClock:
    """Adds up gaps without drift: whole nanoseconds exactly, and their fractions apart."""

    def __init__(self) -> None:
        self.now_ns, self.fraction = 0, 0.0

    def advance(self, gaps_ns: Floats) -> Ints:
        if self.now_ns + gaps_ns.sum() >= MAX_TIME_NS:
            raise InputError("The gaps add up to over a century. Check `time_unit` and `kind`.")
        whole = np.floor(gaps_ns)
        times = self.now_ns + np.cumsum(whole.astype(np.int64))
        fractions = self.fraction + np.cumsum(gaps_ns - whole)
        self.now_ns, self.fraction = int(times[-1]), float(fractions[-1])
        return times + np.rint(fractions).astype(np.int64)


def build_series(source: Source, table: Table, scheme: Scheme) -> SlotSeries:
    assert scheme.values is not None
    measure, grid = scheme.values.measure, _grid(source, table, scheme)
    start_ns = int(grid.samples.times_ns[0])
    if scheme.kind == "counter":
        totals = counter_totals(source, grid, measure.factor, table.counter_wraps, table.row_word)
    else:
        totals = np.full(grid.slots[-1] + 1, np.nan)
        totals[grid.slots] = grid.samples.values * (grid.slot_s if scheme.kind == "rate" else 1.0)
        start_ns -= round(grid.slot_s * 1e9) if table.times_mark_ends else 0
    if np.isnan(totals).all():
        raise InputError(f"Column {scheme.values.column} has no measured value. Check `size_column` and the export.")
    series = SlotSeries(totals, grid.slot_s, measure.unit, start_ns, scheme.packet_bytes)
    if scheme.slot_s and scheme.slot_s != grid.slot_s:
        series = series.slotted(scheme.slot_s, series.unit)
        source.warn(f"The rows, {grid.slot_s:g} s apart, were added up into whole slots of {scheme.slot_s:g} s.")
    if missing := series.missing_slots:
        source.warn(
            f"Found {counted(missing, 'missing slot')} in {series.values.size:,}; they are not taken for zeros."
        )
    source.decide(slot_s=series.slot_s, packet_bytes=scheme.packet_bytes, missing_slots=missing)
    return series


def _grid(source: Source, table: Table, scheme: Scheme) -> Grid:
    frames, count = [], 0
    for frame in _good_rows(source, table, scheme):
        frames.append(frame)
        check_slot_limit(source, (count := count + frame.height) - (scheme.kind == "counter"))
    if not frames:
        raise source.nothing_read()
    source.decide(rows=count)
    columns = {column.name: column.to_numpy(writable=True) for column in pl.concat(frames, how="vertical_relaxed")}
    rows, lost = columns[ROW].astype(np.int64), columns.get("lost", np.zeros(count))
    if scheme.slot_s and (scheme.times_count_slots or not scheme.times):
        source.decide(time_unit=None)
        slots = columns["time"] // 10**9 if scheme.times else _places(source, rows)
        if np.abs(slots).max() * scheme.slot_s >= MAX_TIME_NS / 1e9:
            raise InputError("The series would last over a century. Check `slot_s`.")
        samples = Samples(rows, np.rint(slots * (scheme.slot_s * 1e9)).astype(np.int64), columns["value"], lost)
        if not scheme.times:
            return Grid(samples, slots, scheme.slot_s)
    else:
        _mend_clock(source, scheme.times, columns["time"])
        samples = Samples(rows, columns["time"], columns["value"], lost)
    return place_on_grid(source, samples, scheme.slot_s, table.row_word)


def _places(source: Source, rows: Ints) -> Ints:
    """The slots of values that have no times."""
    if between := int(rows[-1] - rows[0]) + 1 - rows.size:
        source.warn(f"The {counted(between, 'line')} without a value took no slot. Write NaN for a missing sample.")
    return np.arange(rows.size)

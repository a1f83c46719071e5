"""From the readings of a running total, such as SNMP's ifInOctets, to the total in each slot."""

import math
from typing import Literal, NamedTuple

import numpy as np

from burstline.arrays import Floats, Ints
from burstline.errors import InputError
from burstline.traces.decisions import MOST_GLITCHES_LISTED, CounterEnds, Glitch
from burstline.traces.glitches import left_out
from burstline.traces.source import Source, counted
from burstline.traces.tables.beats import by_beat
from burstline.traces.tables.grid import Grid, Samples
from burstline.traces.tables.refreshes import Steps, by_refresh
from burstline.traces.tables.stalls import stale_readings
from burstline.traces.tables.strays import stray_readings
from burstline.traces.tables.table import Table
from burstline.traces.tables.values import Values
from burstline.traces.tables.wraps import check_falls, unwrapped_rises
from burstline.traces.wording import moment

# Spreading a total over more slots than this would pass off a flat line as a measurement.
_MOST_SLOTS_BRIDGED = 3
_ROUNDING_TOLERANCE = 0.05
_PACKET_BYTES = 1500
_AS_READ = "If the bursts are real, give `keep_glitches=true`."


class Totals(NamedTuple):
    values: Floats
    slot_s: float
    start_ns: int


def counter_totals(source: Source, table: Table, grid: Grid, values: Values, hidden_turns: str | None) -> Totals:
    """One slot fewer than the grid has, unless the counter moves too seldom for slots that short."""
    measured = ~np.isnan(grid.samples.values)
    samples, slots, factor = grid.samples.at(measured), grid.slots[measured], values.measure.factor
    if slots.size < 2:
        raise InputError("A counter needs at least two readings. Upload a longer series, or check `kind`.")
    check_falls(source, samples, factor, table.row_word)
    bits = 32 if np.quantile(samples.values, 0.99, method="lower") < 2**32 * factor else 64
    top, mends = 2.0**bits * factor, not source.options.keep_glitches
    if mends and (stray := stray_readings(samples.values, (samples.times_ns - samples.times_ns[0]) / 1e9, top)).any():
        _note(source, samples, np.flatnonzero(stray), values, "stray_reading")
        samples, slots = samples.at(~stray), slots[~stray]
    if samples.values.max() >= top:
        bits, top = 64, 2.0**64 * factor
    wraps = table.counter_wraps or values.column.is_snmp_32_bit
    rises = unwrapped_rises(source, samples, top, wraps, bits, table.row_word, hidden_turns)
    if values.measure.unit == "bytes":
        times_ns, readings = samples.times_ns[[0, -1]].tolist(), samples.values[[0, -1]].tolist()
        source.counter_ends = CounterEnds(tuple(times_ns), tuple(readings), top if wraps else None)
    if not rises.any():
        source.warn("The counter never moves, so there is no traffic. If the values are no running total, give `kind`.")
    steps = Steps(rises, np.diff(slots), np.diff(samples.times_ns) / 1e9)
    # Traffic comes in packets, so steps of less than one are no rounding that matters.
    is_rounded = mends and values.resolution > (_PACKET_BYTES if values.measure.unit == "bytes" else 0)
    rows_in_slot = _rows_against_rounding(source, steps, values.resolution) if is_rounded else 1
    if mends and rows_in_slot == 1:
        if refreshed := by_refresh(steps, grid.slot_s):
            return _in_refreshes(source, *refreshed, grid.slot_s, int(samples.times_ns[1:][rises != 0][0]))
        steps = _evened(source, steps, grid.slot_s, samples, values)
    totals = np.full(grid.slots[-1], np.nan)
    totals[slots[0] : slots[-1]] = _spread(source, steps, grid.slot_s)
    totals = totals[: totals.size // rows_in_slot * rows_in_slot].reshape(-1, rows_in_slot).sum(axis=1)
    return Totals(totals, grid.slot_s * rows_in_slot, int(grid.samples.times_ns[0]))


def _spread(source: Source, steps: Steps, slot_s: float) -> Floats:
    rises, spans, intervals_s = steps
    known = ~np.isnan(rises) & (spans <= _MOST_SLOTS_BRIDGED)
    if bridged := int(np.count_nonzero(known & (spans > 1))):
        source.warn(f"Across {counted(bridged, 'gap')} of missing readings, the counter's rise was spread evenly.")
    # A poll that comes late has counted for longer than a slot.
    in_slots = np.where(np.abs(intervals_s / slot_s - spans) < 1e-6, spans, intervals_s / slot_s)
    return np.repeat(np.where(known, rises / in_slots, np.nan), spans)


def _in_refreshes(source: Source, steps: Steps, refresh_s: float, step_s: float, first_move_ns: int) -> Totals:
    source.warn(
        f"The counter moves only every {refresh_s:g} s, though it was read every {step_s:g} s, "
        f"so the slots last {refresh_s:g} s. {_AS_READ}"
    )
    return Totals(_spread(source, steps, refresh_s), refresh_s, first_move_ns - round(steps.intervals_s[0] * 1e9))


def _evened(source: Source, steps: Steps, slot_s: float, samples: Samples, values: Values) -> Steps:
    if beating := by_beat(steps, slot_s):
        steps, refresh_s = beating
        source.warn(
            f"The counter moves every {refresh_s:g} s and was read every {slot_s:g} s, so some steps hold one move "
            f"more. Each rise was divided by the time that it took. {_AS_READ}"
        )
    if not (stale := stale_readings(steps)).any():
        return steps
    _note(source, samples, np.flatnonzero(stale & ~np.append(False, stale[:-1])) + 1, values, "stalled")
    return steps.joined(np.flatnonzero(~stale))


def _note(source: Source, samples: Samples, at: Ints, values: Values, why: Literal["stray_reading", "stalled"]) -> None:
    glitches = [
        Glitch(time=moment(samples.times_ns[i] / 1e9), value=samples.values[i], unit=values.measure.unit, reason=why)
        for i in at[:MOST_GLITCHES_LISTED]
    ]
    noun, cause = ("reading", "of the counter that its neighbours contradict")
    if why == "stalled":
        noun, cause = "stall", "in which the counter stood still and then caught up"
    source.leave_out(glitches, at.size, left_out(glitches, at.size, noun, cause))


def _rows_against_rounding(source: Source, steps: Steps, resolution: float) -> int:
    """How many rows a slot needs for the rounding of the readings to matter little."""
    rises = (steps.rises / steps.spans)[~np.isnan(steps.rises)]
    if rises.size < 2 or np.ptp(rises) < 0.5 * resolution:
        return 1
    busy = max(rises.mean(), np.quantile(rises, 0.95) - resolution)
    rows = math.ceil(resolution / (_ROUNDING_TOLERANCE * busy))
    if rows == 1:
        return 1
    fault = f"The counter's readings are rounded to {resolution:,.0f}, and it rises by {rises.mean():,.0f} in a slot"
    mend = "Export it unrounded (in Grafana, with `Formatted data` off), or export its rate."
    if rises.size < 20:
        source.warn(f"{fault}, so the slots are rough. {mend}")
        return 1
    if steps.spans.sum() < 10 * rows:
        raise InputError(f"{fault}, so its bursts would be those of the rounding. {mend}")
    source.warn(f"{fault}, so each slot adds up {rows} rows. {mend}")
    return rows

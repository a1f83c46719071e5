"""From the readings of a running total, such as SNMP's ifInOctets, to the total in each slot."""

import numpy as np

from burstline.arrays import Floats
from burstline.errors import InputError
from burstline.traces.source import Source, counted
from burstline.traces.tables.grid import Grid

# Spreading a total over more slots than this would pass off a flat line as a measurement.
_MOST_SLOTS_BRIDGED = 3


def counter_totals(source: Source, grid: Grid, factor: float, wraps: bool, row_word: str) -> Floats:
    """One slot fewer than the grid has. `factor` turned the counter's own unit into that of the values."""
    measured = ~np.isnan(grid.samples.values)
    samples, slots = grid.samples.at(measured), grid.slots[measured]
    if slots.size < 2:
        raise InputError("A counter needs at least two readings. Upload a longer series, or check `kind`.")
    rises = np.diff(samples.values) + np.diff(samples.lost_digits)
    spans, intervals_s = np.diff(slots), np.diff(samples.times_ns) / 1e9
    fell = rises < 0
    if fell.sum() > 2 and fell.mean() > 0.3 and samples.values.max() < 2**31 * factor:
        raise InputError(
            f"The values fall {fell.sum():,} times, first at {row_word.lower()} {samples.rows[1:][fell][0]}, "
            "so they are no running total. Check `kind`."
        )
    bits = 32 if samples.values.max() < 2**32 * factor else 64
    top = 2.0**bits * factor
    wrapped = fell & _could_wrap(top - samples.values[:-1], rises, intervals_s, top) & wraps
    rises[wrapped] = (top - samples.values[:-1] + samples.values[1:] + np.diff(samples.lost_digits))[wrapped]
    for found, what in ((wrapped, f"wrapped at {bits} bits"), (fell & ~wrapped, "was reset")):
        if found.any():
            first = samples.rows[1:][found][0]
            source.warn(f"The counter {what} {counted(int(found.sum()), 'time')}, first at {row_word.lower()} {first}.")
    if wrapped.any() and rises.max() > top / 2:
        source.warn("The counter may wrap more than once between readings, which hides traffic. Poll a 64-bit one.")
    known = (rises >= 0) & (spans <= _MOST_SLOTS_BRIDGED)
    if bridged := int(np.count_nonzero(known & (spans > 1))):
        source.warn(f"Across {counted(bridged, 'gap')} of missing readings, the counter's rise was spread evenly.")
    # A poll that comes late has counted for longer than a slot.
    in_slots = np.where(np.abs(intervals_s / grid.slot_s - spans) < 1e-6, spans, intervals_s / grid.slot_s)
    totals = np.full(grid.slots[-1], np.nan)
    totals[slots[0] : slots[-1]] = np.repeat(np.where(known, rises / in_slots, np.nan), spans)
    return totals


def _could_wrap(room: Floats, rises: Floats, intervals_s: Floats, top: float) -> np.ndarray:
    """Whether the traffic seen elsewhere could have filled the room that was left in the counter."""
    rates = rises[rises >= 0] / intervals_s[rises >= 0]
    if rates.size < 3:
        return room <= np.maximum(top / 8, 2 * rates.max(initial=0.0) * intervals_s)
    return room <= 2 * rates.max() * intervals_s

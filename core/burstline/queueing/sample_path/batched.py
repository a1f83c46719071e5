"""Replay of one trace through many links in the same pass, which costs little more than through one.

Lindley's recursion with a finite buffer, as in `fifo.py`: w ← max(w − c·gap, 0), and then w + size unless that passes
the limit. The loop over links is innermost, so it compiles to vector code; unlike `fifo.py` it counts only drops.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from burstline.arrays import Floats, Ints, Sizes, vector_kernel
from burstline.progress import Progress, no_progress, portion
from burstline.queueing.sample_path.fifo import TIE_BYTES
from burstline.statistics.missing import measured
from burstline.traces import SlotSeries, Trace

_LANES = 8
"""The compiled loop is fastest on a multiple of this many links."""
_WIDEST_RANGE = 1e7
_BRACKET = 0.015
"""The relative width at which bisection gives way to interpolation."""
_STRAIGHTENING = 0.15
"""Over a wide bracket, this power of the loss is nearly straight in the log capacity."""
_BLOCK = 1 << 19


def measured_bytes(series: SlotSeries) -> Floats:
    """It may be the series' own array. One that is read-only is copied, or each kernel would be compiled again."""
    return np.require(measured(series.totals("bytes")), requirements="W")


def loss_ratios(trace: Trace, capacities_bps: Floats, buffers_bytes: Floats, progress: Progress) -> Floats:
    """For each pair of a capacity and a buffer. A series is replayed as a fluid, and its loss is in bytes."""
    lanes = -(-buffers_bytes.size // _LANES) * _LANES
    bytes_per_s, limits = np.resize(capacities_bps / 8, lanes), np.resize(buffers_bytes + TIE_BYTES, lanes)
    backlogs, lost = np.zeros(lanes), np.zeros(lanes)
    if isinstance(trace, SlotSeries):
        totals = measured_bytes(trace)
        for first in range(0, totals.size, _BLOCK):
            progress(first / totals.size, "replaying")
            _spill(totals[first : first + _BLOCK], bytes_per_s * trace.slot_s, limits, backlogs, lost)
        return lost[: buffers_bytes.size] / (totals.sum() or 1.0)
    times_ns, sizes = trace.times_ns, trace.require_sizes()
    for first in range(0, trace.packets, _BLOCK):
        progress(first / trace.packets, "replaying")
        block = slice(first, first + _BLOCK)
        _drop(times_ns[block], times_ns[max(first - 1, 0)], sizes[block], bytes_per_s, limits, backlogs, lost)
    return lost[: buffers_bytes.size] / trace.packets


def least_capacities(
    trace: Trace,
    buffers_bytes: Floats,
    targets: Floats,
    guess_bps: Floats | float,
    progress: Progress,
    spread: float = 2,
) -> Floats:
    """The capacity at which replay with each buffer loses its target, as `search_capacities` finds it."""
    return search_capacities(partial(loss_ratios, trace), buffers_bytes, targets, guess_bps, progress, spread)


def search_capacities(
    losses_at: Callable[[Floats, Floats, Progress], Floats],
    buffers_bytes: Floats,
    targets: Floats,
    guess_bps: Floats | float,
    progress: Progress = no_progress,
    spread: float = 2,
) -> Floats:
    """The capacity at which each buffer loses its target, to about 0.3%; infinite where there is none.

    `losses_at` takes capacities and buffers. `spread` is the factor by which the guess is likely to be off.
    """
    start = np.log(guess_bps) + np.zeros(targets.size)
    # Row 0 is the fastest link seen to fail, and row 1 the slowest seen to meet the target.
    bounds, losses = np.array([start - np.inf, start + np.inf]), np.zeros((2, targets.size))
    trial, stride, passes, searching = start, np.log(spread), 0, np.arange(targets.size)
    width = np.full(targets.size, np.inf)
    while searching.size:
        watch = portion(progress, 1 - 0.8**passes, 1 - 0.8 ** (passes + 1))
        seen = losses_at(np.exp(trial[searching]), buffers_bytes[searching], watch)
        place = (seen <= targets[searching]).astype(int), searching
        bounds[place], losses[place] = trial[searching], seen
        low, high = bounds
        inside = _inside(bounds, losses, targets, high - low < 0.6 * width)
        trial, width = (
            np.where(np.isinf(high), low + stride, np.where(np.isinf(low), high - stride, inside)),
            high - low,
        )
        searching = np.flatnonzero((high - low > _BRACKET) & (np.abs(trial - start) < np.log(_WIDEST_RANGE)))
        stride, passes = stride * 1.5, passes + 1
    # The root of a loss is nearly straight in the capacity, and can reach 0.
    (low, high), (above, below) = bounds, np.sqrt(losses) - np.sqrt(targets)
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.where(high - low <= _BRACKET, np.exp(low + (high - low) * above / (above - below)), np.inf)


def _inside(bounds: Floats, losses: Floats, targets: Floats, gaining: np.ndarray) -> Floats:
    """The next trial in each bracket: just past the interpolated crossing while `gaining`, or else the middle."""
    (low, high), (above, below) = bounds, losses**_STRAIGHTENING - targets**_STRAIGHTENING
    with np.errstate(invalid="ignore", divide="ignore"):
        middle, crossing = (low + high) / 2, low + (high - low) * above / (above - below)
        past = np.minimum(np.maximum(0.1 * (high - low) ** 2, 0.4 * _BRACKET), np.abs(middle - crossing))
        return np.where(gaining & (losses[1] > 0), crossing + np.sign(middle - crossing) * past, middle)


@vector_kernel
def _drop(
    times_ns: Ints, last_ns: int, sizes: Sizes, bytes_per_s: Floats, limits: Floats, backlogs: Floats, lost: Floats
) -> None:
    for packet in range(sizes.size):
        gap_s, size, last_ns = (times_ns[packet] - last_ns) / 1e9, float(sizes[packet]), times_ns[packet]
        for link in range(limits.size):
            left = backlogs[link] - gap_s * bytes_per_s[link]
            left = left if left > 0.0 else 0.0
            full = left + size > limits[link]
            backlogs[link] = left if full else left + size
            lost[link] += 1.0 if full else 0.0


@vector_kernel
def _spill(totals: Floats, served: Floats, limits: Floats, backlogs: Floats, lost: Floats) -> None:
    for total in totals:
        for link in range(limits.size):
            level = backlogs[link] + total - served[link]
            level = level if level > 0.0 else 0.0
            over = level > limits[link]
            lost[link] += level - limits[link] if over else 0.0
            backlogs[link] = limits[link] if over else level

"""Trace-driven simulation of a capture on a grid of capacities and buffers.

Each cell runs Lindley's recursion with a limit, q ← max(q − c·gap, 0) + size, where a packet that does not fit the
buffer b is dropped. c is in `capacities`, b in `buffers_bytes`, and q is `backlogs`. See
https://en.wikipedia.org/wiki/Lindley_equation.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from burstline.arrays import Floats, Ints, kernel, vector_kernel
from burstline.bursts.capture import Capture
from burstline.progress import Progress
from burstline.queueing.sample_path.fifo import TIE_BYTES

LOSS, BYTE_LOSS, FOUND = range(3)

# Smooth traffic is decided within a percent of its mean rate, and sparse bursts at thousands of times it.
_CAPACITIES = np.concatenate(
    [
        [0.0],
        2.0 ** np.arange(-6, -1, 0.5),
        1 - 2.0 ** np.arange(-1, -9, -0.5),
        [1.0],
        1 + 2.0 ** np.concatenate([np.arange(-10, -3, 1 / 3), np.arange(-3, 14, 1 / 5), np.arange(14, 31, 0.5)]),
    ]
)
_LANES = 256
"""Cells replayed in one pass: their state fits the processor's first cache."""
_TALLIED = 1 << 17
"""About this many packets make up each distribution of the backlog."""
# The leading bits of a float number its bin: four to an octave, from one byte up.
_BIN_SHIFT, _FIRST_BIN = 50, 1023 << 2

_Cell = tuple[float, float, float, float]
"""The backlog, then the sums of `LOSS`, `BYTE_LOSS` and `FOUND`."""


class Surface(NamedTuple):
    """The measures of one capture, by capacity and then by buffer. The last buffer is never full."""

    capacities: Floats
    """Over the capture's mean rate."""
    buffers_bytes: Floats
    roots: Floats
    """Square roots, which are nearer to straight between cells, of `LOSS`, `BYTE_LOSS` and the mean backlog `FOUND`."""
    levels_bytes: Floats
    late_roots: NDArray[np.float32]
    """Square roots of the share of accepted packets that found more backlog than each level."""


def replay_surface(capture: Capture, progress: Progress) -> Surface:
    gaps, sizes = capture.gaps_s * capture.bytes_per_s, capture.sizes_bytes
    peaks = _peak_backlogs(gaps, sizes, _CAPACITIES, capture.fluid)
    rows = max(int(np.argmax(peaks <= peaks[-1] + TIE_BYTES)), int(np.searchsorted(_CAPACITIES, 2.0))) + 1
    capacities, buffers = _CAPACITIES[:rows], _buffer_axis(capture)
    # All buffers from the first that holds the peak backlog on behave alike, so only that one is replayed.
    replayed = np.minimum(np.searchsorted(buffers, peaks[:rows]) + 1, buffers.size)
    firsts = np.cumsum(replayed) - replayed
    row = np.repeat(np.arange(rows), replayed)
    rates, limits = capacities[row], buffers[np.arange(row.size) - firsts[row]] + TIE_BYTES

    bins = 4 * math.ceil(math.log2(max(buffers[-1], 2.0))) + 3
    sums, tallies = np.zeros((3, row.size)), np.zeros((row.size, bins))
    tallied = np.random.default_rng(0).random(sizes.size) < _TALLIED / sizes.size
    replay = _replay_fluid if capture.fluid else _replay_packets
    for first in range(0, row.size, _LANES):
        progress(first / row.size, "replaying the capture")
        part = slice(first, first + _LANES)
        sums[:, part] = replay(gaps, sizes, tallied, rates[part], limits[part], tallies[part])

    offered = sizes.sum() if capture.fluid else sizes.size
    sums[FOUND] /= np.maximum(offered - sums[LOSS], 1e-9 * offered)
    sums[LOSS] /= offered
    sums[BYTE_LOSS] /= sizes.sum()
    above = np.cumsum(tallies[:, ::-1], axis=1)[:, ::-1]
    late = above[:, 1:] / np.maximum(above[:, :1], 1e-300)
    cell = firsts[:, None] + np.minimum(np.arange(buffers.size), replayed[:, None] - 1)
    measures = falling(sums[:, cell], axis=1)
    measures[:FOUND] = falling(measures[:FOUND], axis=2)
    levels = np.append(0.0, ((np.arange(bins - 2) + _FIRST_BIN + 1) << _BIN_SHIFT).view(np.float64))
    late_roots = np.sqrt(falling(late[cell], axis=0), dtype=np.float32, order="C")
    return Surface(capacities, buffers, np.sqrt(measures, order="C"), levels, late_roots)


def _buffer_axis(capture: Capture) -> Floats:
    """Steps of √2 that pass through the largest packet, where the loss jumps, and end above all the bytes."""
    sizes = capture.sizes_bytes
    anchor = sizes.mean() if capture.fluid else sizes.max()
    return np.append(0.0, anchor * 2.0 ** (np.arange(-12, 2 * math.log2(sizes.sum() / anchor) + 2) / 2))


def falling(values: Floats, axis: int) -> Floats:
    """Replay wavers, as more room can let in one large packet that crowds out several small ones."""
    return np.flip(np.maximum.accumulate(np.flip(values, axis), axis=axis), axis)


@vector_kernel
def _peak_backlogs(gaps: Floats, sizes: Floats, rates: Floats, fluid: bool) -> Floats:
    backlogs, peaks = np.zeros(rates.size), np.zeros(rates.size)
    for item in range(gaps.size):
        gap, before, after = gaps[item], sizes[item] * fluid, sizes[item] * (not fluid)
        for lane in range(rates.size):
            left = backlogs[lane] + before - gap * rates[lane]
            backlog = (left if left > 0.0 else 0.0) + after
            backlogs[lane] = backlog
            peaks[lane] = backlog if backlog > peaks[lane] else peaks[lane]
    return peaks


@vector_kernel
def _replay_fluid(
    gaps: Floats, sizes: Floats, tallied: NDArray[np.bool_], rates: Floats, limits: Floats, tallies: Floats
) -> Floats:
    """The sums of `LOSS`, `BYTE_LOSS` and `FOUND`, all by bytes."""
    backlogs, found, accepted = np.zeros(rates.size), np.zeros(rates.size), np.zeros(rates.size)
    lost, found_sum = np.zeros(rates.size), np.zeros(rates.size)
    for item in range(gaps.size):
        gap, size = gaps[item], sizes[item]
        for lane in range(rates.size):
            level = max(backlogs[lane] + size - gap * rates[lane], 0.0)
            spilt = max(level - limits[lane], 0.0)
            found[lane], accepted[lane] = (backlogs[lane] + level - spilt) / 2, size - spilt
            backlogs[lane] = level - spilt
            lost[lane] += spilt
            found_sum[lane] += found[lane] * accepted[lane]
        if tallied[item]:
            _tally(found.view(np.int64), accepted, tallies)
    return np.stack((lost, lost, found_sum))


@vector_kernel
def _replay_packets(
    gaps: Floats, sizes: Floats, tallied: NDArray[np.bool_], rates: Floats, limits: Floats, tallies: Floats
) -> Floats:
    """The sums of `LOSS`, `BYTE_LOSS` and `FOUND`."""
    backlogs, found, accepted = np.zeros(rates.size), np.zeros(rates.size), np.zeros(rates.size)
    lost, lost_bytes, found_sum = np.zeros(rates.size), np.zeros(rates.size), np.zeros(rates.size)
    item = 0
    while item < gaps.size:
        # Memory sets the pace, so four packets pass for each visit to a cell, where none of them is to be tallied.
        if item + 4 <= gaps.size and not (tallied[item] or tallied[item + 1] or tallied[item + 2] or tallied[item + 3]):
            gap0, gap1, gap2, gap3 = gaps[item], gaps[item + 1], gaps[item + 2], gaps[item + 3]
            size0, size1, size2, size3 = sizes[item], sizes[item + 1], sizes[item + 2], sizes[item + 3]
            for lane in range(rates.size):
                cell = backlogs[lane], lost[lane], lost_bytes[lane], found_sum[lane]
                rate, limit = rates[lane], limits[lane]
                cell = _offer(_offer(cell, gap0 * rate, size0, limit), gap1 * rate, size1, limit)
                cell = _offer(_offer(cell, gap2 * rate, size2, limit), gap3 * rate, size3, limit)
                backlogs[lane], lost[lane], lost_bytes[lane], found_sum[lane] = cell
            item += 4
            continue
        gap, size = gaps[item], sizes[item]
        for lane in range(rates.size):
            cell = _offer((backlogs[lane], 0.0, lost_bytes[lane], 0.0), gap * rates[lane], size, limits[lane])
            backlogs[lane], dropped, lost_bytes[lane], found[lane] = cell
            accepted[lane] = 1.0 - dropped
            lost[lane] += dropped
            found_sum[lane] += found[lane]
        if tallied[item]:
            _tally(found.view(np.int64), accepted, tallies)
        item += 1
    return np.stack((lost, lost_bytes, found_sum))


@vector_kernel
def _offer(cell: _Cell, drained: float, size: float, limit: float) -> _Cell:
    backlog, lost, lost_bytes, found = cell
    left = backlog - drained
    left = left if left > 0.0 else 0.0
    fits = left + size <= limit
    taken, dropped, met = (size, 0.0, left) if fits else (0.0, 1.0, 0.0)
    return left + taken, lost + dropped, lost_bytes + (size - taken), found + met


@kernel
def _tally(found_bits: Ints, accepted: Floats, tallies: Floats) -> None:
    """Bin 0 has the backlogs below one byte."""
    for lane in range(accepted.size):
        place = (found_bits[lane] >> _BIN_SHIFT) - _FIRST_BIN + 1
        tallies[lane, min(max(place, 0), tallies.shape[1] - 1)] += accepted[lane]

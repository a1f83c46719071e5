"""Passes of Lindley's recursion over a fluid's slots: for its loss, for its waits, and for its backlog.

W_n = min(max(W_(n−1) + A_n − c × slot, 0), B). A is `totals`, c × slot is `served` and B is `limit`. In each slot the
backlog ramps for a share of the time, then rests at the limit or at zero. `fifo` says how the kernels differ.

A block of slots is taken in one step where its lowest and highest totals show that the queue stays empty or full
throughout, or, for waits, that it meets neither end. That shortcut is our own, and exact. `fluid_swings` has another.

Source: Wikipedia, "Lindley equation".
"""

import numpy as np

from burstline.arrays import Floats, kernel
from burstline.queueing.sample_path.fluid_swings import BLOCK_SLOTS, accepted_in_swings, lost_in_swings, swings

LOWEST, HIGHEST, SUM, TILT = range(4)


@kernel
def block_summaries(totals: Floats) -> Floats:
    """A column for each block. `TILT` is the sum of each total times its slot's distance past the block's middle."""
    blocks = np.empty((4, -(-totals.size // BLOCK_SLOTS)))
    for block in range(blocks.shape[1]):
        first = block * BLOCK_SLOTS
        slots = min(BLOCK_SLOTS, totals.size - first)
        lowest = highest = base = totals[first]
        # Sums of departures keep an even flow exactly even.
        over = tilt = 0.0
        for slot in range(slots):
            total = totals[np.uint64(first + slot)]
            lowest, highest = total if total < lowest else lowest, total if total > highest else highest
            over += total - base
            tilt += (total - base) * slot
        blocks[LOWEST, block], blocks[HIGHEST, block] = lowest, highest
        blocks[SUM, block], blocks[TILT, block] = slots * base + over, tilt - over * (slots - 1) / 2
    return blocks


@kernel
def lost_bytes(totals: Floats, blocks: Floats, served: float, limit: float) -> float:
    lost = backlog = 0.0
    for block in range(blocks.shape[1]):
        if backlog == 0.0 and blocks[HIGHEST, block] <= served:
            continue
        first = block * BLOCK_SLOTS
        slots = min(BLOCK_SLOTS, totals.size - first)
        if backlog == limit and blocks[LOWEST, block] >= served:
            lost += max(blocks[SUM, block] - slots * served, 0.0)
            continue
        if swings(totals, first, served, limit):
            lost += lost_in_swings(totals, first, served, limit)
            backlog = limit if totals[np.uint64(first + slots - 1)] > served else 0.0
            continue
        for slot in range(first, first + slots):
            free = backlog + (totals[np.uint64(slot)] - served)
            kept = free if free < limit else limit
            lost += free - kept
            backlog = kept if kept > 0.0 else 0.0
    return lost


@kernel
def waited_bytes(totals: Floats, blocks: Floats, served: float, limit: float, late: float) -> tuple[float, ...]:
    """The bytes accepted, the sum of the backlogs that they found, those that found over `late`, and a bound on it."""
    accepted = found = too_late = most = start = 0.0
    for block in range(blocks.shape[1]):
        offered = blocks[SUM, block]
        if start == 0.0 and blocks[HIGHEST, block] <= served:
            accepted += offered
            continue
        first = block * BLOCK_SLOTS
        slots = min(BLOCK_SLOTS, totals.size - first)
        floor = start + slots * min(blocks[LOWEST, block] - served, 0.0)
        ceiling = start + slots * max(blocks[HIGHEST, block] - served, 0.0)
        most = max(most, min(ceiling, limit))
        if floor == limit:
            accepted += slots * served
            found += slots * served * limit
            too_late += slots * served * (limit > late)
        elif floor > 0.0 and ceiling < limit and not floor <= late < ceiling:
            end = min(max(start + (offered - slots * served), floor), ceiling)
            accepted += offered
            found += offered * (start + end) / 2 - served * blocks[TILT, block]
            too_late += offered * (floor > late)
            start = end
        elif swings(totals, first, served, limit):
            empty, ramping, full = accepted_in_swings(totals, first, served, limit)
            accepted += empty + ramping + full
            found += (ramping / 2 + full) * limit
            too_late += ramping * (1.0 - late / limit) + full if limit > late else 0.0
            start = limit if totals[np.uint64(first + slots - 1)] > served else 0.0
        else:
            for slot in range(first, first + slots):
                total = totals[np.uint64(slot)]
                if start == 0.0 and total <= served:
                    accepted += total
                    continue
                end, ramp = _slot(start, total - served, limit)
                low, high = min(start, end), max(start, end)
                ramping, resting = total * ramp, min(total, served) * (1.0 - ramp)
                accepted += ramping + resting
                found += ramping * (low + high) / 2 + resting * end
                if high > late:
                    too_late += ramping * (1.0 if low >= late else (high - late) / (high - low))
                    too_late += resting * (end > late)
                start = end
    return accepted, found, too_late, most


@kernel
def backlog_sums(
    totals: Floats, blocks: Floats, served: float, limit: float, step: float, changes: Floats
) -> tuple[float, ...]:
    """The slots spent idle, the integrals of the backlog and of its square, and its peak.

    The slots spent above level x are a − b·x; `changes` gets the steps of a and b from each level to the next.
    """
    idle = area = squares = peak = start = 0.0
    levels = changes.shape[1] - 1.0
    for block in range(blocks.shape[1]):
        first = block * BLOCK_SLOTS
        slots, weight = min(BLOCK_SLOTS, totals.size - first), 1.0
        if (start == 0.0 and blocks[HIGHEST, block] <= served) or (start == limit and blocks[LOWEST, block] >= served):
            # The first slot stands for them all.
            slots, weight = 1, float(slots)
        for slot in range(first, first + slots):
            total = totals[np.uint64(slot)]
            if start == 0.0 and total <= served:
                idle += weight
                continue
            end, share = _slot(start, total - served, limit)
            low, high, ramp, rest = min(start, end), max(start, end), weight * share, weight * (1.0 - share)
            idle += rest * (end == 0)
            area += ramp * (low + high) / 2 + rest * end
            squares += ramp * (low * low + low * high + high * high) / 3 + rest * end * end
            peak = max(peak, high)
            if levels > 0:
                below, within = int(min(np.ceil(low / step), levels)), int(min(np.ceil(high / step), levels))
                changes[0, 0] += weight
                changes[0, below] -= ramp
                changes[0, below if end == low else within] -= rest
                if within > below:
                    slope = ramp / max(high - low, 1e-6 * step)
                    changes[0, below] += slope * high
                    changes[0, within] -= slope * high
                    changes[1, below] += slope
                    changes[1, within] -= slope
            start = end
    return idle, area, squares, peak


@kernel
def _slot(start: float, surplus: float, limit: float) -> tuple[float, float]:
    """The backlog at a slot's end, and the share of the slot that it took to get there."""
    free = start + surplus
    end = min(max(free, 0.0), limit)
    return end, 1.0 if end == free else (end - start) / surplus

"""Runs of a fluid's slots in each of which the buffer fills or empties, whatever it held before.

A buffer is mostly tiny beside a slot of counters. Each slot then begins full or empty as the slot before it was above
or below the capacity, so no recursion is left and the sums can be vectorised. The shortcut is our own, and exact.
"""

import numpy as np

from burstline.arrays import Floats, vector_kernel

BLOCK_SLOTS = 16


@vector_kernel
def swings(totals: Floats, first: int, served: float, limit: float) -> bool:
    """Whether that is so of the whole block that starts at `first`, and of the slot before it."""
    if first == 0 or first + BLOCK_SLOTS > totals.size or abs(totals[np.uint64(first - 1)] - served) <= limit:
        return False
    near = 0
    for slot in range(BLOCK_SLOTS):
        near += abs(totals[np.uint64(first + slot)] - served) <= limit
    return near == 0


@vector_kernel
def lost_in_swings(totals: Floats, first: int, served: float, limit: float) -> float:
    lost = 0.0
    for slot in range(BLOCK_SLOTS):
        surplus = totals[np.uint64(first + slot)] - served
        spilt = surplus if totals[np.uint64(first + slot - 1)] > served else surplus - limit
        lost += spilt if spilt > 0.0 else 0.0
    return lost


@vector_kernel
def accepted_in_swings(totals: Floats, first: int, served: float, limit: float) -> tuple[float, float, float]:
    """The bytes that come while the buffer is empty, while it fills or drains, and while it is full."""
    empty = ramping = full = 0.0
    for slot in range(BLOCK_SLOTS):
        total, was_full = totals[np.uint64(first + slot)], totals[np.uint64(first + slot - 1)] > served
        ramp = 0.0 if was_full == (total > served) else limit / abs(total - served)
        ramping += total * ramp
        full += served * (1.0 - ramp) if total > served else 0.0
        empty += 0.0 if total > served else total * (1.0 - ramp)
    return empty, ramping, full

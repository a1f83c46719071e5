"""The most that each window of a series can need, which is what it needs with no buffer.

For a loss ε that is the c at which Σ max(total − c, 0) = ε·Σ total. The sum is convex and piecewise straight in c, so
Newton's method reaches c from below in a few steps, and its first step shows whether c is above a given floor.
"""

import numpy as np

from burstline.arrays import Floats, Ints, kernel

_TIE = 1e-12


@kernel
def ceilings_above(
    totals: Floats, span: int, step: int, loss: float, floor: float, records: bool
) -> tuple[Ints, Floats]:
    """The first slots and the ceilings of the windows whose ceiling is above `floor`, in the order of time.

    A window of `span` slots starts every `step`, and one ends with the series. With `records`, each one that is found
    raises the floor, so the last is the earliest of the highest.
    """
    last = totals.size - span
    windows = -(-last // step) + 1
    firsts, ceilings, found, high = np.empty(windows, np.int64), np.empty(windows), 0, 0
    for window in range(windows):
        first = min(window * step, last)
        high = max(high, first)
        while high < first + span and not totals[high] > floor:
            high += 1
        if high == first + span:
            continue
        ceiling = _ceiling(totals, first, span, loss, floor)
        if ceiling > floor:
            firsts[found], ceilings[found] = first, ceiling
            found += 1
            floor = ceiling * (1 + _TIE) if records else floor
    return firsts[:found], ceilings[:found]


@kernel
def _ceiling(totals: Floats, first: int, span: int, loss: float, level: float) -> float:
    """`level` itself, if the ceiling is no higher. A missing slot carries nothing."""
    while True:
        whole = over = count = 0.0
        for slot in range(first, first + span):
            total = totals[np.uint64(slot)]
            whole += total if total > 0.0 else 0.0
            over += total - level if total > level else 0.0
            count += total > level
        higher = level + (over - loss * whole) / max(count, 1.0)
        if higher <= level:
            return level
        level = higher

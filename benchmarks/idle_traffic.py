"""Generated five-minute counters that are mostly idle: transfers at random times."""

from typing import NamedTuple

import numpy as np

from benchmarks.cyclic_traffic import MONDAY_NS, SLOTS_A_DAY
from burstline.traces import SlotSeries


class Idle(NamedTuple):
    """`rate_sd` is that of the logarithm of a transfer's rate, and `background` is a share of its median."""

    per_day: float
    mean_slots: float
    rate_sd: float = 0.0
    background: float = 0.0


IDLE = {
    "1 a day, of one rate": Idle(1, 3),
    "1 in 2 days, 20%": Idle(0.5, 1, 0.2),
    "3 a day, 50%, over a background": Idle(3, 2, 0.5, 0.02),
    "1 a day, 100%": Idle(1, 4, 1.0),
}


def idle(kind: Idle, days: int, seed: int, sources: int = 1) -> SlotSeries:
    """With at least one transfer. Those that overlap add up."""
    rng, slots = np.random.default_rng(seed), days * SLOTS_A_DAY
    lengths = rng.geometric(1 / kind.mean_slots, max(rng.poisson(kind.per_day * days * sources), 1))
    shifts = rng.integers(slots, size=lengths.size) - lengths.cumsum()
    places = (shifts.repeat(lengths) + np.arange(lengths.sum())) % slots
    rates = np.bincount(places, rng.lognormal(0, kind.rate_sd, lengths.size).repeat(lengths), slots)
    for _ in range(sources if kind.background else 0):
        rates += kind.background * rng.lognormal(0, 0.25, slots)
    return SlotSeries(3e10 * rates, 300, "bytes", MONDAY_NS)

"""Generated five-minute counters with daily and weekly cycles."""

from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from burstline.traces import SlotSeries

MONDAY_NS = 1_704_067_200 * 10**9
"""1 January 2024, 00:00 UTC."""
SLOTS_A_DAY = 288


class Noise(NamedTuple):
    """Standard deviations of the logarithm of the rate, and the correlations of neighbouring slots and days."""

    slot_sd: float
    memory: float = 0.0
    day_sd: float = 0.0
    day_memory: float = 0.0


NOISES = {
    "3% a slot": Noise(0.03),
    "15% a slot": Noise(0.15),
    "10%, lasting an hour": Noise(0.1, 0.92),
    "8% a slot, 5% a day": Noise(0.08, 0.5, 0.05),
    "8% a slot, 8% a day with memory": Noise(0.08, 0.9, 0.08, 0.6),
}


def _remembering(rng: np.random.Generator, count: int, memory: float) -> np.ndarray:
    shocks = rng.standard_normal(count)
    shocks[1:] *= np.sqrt(1 - memory**2)
    return lfilter([1.0], [1.0, -memory], shocks)


def cyclic(
    shape: str, days: int, noise: Noise, seed: int, first_weekday: int = 0, packet_bytes: int | None = None
) -> SlotSeries:
    """`office` is busy from 8 to 18 and quiet at weekends. `evening` peaks at 21, and is busier at weekends."""
    rng, hours = np.random.default_rng(seed), (np.arange(SLOTS_A_DAY) + 0.5) / 12
    weekend = ((first_weekday + np.arange(days)) % 7 >= 5)[:, None]

    def hump(hour: float, width: float) -> np.ndarray:
        return np.exp(-0.5 * (((hours - hour + 12) % 24 - 12) / width) ** 2)

    if shape == "office":
        open_hours = (np.tanh(2 * (hours - 8)) - np.tanh(2 * (hours - 18))) / 2
        usual = 0.1 + open_hours * (0.9 - 0.15 * hump(12.5, 0.7)) * np.where(weekend, 0.15, 1.0)
    else:
        usual = 0.15 + 0.85 * hump(21, 2.2) * np.where(weekend, 1.08, 1.0) + hump(14, 3) * np.where(weekend, 0.45, 0.25)
    logs = noise.slot_sd * _remembering(rng, days * SLOTS_A_DAY, noise.memory).reshape(days, -1)
    totals = 4e9 / 8 * 300 * usual * np.exp(logs + noise.day_sd * _remembering(rng, days, noise.day_memory)[:, None])
    return SlotSeries(totals.ravel(), 300, "bytes", MONDAY_NS + int(first_weekday) * 86_400 * 10**9, packet_bytes)

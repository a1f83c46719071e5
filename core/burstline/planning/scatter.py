"""How far slots lie from the usual of their time of day, measured between days of one kind.

At the share u of the highest usual traffic, the relative standard deviation is `sd` × u^−`power`. The power is 0 for
noise that multiplies, ½ for that of counts, and 1 for noise that adds. Neighbours are correlated as in an AR(1)
process. Three numbers from all hours are surer than what a few busy hours show alone. The rule is our own.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from burstline.arrays import Floats, Ints

_MOST_CELLS = 2500
_LONGEST_MEMORY = 0.995


class Kind(NamedTuple):
    """The days of one kind, with their spikes cut down."""

    table: Floats
    """Of all days; `rows` are those of this kind."""
    rows: Ints
    usual: Floats
    """The mean of each time of day, above 0."""
    counts: Floats
    """The days behind each mean."""
    hourly: Floats
    """`usual`, as a running mean of an hour."""


class Scatter(NamedTuple):
    sd: float
    power: float
    memory: float
    peak: float

    def at(self, usual: Floats) -> Floats:
        return self.sd * (usual / self.peak) ** -self.power

    def independent(self, slots: float) -> float:
        """How many independent slots would give as sure a mean as so many in a row."""
        memory = self.memory
        return slots / ((1 + memory) / (1 - memory) - 2 * memory * (1 - memory**slots) / (slots * (1 - memory) ** 2))


def scatter_of(kinds: list[Kind]) -> Scatter:
    """Without two days alike, the scatter is that about a running median."""
    peak = max(float(kind.hourly.max()) for kind in kinds)
    paired = [kind for kind in kinds if np.mean(kind.counts > 1) > 0.5]
    parts = [_between_days(kind) for kind in paired] or [_within_a_day(kind) for kind in kinds]
    misses = np.concatenate(parts)
    heights = np.array([kind.hourly / peak for kind in paired or kinds]).repeat([len(part) for part in parts], axis=0)
    known = np.isfinite(misses) & (heights > 0.01)
    if known.sum() < 3 or np.abs(misses[known]).max() < 1e-9:
        return Scatter(0.0, 0.0, 0.0, peak)
    # Outages and bursts are no part of the ordinary scatter.
    most = 4 * float(np.sort(np.abs(misses[known]))[int(0.9 * known.sum())]) or math.inf
    misses = np.where(known, misses.clip(-most, most), 0.0)
    memory = _memory(misses * heights**0.5)
    power = _power(np.abs(misses[known]), np.log(heights[known]), memory)
    variance = np.average((misses * heights**power)[known] ** 2, weights=heights[known])
    # Each day's own level took a part of the scatter with it.
    slots = heights.sum() ** 2 / (heights**2).sum() / len(heights)
    taken = min(1 / Scatter(0.0, power, memory, peak).independent(slots), 0.5)
    return Scatter(math.sqrt(variance / (1 - taken)), power, memory, peak)


def _between_days(kind: Kind) -> Floats:
    most = max(_MOST_CELLS // kind.usual.size, 4)
    table = kind.table[kind.rows[:: -(-kind.rows.size // most)]]
    expected = np.isfinite(table) @ kind.usual
    levels = np.nansum(table, axis=1) / np.maximum(expected, 1e-300)
    levels[(levels < 0.1) | (expected < 0.25 * kind.usual.sum())] = np.nan
    freedom = np.where(kind.counts > 1, 1 - 1 / kind.counts, np.nan)
    return (table / levels[:, None] / kind.usual - 1) / np.sqrt(freedom)


def _within_a_day(kind: Kind) -> Floats:
    return (kind.usual / median_filter(kind.usual, kind.usual.size // 48 * 2 + 3, mode="wrap") - 1)[None]


def _memory(misses: Floats) -> float:
    return min(max(float((misses[:, 1:] * misses[:, :-1]).sum() / (misses**2).sum()), 0.0), _LONGEST_MEMORY)


def _power(sizes: Floats, logs: Floats, memory: float) -> float:
    """By regression of logarithms. A slope within its standard error is taken as none."""
    logs = logs - logs.mean()
    squares = float(logs @ logs)
    if squares < 1e-9:
        return 0.0
    slope = -float(logs @ np.log(sizes + 0.02 * sizes.mean())) / squares
    error = math.sqrt((1 + memory**2) / (1 - memory**2) / squares)
    return min(slope - error**2 / slope, 1.0) if slope > error else 0.0

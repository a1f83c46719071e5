"""The noise that drawn days are made of: the trace's own, in blocks.

A few days hold too few slots to show the tail of their noise. So a small pool is repeated, and each repeat is mixed
with normal noise in the Box-Cox scale that steadies its variance: a smoothed bootstrap. Outliers stay as they are.
"""

import math
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import boxcox1p, inv_boxcox1p

from burstline.arrays import Floats, Ints, kernel
from burstline.planning.scatter import Scatter

_TOP = 24
"""The noise of this many highest slots is drawn with a spread, since another history would have had other records."""
_HALF_TRUSTED = 300
"""A pool of this many independent slots counts as much as the normal noise."""
_MOST_MIXED = 1 << 15
_OUTLIER_SDS, _OUTLIER = 4.5, 0.7


class Pool(NamedTuple):
    """Departures from the profile, in swings."""

    noise: Floats
    top: Floats
    """The highest of them, rising."""
    spread: float
    most_bytes: float
    """That a departure may come to."""

    @classmethod
    def of(cls, noise: Floats, most_bytes: float) -> "Pool":
        if noise.size <= 2 * _TOP:
            return cls(noise if noise.size else np.zeros(1), np.array([math.inf]), 0.0, most_bytes)
        # In an exponential tail, the k-th highest of a sample lies at −spread × log Gamma(k), plus a constant.
        top = _highest(noise, _TOP + 1)
        gaps = np.sort((top[1:] - top[:-1]) * np.arange(_TOP, 0, -1))
        return cls(noise, top, float(gaps[_TOP // 2 - 1] + gaps[_TOP // 2]) / 2 / math.log(2), most_bytes)


@kernel
def _highest(noise: Floats, count: int) -> Floats:
    top = np.full(count, -math.inf)
    for each in noise:
        if each > top[0]:
            place = 1
            while place < count and top[place] < each:
                top[place - 1] = top[place]
                place += 1
            top[place - 1] = each
    return top


@kernel
def draw_into(
    drawn: Floats,
    days: Ints,
    slots: Ints,
    levels: Floats,
    usual: Floats,
    swing: Floats,
    pool: Pool,
    block: int,
    rng: np.random.Generator,
) -> None:
    """Fills those `slots` of those `days`. The `usual` traffic and its `swing` are those of the `slots`."""
    noise, top, spread, most_bytes = pool
    lowest = top[0]
    for day in days:
        row, level = drawn[day], levels[day]
        for first in range(0, slots.size, block):
            at = int(rng.random() * noise.size)
            for place in range(np.uint64(first), np.uint64(min(first + block, slots.size))):
                each = noise[np.uint64(at)]
                at = at + 1 if at + 1 < noise.size else 0
                if each > lowest:
                    rank = 1
                    while top[-rank] > each:
                        rank += 1
                    each -= spread * math.log(rng.standard_gamma(rank) / rank)
                row[np.uint64(slots[place])] = level * max(usual[place] + min(swing[place] * each, most_bytes), 0.0)


def enriched(noise: Floats, followed: float, scatter: Scatter, sd: float) -> Floats:
    """`followed` is the share of its variance that went into the profile, and `sd` is what `scatter` expects of it."""
    independent = scatter.independent(max(noise.size, 1)) * max(1 - followed, 0.01)
    normal_share = _HALF_TRUSTED / (_HALF_TRUSTED + independent)
    repeats = round(normal_share * _MOST_MIXED / max(noise.size, 1))
    if not (repeats and sd and noise.size):
        return noise
    own = boxcox1p(np.maximum(noise, -0.99), scatter.power)
    middle = np.median(own)
    ordinary = np.abs(own - middle) < min(_OUTLIER_SDS * max(sd, 1.48 * np.median(np.abs(own - middle))), _OUTLIER)
    if not ordinary.any():
        return noise
    own = (own - own[ordinary].mean()) / math.sqrt(max(1 - followed, 0.3))
    # Busy hours may be calmer or wilder than the rest, and the more slots show it, the more they are believed.
    own_sd, leeway = own[ordinary].std(), math.exp(min(2 / math.sqrt(independent), 3.0))
    sd = min(max(sd, own_sd / leeway), own_sd * leeway, _OUTLIER / 2)
    normal = np.resize(_normal_noise(scatter.memory), (repeats, noise.size))
    mixed = math.sqrt(1 - normal_share) * own + math.sqrt(normal_share) * sd * normal
    mixed = inv_boxcox1p(mixed.clip(-0.99 / max(scatter.power, 0.1), None), scatter.power)
    mixed += noise[ordinary].mean() - mixed[:, ordinary].mean()
    return np.where(ordinary, mixed, noise).ravel()


@lru_cache(maxsize=1)
def _normal_noise(memory: float) -> Floats:
    """Random phases on the exact spectrum of an AR(1) process, so that it has little luck of its own."""
    phases, cosines = _waves()
    noise = np.fft.irfft(phases / np.sqrt(1 + memory**2 - 2 * memory * cosines))
    return noise / noise.std()


@cache
def _waves() -> tuple[np.ndarray, Floats]:
    angles = np.linspace(0, np.pi, _MOST_MIXED // 2 + 1)
    return np.exp(2j * np.pi * np.random.default_rng(0).random(angles.size)), np.cos(angles)

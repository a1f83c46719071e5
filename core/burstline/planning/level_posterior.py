"""How much days may differ in the long run, given the few that were measured: a posterior on a grid.

Levels are an AR(1) process with the standard deviation σ and the memory ρ. A few days in a row hide most of a slow
swing, so alike days do not prove a small σ. The variance seen is taken for a scaled χ², and the correlation of
neighbours for normal. The priors are our own, set by coverage.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from burstline.arrays import Floats

_SDS, _MEMORIES = np.geomspace(1e-4, 2, 160)[:, None], np.arange(10) / 10
_MEMORY_PRIOR = np.array([9.0] + [1.0] * 9)
_SD_PRIOR = 0.04 / np.sqrt(1 - _MEMORIES**2)
"""The mean of an exponential prior. What is new each day has the same prior, whatever the memory."""
_ALIKE, _ALIKE_SD = 0.2, 0.003
"""The prior chance that days hardly differ, as where machines make the traffic, and the mean σ then."""
_PRIOR = _MEMORY_PRIOR * sum(
    chance * _SDS / mean * np.exp(-_SDS / mean) for chance, mean in ((1 - _ALIKE, _SD_PRIOR), (_ALIKE, _ALIKE_SD))
)
_FEWEST_PAIRS = 3
_NEGLIGIBLE = 1e-5


class Evidence(NamedTuple):
    """What a trace shows of the logarithms of its days' levels."""

    days: int
    variance: float
    freedom: int
    by_chance: float
    """The variance that the noise of its slots gives one day."""
    correlation: float = 0.0
    pairs: int = 0
    """Of neighbouring days, behind the `correlation`."""


class Posterior(NamedTuple):
    """An entry for each point of the grid that the evidence leaves open."""

    chances: Floats
    sds: Floats
    memories: Floats


def kept_by_mean(memory: Floats, days: int) -> Floats:
    """The share of one day's variance that the mean of so many in a row has."""
    return ((1 + memory) / (1 - memory) - 2 * memory * (1 - memory**days) / (days * (1 - memory) ** 2)) / days


def posterior(seen: Evidence) -> Posterior:
    days = max(seen.days, 2)
    shown = 1 - kept_by_mean(_MEMORIES, days)
    own = _SDS**2 * shown * days / (days - 1)
    correlations = _MEMORIES * own / (own + seen.by_chance)
    # Days that resemble their neighbours are worth fewer.
    half = (1 + max(seen.freedom - 1, 0) / (1 + 2 * (correlations * shown) ** 2 / (1 - _MEMORIES**2))) / 2
    ratios = half * max(seen.variance, 1e-12) / (own + seen.by_chance)
    logs = half * np.log(ratios) - ratios - gammaln(half) + np.log(_PRIOR)
    if seen.pairs >= _FEWEST_PAIRS:
        # More than the longest memory explains would pass for a larger σ than the days show.
        most = _MEMORIES[-1] * max(1 - seen.by_chance / max(seen.variance, 1e-12), 0.0) + 2 / np.sqrt(seen.pairs)
        logs -= seen.pairs / 2 * (min(seen.correlation, most) - correlations + (1 + 3 * correlations) / days) ** 2
    chances = np.exp(logs - logs.max())
    rows, columns = np.nonzero(chances > _NEGLIGIBLE)
    return Posterior(chances[rows, columns] / chances[rows, columns].sum(), _SDS[rows, 0], _MEMORIES[columns])

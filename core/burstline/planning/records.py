"""How far transfers that a trace has not shown may exceed its highest: a posterior for the upper half of their peaks.

Some Box-Cox power of the peaks has a normal tail. It is 0 for a log-normal law, about a third for a gamma law, lower
for a Pareto tail and higher where rates have a bound. Whatever the law, the share of transfers below the highest of n
is the n-th root of a uniform number. The priors are our own.
"""

import numpy as np
from scipy.special import boxcox, ndtri

from burstline.arrays import Floats

_FEWEST_PEAKS, _MOST_PEAKS = 8, 100
_SDS, _USUAL_SD, _SD_DOUBT = np.geomspace(1e-3, 4, 100)[:, None], 0.4, 1.0
"""Of the logarithm of a peak, at the highest one."""
_POWERS = np.array([-0.5, -0.25, 0.0, 0.25, 0.5, 1.0, 2.0, 4.0])
_POWER_PRIOR = np.array([0.12, 0.2, 0.45, 0.1, 0.05, 0.04, 0.02, 0.02])
_SAMPLES, _RANKS = 200, 24
_MOST_FACTOR = 30.0


def record_factors(peaks: Floats, drawn: int, confidence: float) -> Floats:
    """The highest of `drawn` transfers over the highest of `peaks`, falling, for as many as exceed it.

    Each is at most that with the given `confidence`.
    """
    sds, powers = _sampled(peaks)
    above = -np.expm1(np.log(np.random.default_rng(0).permutation(_evenly(_SAMPLES))) / peaks.size)
    if (records := drawn * float(np.quantile(above, confidence))) <= 0.5:
        return np.empty(0)
    ranks = np.geomspace(0.5, records, _RANKS)
    rises = sds * np.maximum(ndtri(above) - ndtri(ranks / drawn)[:, None], 0.0)
    logs = np.where(powers, np.log(np.maximum(1 + powers * rises, 1e-9)) / np.where(powers, powers, 1.0), rises)
    logs = np.quantile(np.minimum(logs, np.log(_MOST_FACTOR)), confidence, axis=1)
    return np.exp(np.interp(np.log(np.arange(0.5, records)), np.log(ranks), logs))


def _sampled(peaks: Floats) -> tuple[Floats, Floats]:
    """Standard deviations and powers from the posterior, given the peaks above a threshold."""
    top = np.sort(peaks)[-min(max(peaks.size // 2, _FEWEST_PEAKS), _MOST_PEAKS) :] / peaks.max()
    threshold, steadied = -ndtri(top.size / (peaks.size + 1)), boxcox(top[:, None], _POWERS)
    excesses = steadied[1:] - steadied[0]
    logs = np.log(_POWER_PRIOR) - (np.log(_SDS / _USUAL_SD) / _SD_DOUBT) ** 2 / 2
    logs += _POWERS * np.log(top[1:]).sum() - len(excesses) * np.log(_SDS)
    logs -= threshold * excesses.sum(axis=0) / _SDS + (excesses**2).sum(axis=0) / _SDS**2 / 2
    chances = np.exp(logs - logs.max()).cumsum()
    rows, columns = np.divmod(chances.searchsorted(chances[-1] * _evenly(_SAMPLES)), _POWERS.size)
    return _SDS[rows, 0], _POWERS[columns]


def _evenly(count: int) -> Floats:
    return np.arange(0.5, count) / count

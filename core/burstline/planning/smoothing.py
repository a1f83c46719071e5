"""A day's profile from the mean of a few days: at each time of day, a blend of the smoothers that suit it there.

A running median keeps the edges of office hours. A Savitzky-Golay parabola keeps the height of an evening peak. Over
2h + 1 slots, the parabola's weights are in proportion to 3h(h + 1) − 1 − 5i² at the distance i.

A smoother's `risks` are its squared misses nearby, in variances of the mean, plus a penalty for the share of the noise
that it follows. Its weight falls exponentially with the risk. The constants are our own, set on generated traffic.

Source: SciPy's manual, `scipy.signal.savgol_filter`.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from burstline.arrays import Floats, Ints
from burstline.planning.scatter import Kind, Scatter

_MEDIAN_HOURS, _PARABOLA_HOURS = (0, 0.5, 1.5, 4, 8), (1, 2, 3.3, 5, 8)
_NEARBY_HOURS = 2
_PENALTY, _TEMPERATURE = 4.0, 6.0
_ROOT = 0.25
"""A peak is more like a parabola in this power of the traffic."""


class Smoothed(NamedTuple):
    profile: Floats
    followed: Floats
    """The share of one day's variance that the profile has taken in."""


def smoothed(kind: Kind, scatter: Scatter) -> Smoothed:
    slots, roots, memory = kind.usual.size, kind.usual**_ROOT, scatter.memory
    if not scatter.sd:
        return Smoothed(kind.usual, 1 / kind.counts)

    widths, weights, gains = _smoothers(slots)
    fits = np.array([median_filter(roots, width, mode="wrap") if width > 1 else roots for width in widths])
    fits = np.concatenate([fits, np.fft.irfft(np.fft.rfft(roots) * gains, slots)])
    follows = weights @ memory ** _distances(slots)
    hourly, nearby = kind.hourly, int(_NEARBY_HOURS * slots / 24) | 1
    variances = (_ROOT * hourly**_ROOT * scatter.at(hourly)) ** 2 / kind.counts
    risks = (fits - roots) ** 2 / variances + _PENALTY * follows[:, None]
    risks = uniform_filter1d(uniform_filter1d(risks, nearby, mode="wrap"), nearby, mode="wrap")
    shares = np.exp((risks.min(axis=0) - risks) * nearby * np.sqrt((1 - memory) / (1 + memory)) / _TEMPERATURE)
    shares /= shares.sum(axis=0)
    profile = np.maximum((shares * fits).sum(axis=0), roots.min()) ** (1 / _ROOT)
    return Smoothed(profile, follows @ shares / kind.counts)


@lru_cache(maxsize=4)
def _smoothers(slots: int) -> tuple[list[int], Floats, Floats]:
    """The medians' widths, each smoother's weights round the day (a median's as if a mean), and parabolas' gains."""

    def halves(hours: tuple[float, ...]) -> list[int]:
        return sorted({int(each / 24 * slots) // 2 for each in hours})

    distances, medians = _distances(slots), halves(_MEDIAN_HOURS)
    # In closed form, since importing scipy.signal takes longer than planning a series.
    parabolas = [
        (3 * half * (half + 1) - 1 - 5 * distances**2) * (distances <= half)
        for half in halves(_PARABOLA_HOURS)
        if half > 1
    ]
    weights = np.array([distances <= half for half in medians] + parabolas, dtype=np.float64)
    weights /= weights.sum(axis=1, keepdims=True)
    return [2 * half + 1 for half in medians], weights, np.fft.rfft(weights[len(medians) :]).real


def _distances(slots: int) -> Ints:
    """From the first slot, round the day."""
    return np.minimum(np.arange(slots), slots - np.arange(slots))

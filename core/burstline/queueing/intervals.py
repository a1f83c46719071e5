"""95% intervals from independent runs of a simulation."""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import stdtrit

from burstline.arrays import Floats
from burstline.queueing.results import Bounds


def half_widths(measure: Callable[[Floats], Floats], sums: Floats) -> Floats:
    """By the jackknife, for measures that are functions of sums; `sums` has one row for each run."""
    runs = len(sums)
    without_one = np.array([measure(np.delete(sums, run, axis=0).sum(axis=0)) for run in range(runs)])
    return stdtrit(runs - 1, 0.975) * np.sqrt((runs - 1) * without_one.var(axis=0))


def skewed_bounds(value: float, half_width: float, most: float = math.inf) -> Bounds:
    """Student's interval, with its upper end taken on the log scale.

    A run that misses the rare long bursts finds both a low mean and a low variance, so the plain end is too near.
    """
    high = value * math.exp(min(half_width / value, 3.0)) if value > 0 else half_width
    return Bounds(low=max(value - half_width, 0.0), high=min(max(high, value + half_width), most))

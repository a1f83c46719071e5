"""Which days of the week are a weekend, from the logarithms of the days' levels, and which days fit no week.

Any one day or two in a row may be the weekend. Each guess is tested by a one-way analysis of variance. One outage would
outweigh a true weekend there, so odd days are first found by medians and set aside.

For k groups of n values in all, F = (`between` / (k − 1)) / (`within` / (n − k)).

Source: Wolfram MathWorld, "ANOVA". The thresholds are our own.
"""

import numpy as np
from scipy.special import fdtrc

from burstline.arrays import Floats, Ints
from burstline.statistics.quantiles import quantile, row_medians

SATURDAY_AND_SUNDAY = (5, 6)
_WEEKENDS = [days for day in range(7) for days in ((day, (day + 1) % 7), (day,))]
_IN_WEEKEND = np.array([[day in days for day in range(7)] for days in _WEEKENDS])
_UNUSUAL = np.array([days != SATURDAY_AND_SUNDAY for days in _WEEKENDS])
_PLAIN_GAP = 0.25
_MOST_ODD = 0.2
_EMPTY = np.log(0.01)
_OUTAGE = 0.7
_ODD_MISSES = 6
"""In medians of the days' misses: four standard deviations."""


def odd_departures(levels: Floats, weekdays: Ints) -> Floats:
    """How far each outage, holiday or event is from days of its kind; 0 for other days, and for those that are NaN."""
    known, odd = np.isfinite(levels), np.zeros(levels.size)
    levels, apart = levels[known], _IN_WEEKEND[:, weekdays[known]]
    inside, outside = (row_medians(np.where(days, levels, np.nan))[:, None] for days in (apart, ~apart))
    # The median of two days that disagree fits neither, so the one nearer to the other days stands for both.
    nearer = levels[np.where(apart, np.abs(levels - outside), np.inf).argmin(axis=1), None]
    misses = levels - np.where(apart, np.where(apart.sum(axis=1, keepdims=True) == 2, nearer, inside), outside)
    # The best guess leaves the fewest days unexplained. In a whole week, a weekend of one day must explain two.
    # An empty day counts less against a guess, since an outage explains it.
    unexplained = np.minimum(np.abs(misses) / _PLAIN_GAP, np.where(levels > _EMPTY, 1.0, _OUTAGE)).sum(axis=1)
    misses = misses[np.argmin(unexplained + _UNUSUAL / 2 + (levels.size >= 7) * (_IN_WEEKEND.sum(axis=1) == 1))]
    far = np.abs(misses) > max(_PLAIN_GAP, _ODD_MISSES * quantile(np.abs(misses), 0.5))
    # Unless they are empty, many such days are the traffic's own way, and a guess without them would prove itself.
    if np.count_nonzero(far & (levels > _EMPTY)) <= max(2, _MOST_ODD * far.size):
        odd[known] = misses * far
    return odd


def weekend_of(levels: Floats, weekdays: Ints) -> tuple[int, ...]:
    """The days of the week that plainly differ from the rest, if any do. No level is NaN."""
    apart, found = _IN_WEEKEND[:, weekdays], []
    counts = np.count_nonzero(apart, axis=1)
    inside, outside = apart @ levels / np.maximum(counts, 1), ~apart @ levels / np.maximum(levels.size - counts, 1)
    withins = ((levels - np.where(apart, inside[:, None], outside[:, None])) ** 2).sum(axis=1)
    for days, count, gap, within in zip(_WEEKENDS, counts, abs(inside - outside), withins, strict=True):
        if 0 < count < levels.size and gap > 0.01:
            chance = _chance(gap**2 * count * (1 - count / levels.size), 1, within, levels.size)
            # Any other weekend is one of thirteen guesses, and needs more evidence.
            usual = days == SATURDAY_AND_SUNDAY
            doubt = (0.15 if levels.size < 5 else 0.02) if usual else 0.001
            # A wide gap makes up for evidence only while days are few.
            few = levels.size < 14
            if chance < doubt or (gap > _PLAIN_GAP and few and (usual or chance < 0.1)):
                found.append((chance / (20 if usual else 1), days))
    return min(found, key=lambda each: each[0])[1] if found else ()


def chance_of_groups(values: Floats, groups: Ints) -> float:
    """The p-value of the F test that all groups have one mean; 1 where it cannot be made."""
    counts = np.bincount(groups)
    within = ((values - (np.bincount(groups, values) / np.maximum(counts, 1))[groups]) ** 2).sum()
    return _chance(values.var() * values.size - within, int(np.count_nonzero(counts)) - 1, within, values.size)


def _chance(between: float, effects: int, within: float, values: int) -> float:
    freedom = values - effects - 1
    if min(effects, freedom) < 1 or between < 1e-12:
        return 1.0
    return float(fdtrc(effects, freedom, between / effects / max(within / freedom, 1e-300)))

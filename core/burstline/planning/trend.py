"""Whether a history's level has moved, and how much of its end is at today's level.

Days are compared with the same day of other weeks, so that weekends do not count as change.

A week's level is the median of its days' logarithms, each less the median of that day of the week. With a and b weeks
on its two sides, a `gap` between levels counts if |gap| > max(ln 1.05, `noise`·√(1/a + 1/b)), as in a two-sample t
test. The rule is our own.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from burstline.arrays import Floats
from burstline.planning.days import Days
from burstline.statistics.quantiles import quantile, row_medians

_MOST_WEEKS = 4
_LEAST_CHANGE = math.log(1.05)
_CONFIDENCE = 0.999
_FEWEST_DAYS = 4


class Move(NamedTuple):
    weeks: int
    """At the end of the history, to plan from."""
    change: float
    """Their level over that of the weeks before, less 1."""


def moved_level(days: Days) -> Move | None:
    """A rise counts after one week. A fall may be a holiday, so it takes two, and four in a history of eight."""
    table = _by_week(days.levels)
    measured = np.flatnonzero(np.isfinite(table).sum(axis=1) >= _FEWEST_DAYS)
    if measured.size < 2:
        return None
    table = table[measured]
    table = table[:, np.isfinite(table).any(axis=0)]
    levels = row_medians(table - row_medians(table.T))
    noise = _week_noise(table)

    def change(weeks: int, before: Floats) -> float:
        """Of the last weeks, in logarithms; 0 if it is small or could be chance."""
        gap = float(np.median(levels[:weeks]) - np.median(before))
        return gap if abs(gap) > max(_LEAST_CHANGE, noise * math.sqrt(1 / weeks + 1 / before.size)) else 0.0

    weeks = min(_MOST_WEEKS, levels.size // 2)
    lasting = change(weeks, levels[weeks:])
    if not (lasting > 0 or (lasting < 0 and weeks > 1) or change(1, levels[1:]) > 0):
        return None
    while weeks > 1 and change(1, levels[weeks - 1 : weeks]) > 0:
        weeks -= 1
    gap = float(np.median(levels[:weeks]) - np.median(levels[weeks:]))
    # After a dip, the level may be back where it was.
    return Move(int(measured[weeks - 1]) + 1, math.expm1(gap)) if abs(gap) > _LEAST_CHANGE else None


def _by_week(levels: Floats) -> Floats:
    """A row for each week, the latest first."""
    latest_first = levels[np.flatnonzero(np.isfinite(levels))[-1] :: -1]
    return np.append(latest_first, np.full(-latest_first.size % 7, np.nan)).reshape(-1, 7)


def _week_noise(table: Floats) -> float:
    """How far chance may move one week's level, from how its days differ from the week before's."""
    steps = np.diff(table, axis=0)
    steps = steps[np.isfinite(steps).sum(axis=1) > 1]
    freedom = int(np.isfinite(steps).sum()) - len(steps)
    if freedom < 2:
        return math.inf
    departures = np.abs(steps - row_medians(steps)[:, None])
    # Holidays and outages are held to the size of a large ordinary step.
    departures = np.minimum(departures, 3 * quantile(departures, 0.75))
    day_sd = math.sqrt(np.nansum(departures**2) / freedom / 2)
    return float(stdtrit(freedom, _CONFIDENCE)) * day_sd * math.sqrt(math.pi / 2 / 7)

"""Days of traffic that is nearly always idle, such as backups: each is one of the trace's own, at a new height.

Such traffic is on or off. It has no profile that slots scatter about, and an empty day is no day at a very low level.
"""

import math

import numpy as np

from burstline.arrays import Floats, Ints
from burstline.planning.day_levels import ASSUMED_SD, Levels
from burstline.planning.days import Days
from burstline.planning.level_posterior import Evidence
from burstline.statistics.quantiles import quantile

_IDLE_SHARE, _IDLE = 0.85, 0.05
_MOST_DEPARTURE = 0.5
"""Of the logarithm of a day's peak from the usual. The rest stays with the day, so one giant does not widen all."""


def is_sparse(days: Days) -> bool:
    return quantile(days.capped, _IDLE_SHARE) <= _IDLE * float(np.nanmean(days.capped))


class SparseDays:
    """A day's level is that of its highest slot. `week` and `labels` give the kinds of seven days and of all."""

    def __init__(self, days: Days, week: Ints, labels: Ints) -> None:
        totals = np.nan_to_num(days.totals)
        peaks, own = totals.max(axis=1), np.zeros(len(totals))
        active = peaks > np.nanmean(days.capped)
        logs, freedom = np.log(peaks[active]), int(active.sum()) - 1
        own[active] = (logs - np.median(logs)).clip(-_MOST_DEPARTURE, _MOST_DEPARTURE)
        # A few days may be alike by chance.
        sd = max(float(own[active].std(ddof=1)) if freedom else 0.0, ASSUMED_SD if freedom < 3 else 0.0)
        seen = Evidence(freedom + 1, sd**2, freedom, 0.0)
        self.levels = Levels(np.full(7, own[active].mean()), own, sd, 0.0, seen, seen.days)
        shapes, measured = totals * (active / np.exp(own))[:, None], active | np.isfinite(days.levels)
        self._shapes = {}
        for label in set(week.tolist()):
            alike = measured & (labels == label)
            self._shapes[label] = shapes[alike if alike.any() else measured]
        self.profile = np.array([self._shapes[label].mean(axis=0) for label in week]) * math.exp(own[active].mean())

    def fill(self, drawn: Floats, labels: Ints, levels: Floats, rng: np.random.Generator) -> None:
        for label, shapes in self._shapes.items():
            rows = np.flatnonzero(labels == label)
            drawn[rows] = shapes[rng.integers(len(shapes), size=rows.size)] * levels[rows, None]

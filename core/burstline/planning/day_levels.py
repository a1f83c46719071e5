"""How much whole days differ from the usual of their kind: a log-normal AR(1) process.

The mean of a day's busy hours varies even if days do not, by the noise of its slots. Only the rest is the day's own.
"""

import math
from typing import NamedTuple

import numpy as np

from burstline.arrays import Floats, Ints
from burstline.planning.level_posterior import Evidence
from burstline.planning.weekends import chance_of_groups

ASSUMED_SD = 0.1
"""Between days, where the trace has no two alike."""
_WIDE_SD = 0.2
_DOUBT = 4.0
"""With this many degrees of freedom, a variance just above that of chance is half believed."""


class Levels(NamedTuple):
    """In logarithms."""

    usual: Floats
    """Of each of the first seven days' weekdays."""
    own: Floats
    """Of each day of the trace, without what its noise did; NaN for a holiday or an outage."""
    sd: float
    memory: float
    seen: Evidence
    busy_days: int
    """Those of the trace's busiest kinds, which set its need."""

    def draw(self, histories: int, weeks: int, rng: np.random.Generator) -> Floats:
        """Factors by history and day."""
        shocks = rng.standard_normal((histories, 7 * weeks))
        shocks[:, 1:] *= math.sqrt(1 - self.memory**2)
        for day in range(1, 7 * weeks if self.memory else 0):
            shocks[:, day] += self.memory * shocks[:, day - 1]
        return np.exp(self.sd * shocks + np.tile(self.usual, weeks))


def levels_of(logs: Floats, slack: np.ndarray, by_chance: Floats, kinds: Ints, peaks: Floats) -> Levels:
    """From each day's level (NaN if unknown), whether it is plainly slack, and the variance that noise gives it.

    `kinds` and `peaks` are of seven days.
    """
    known, weekdays = np.isfinite(logs), np.arange(logs.size) % 7
    # How much a quiet weekend varies says little of the days that set the capacity, unless those are too few.
    busiest = telling = known & (peaks[weekdays] >= 0.75 * peaks[weekdays[known]].max())
    telling = telling if telling.sum() > 2 else known
    # Holidays and outages add nothing to how busy a day can be.
    if telling.sum() >= 7:
        centred = logs - np.median(logs[telling])
        slack = slack | telling & (centred < -max(6 * np.median(np.abs(centred[telling])), 0.1))
    # A weekday that is slack every week is no holiday.
    slack_days, all_days = (np.bincount(weekdays[each], minlength=7) for each in (slack, known))
    slack = slack & (slack_days < np.maximum(all_days, 2))[weekdays]
    known, telling = known & ~slack, telling & ~slack
    count = int(telling.sum())
    week = np.arange(7) if count >= 10 and chance_of_groups(logs[telling], weekdays[telling]) < 0.01 else kinds
    groups = week[weekdays]
    means = np.bincount(groups[known], logs[known], 7) / np.maximum(np.bincount(groups[known], minlength=7), 1)
    departures = np.nan_to_num(logs - means[groups])
    freedom, chance = count - np.unique(groups[telling]).size, float(by_chance[telling].mean())
    seen = _variance(departures[telling], freedom) if freedom else ASSUMED_SD**2
    variance = max(seen - chance, 0.0) * seen / (seen + _DOUBT * chance / max(freedom, 1) + 1e-300)
    evidence = Evidence(count, seen, freedom, chance, *_correlation(departures, telling))
    memory = _memory(evidence) if variance > 1e-12 else 0.0
    of_noise = departures * np.sqrt(by_chance / (by_chance + variance + 1e-300))
    own = means[groups] + departures - of_noise.clip(-4 * np.sqrt(by_chance), 4 * np.sqrt(by_chance))
    # The noise of one day has no memory of the last, so all that the levels show is their own.
    memory = min(memory * seen / variance, 0.9) if memory else 0.0
    busy_days = max(int((busiest & known).sum()), 1)
    return Levels(means[week], np.where(slack, np.nan, own), math.sqrt(variance), memory, evidence, busy_days)


def _variance(departures: Floats, freedom: int) -> float:
    # Days that differ widely do so mostly downward, and their mirror image is no likely day.
    centred = departures - np.median(departures)
    upward = float(np.mean(centred[centred >= 0] ** 2))
    return min(float(departures @ departures) / freedom, max(upward, _WIDE_SD**2))


def _correlation(departures: Floats, telling: np.ndarray) -> tuple[float, int]:
    """From one day to the next, and the pairs of days that show it."""
    pairs, square = (departures[1:] * departures[:-1])[telling[1:] & telling[:-1]], np.mean(departures[telling] ** 2)
    return (float(pairs.mean() / square), pairs.size) if pairs.size and square > 1e-12 else (0.0, 0)


def _memory(seen: Evidence) -> float:
    """The correlation less its bias; 0 if it could be chance."""
    if seen.pairs < 6 or seen.correlation <= 1.5 / math.sqrt(seen.days):
        return 0.0
    return min(seen.correlation + (1 + 3 * seen.correlation) / seen.days, 0.9)

"""Change-point location: the day on which each step came, by a filter matched to the change over a week.

With y the logarithm of a day's mean (`daily`) and δ the step (`size`), day d votes
v(d) = clip((y(d) − y(d − 7)) / δ, 0, 1) − ½. The step is put on the day that makes v(d) + … + v(d + 6) greatest. The
rule is our own.
"""

import math

import numpy as np

from burstline.arrays import Floats, Ints, kernel
from burstline.forecasting.history import History
from burstline.forecasting.steps import Breaks
from burstline.times import DAY_S


def step_slots(history: History, breaks: Breaks) -> list[tuple[int, float]]:
    """The first slot after each step, to within a day, and the step's logarithm."""
    older = history.edges.size - 1 - breaks.steps.size
    found = []
    for week in np.flatnonzero(breaks.steps):
        before = np.flatnonzero(np.isfinite(breaks.levels[:week]))
        first = int(history.edges[older + (before[-1] if before.size else 0)])
        size = float(breaks.steps[week])
        found.append((_change_point(history, first, int(history.edges[older + week + 1]), size), size))
    return found


def _change_point(history: History, first: int, last: int, size: float) -> int:
    """Each day is set against the same day a week before: they differ by the step for the seven days after it."""
    per_day = DAY_S / history.series.slot_s
    days = round((last - first) / per_day)
    # Reckoned from a week before the span to a week after it, as far as the series goes.
    edges = np.rint(first + np.arange(-7, days + 8) * per_day).astype(np.int64).clip(0, history.series.values.size)
    daily = _log_means(history.series.values, edges)
    votes = ((daily[7:] - daily[:-7]) / size).clip(0, 1) - 0.5
    votes[np.isnan(votes)] = 0
    return int(edges[7 + np.convolve(votes, np.ones(7), "valid")[:days].argmax()])


@kernel
def _log_means(totals: Floats, edges: Ints) -> Floats:
    """NaN for a day that is mostly gap or outage."""
    means = np.full(edges.size - 1, np.nan)
    for day in range(means.size):
        total, count = 0.0, 0
        for slot in range(edges[day], edges[day + 1]):
            if totals[slot] > 0:
                total, count = total + totals[slot], count + 1
        if 2 * count > edges[day + 1] - edges[day]:
            means[day] = math.log(total / count)
    return means

"""What a history's counters show that is not its traffic: false spikes, and outages that read as zero."""

from dataclasses import replace

import numpy as np

from burstline.arrays import Floats
from burstline.forecasting.weeks import PERCENTILE, Weeks
from burstline.times import DAY_S

_TIMES_THE_USUAL_PEAK = 10
_TIMES_THE_BUSY_LEVEL = 3
_LINE_RATE_SLACK = 1.05
"""A poll that comes late reads a full link a little over its speed."""
_NEIGHBOURS = 4
_AROUND = np.delete(np.arange(2 * _NEIGHBOURS + 1), _NEIGHBOURS)


def spike_limits(weeks: Weeks, slot_s: float, capacity_bps: float | None) -> Floats:
    """For each week, the rate above which a slot is false.

    A false spike is brief. On a link of known speed it is above that speed and far above the busy level. On any
    other it is ten times the peaks of the weeks around it, so a nightly backup on an idle link is kept.
    """
    peaks = weeks.quantile(1.0)
    limits = _TIMES_THE_USUAL_PEAK * _median_of_neighbours(peaks)
    if capacity_bps is not None:
        busy = _TIMES_THE_BUSY_LEVEL * _median_of_neighbours(weeks.quantile(PERCENTILE))
        limits = np.maximum(np.fmin(limits, busy), _LINE_RATE_SLACK * capacity_bps)
    limits[np.isnan(limits)] = np.inf
    lasting = weeks.stops - weeks.at_most(limits) > max(DAY_S / slot_s, 2)
    return np.where(lasting, np.inf, limits)


def _median_of_neighbours(values: Floats) -> Floats:
    """Of the weeks on both sides that carried traffic; the upper of two middles."""
    padded = np.full(values.size + 2 * _NEIGHBOURS, np.nan)
    padded[_NEIGHBOURS:-_NEIGHBOURS] = np.where(values > 0, values, np.nan)
    weeks = np.arange(values.size)
    around = padded[weeks[:, None] + _AROUND]
    around.sort()
    return around[weeks, np.isfinite(around).sum(axis=1) // 2]


def without_outages(weeks: Weeks) -> Weeks:
    """Zeros are outages on a link that seldom reads zero. On one that idles every week they are traffic."""
    after_zeros = weeks.at_most(np.zeros(weeks.starts.size))
    with_zeros = (after_zeros > weeks.starts)[after_zeros < weeks.stops]
    return weeks if 2 * with_zeros.sum() > with_zeros.size else replace(weeks, starts=after_zeros)


def well_measured(weeks: Weeks) -> np.ndarray:
    """Which weeks have half the slots of a usual one. Less may be a weekend alone."""
    counts = weeks.counts
    usual = np.sort(counts[counts > 0])
    return counts >= (usual[usual.size // 2] / 2 if usual.size else 1)

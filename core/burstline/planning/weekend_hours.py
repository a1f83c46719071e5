"""Whether Saturday and Sunday keep other hours than the weekdays of a short trace, though their peak is the same.

Taken for one kind of day, their difference would pass for noise. It is tested by an analysis of variance of the
logarithms, with each day's level taken out.
"""

import numpy as np
from scipy.special import fdtrc

from burstline.planning.days import Days, mean_of
from burstline.planning.weekends import SATURDAY_AND_SUNDAY

_PARTS = 12
_INDEPENDENT = 4
"""Of a day's parts, since noise can last for hours."""
_CHANCE = 0.02


def keeps_other_hours(days: Days) -> bool:
    ordinary = np.isfinite(days.levels) & (days.odd == 0)
    apart, table = np.isin(days.weekdays[ordinary], SATURDAY_AND_SUNDAY), days.capped[ordinary]
    if apart.size < 3 or apart.all() or not apart.any() or table.shape[1] < _PARTS:
        return False
    parts = np.array([mean_of(part, 1) for part in np.array_split(table, _PARTS, axis=1)]).T
    logs = np.log(parts / np.exp(days.levels[ordinary, None]) + 0.05 * np.nanmean(parts))
    logs -= mean_of(logs - mean_of(logs, 0), 1)[:, None]
    usual = np.where(apart[:, None], mean_of(logs[apart], 0), mean_of(logs[~apart], 0))
    between, within = np.nansum((usual - mean_of(logs, 0)) ** 2), np.nansum((logs - usual) ** 2)
    freedom = apart.size - 2
    return bool(fdtrc(_INDEPENDENT, _INDEPENDENT * freedom, between * freedom / max(within, 1e-12)) < _CHANCE)

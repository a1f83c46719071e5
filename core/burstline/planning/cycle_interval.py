"""A 90% interval for traffic with a daily or weekly cycle: a bootstrap of the need's logarithm, over a posterior.

Each drawn history needs R*, and all of them together need T*. The long-run need lies about the trace's own R as T*
lies about R*, so ln(T*/R*) is taken for normal. But the histories were drawn with one guess at how days differ. Each
other guess moves that normal and gives it another width, and the interval is that of their mixture.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from burstline.arrays import Floats
from burstline.planning.day_levels import Levels
from burstline.planning.drawn_needs import drawn_needs
from burstline.planning.interval import Margins
from burstline.planning.level_posterior import kept_by_mean, posterior
from burstline.planning.question import Question
from burstline.planning.resampling import DayModel
from burstline.planning.unseen_weekend import BUSIER_SD, chance_of_busier_weekend
from burstline.progress import Progress

_TAIL = 0.05
_BEYOND_THE_DRAWN = 0.4
_MOST_ROUNDING = 0.002
_NOISE_DOUBT = 1.15
"""The spread that noise gives is itself measured, from the trace and from few histories. Set by coverage."""
_LIFT, _HIDDEN_SD = 1.8, 0.05
"""The need rises by 1.8 standard deviations of the days, once those stand out from what varies within a day."""


def cycle_margins(model: DayModel, question: Question, need_bps: float, seed: int, progress: Progress) -> Margins:
    """Around the trace's own `need_bps`."""
    needs, long_run_bps, own_bps = drawn_needs(model, question, need_bps, model.generator(seed), progress)
    misses = np.log(long_run_bps / needs)
    # `need_bps` was rounded up, which can be by more than a calm trace's whole spread.
    misses -= min(max(math.log(need_bps / own_bps), 0.0), _MOST_ROUNDING)
    below, above = _mixed(misses, model.levels, chance_of_busier_weekend(model.days, model.profile))
    # Where a rare spike sets the need, histories have it or lack it, and their ratio is no guide to either end.
    outer = max((needs.size + 1) // 20 - 1, 0)
    least, most = np.log(np.sort(needs)[[outer, -1 - outer]] / need_bps).tolist()
    below = max(min(below, max(-least, 0.0) + _BEYOND_THE_DRAWN), -least - _BEYOND_THE_DRAWN, 0.0)
    unseen = model.transfers.unseen(question, need_bps) if model.transfers else 0.0
    return Margins(below, max(min(above, max(most, 0.0) + _BEYOND_THE_DRAWN), unseen))


def _mixed(misses: Floats, levels: Levels, busier: float) -> Margins:
    """`busier` is the chance that a weekend which the trace lacks needs more."""
    (chances, sds, memories), days, variance = posterior(levels.seen), levels.busy_days, float(misses.var(ddof=1))
    drawn = levels.sd**2 * kept_by_mean(np.array(levels.memory), days)
    by_noise = max(variance - float(drawn), min(levels.seen.by_chance / days, variance))
    variances = _NOISE_DOUBT**2 * by_noise + sds**2 * kept_by_mean(memories, days)
    middles = misses.mean() + _LIFT * (np.hypot(sds, _HIDDEN_SD) - math.hypot(levels.sd, _HIDDEN_SD))
    # With bursts, a need can be much too high more easily than much too low.
    lower = np.minimum(misses - np.median(misses), 0.0)
    downward = np.sqrt(variances + max(2 * float(lower @ lower) / lower.size - variance, 0.0))
    upward, with_weekend = np.sqrt(variances), np.sqrt(variances + BUSIER_SD**2)

    def under(miss: float) -> float:
        raised = np.maximum(2 * ndtr((miss - middles) / with_weekend) - 1, 0.0) if busier else 0.0
        return float(chances @ ((1 - busier) * ndtr((miss - middles) / upward) + busier * raised))

    def reaching(share: float, share_under: Callable[[float], float]) -> float:
        reach = float(np.abs(middles).max() + 3 * (downward.max() + BUSIER_SD))
        return float(brentq(lambda miss: share_under(miss) - share, -reach, reach, xtol=1e-6))

    low = reaching(_TAIL, lambda miss: float(chances @ ndtr((miss - middles) / downward)))
    return Margins(-low, reaching(1 - _TAIL, under))

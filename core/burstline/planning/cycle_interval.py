"""A 90% interval for traffic with a daily or weekly cycle: a normal bootstrap interval of the need's logarithm.

Each drawn history needs R*, and all of them together need T*. The long-run need lies about the trace's own R as T*
lies about R*, so the interval is R times the range that the mean and the spread of ln(T*/R*) give.
The degrees of freedom are those of the Welch-Satterthwaite equation, as Wikipedia gives it.
"""

import math

import numpy as np
from scipy.special import stdtrit

from burstline.planning.drawn_needs import drawn_needs
from burstline.planning.interval import Margins
from burstline.planning.question import Question
from burstline.planning.resampling import DayModel
from burstline.progress import Progress

_MORE_FREEDOM = 1.5
"""Student's t is very steep at one or two degrees of freedom. Set by coverage."""
_BEYOND_THE_DRAWN = 0.4
_MOST_ROUNDING = 0.002
_ABOVE, _ABOVE_BY_DAYS = 1.1, 1.3
"""A trace that was lucky also shows too little spread, above all between its days. Set by coverage."""


def cycle_margins(model: DayModel, question: Question, need_bps: float, seed: int, progress: Progress) -> Margins:
    """Around the trace's own `need_bps`."""
    needs, long_run_bps, own_bps = drawn_needs(model, question, need_bps, model.generator(seed), progress)
    misses, levels = np.log(long_run_bps / needs), model.levels
    # `need_bps` was rounded up, which can be by more than a calm trace's whole spread.
    rounding = min(max(math.log(need_bps / own_bps), 0.0), _MOST_ROUNDING)
    middle, variance = float(misses.mean()) - rounding, float(misses.var(ddof=1))
    # Few days tell how much days differ, so their share of the variance brings Student's t, as do few histories.
    by_days, freedom = min(levels.mean_variance / max(variance, 1e-18), 1.0), max(levels.freedom, 1)
    student = float(stdtrit(1 / max(by_days**2 / (_MORE_FREEDOM * freedom), 1 / (needs.size - 1)), 0.95))
    above = middle + _ABOVE * student * math.sqrt(variance) + _ABOVE_BY_DAYS * levels.sd / math.sqrt(freedom)
    # With bursts, a need can be much too high more easily than much too low.
    lower = np.minimum(misses - np.median(misses), 0.0)
    below = student * math.sqrt(max(variance, 2 * lower @ lower / lower.size)) - middle
    # Where a rare spike sets the need, histories have it or lack it, and their ratio is no guide to either end.
    outer = max((needs.size + 1) // 20 - 1, 0)
    least, most = np.log(np.sort(needs)[[outer, -1 - outer]] / need_bps).tolist()
    below = max(min(below, max(-least, 0.0) + _BEYOND_THE_DRAWN), -least - _BEYOND_THE_DRAWN, 0.0)
    return Margins(below, max(min(above, max(most, 0.0) + _BEYOND_THE_DRAWN), 0.0))

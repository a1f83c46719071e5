"""What drawn histories need, each alone and all together.

Where many weeks share in what the target limits, the need of a long history is an average over them. Then shorter
histories are drawn: with the share s of the slots, their spread is taken √s times, and their bias s times.
"""

import math
from typing import NamedTuple

import numpy as np

from burstline.arrays import Floats
from burstline.planning.question import Question
from burstline.planning.resampling import DayModel
from burstline.progress import Progress

_HISTORIES, _SLOTS = (19, 79), 600_000
_FEWEST_WEEKS, _SHORT_SLOTS = 4, 8000
_PARTS = 8
_MOST_VARIANCE = 0.3
"""Of a shortened history's excess, whose mean is 1."""
_MEMORIES = 10


class DrawnNeeds(NamedTuple):
    each_bps: Floats
    """Of histories as long as the trace, and with its gaps."""
    long_run_bps: float


def drawn_needs(
    model: DayModel, question: Question, need_bps: float, rng: np.random.Generator, progress: Progress
) -> DrawnNeeds:
    """`need_bps` is the trace's own."""
    measured, whole = np.isfinite(model.days.totals).ravel(), math.ceil(len(model.days.totals) / 7)
    slots, weeks = np.count_nonzero(measured), _enough_weeks(model, question, need_bps)
    shortened = weeks * model.profile.size < slots
    progress(0.0, "drawing other histories")
    histories = min(max(_SLOTS // (whole * model.profile.size), _HISTORIES[0]), _HISTORIES[1])
    drawn = model.draw(histories, int(weeks) if shortened else whole, rng)
    rows = model.rows(drawn if shortened else drawn.reshape(1, -1), question)
    long_run_bps = rows.together_bps(need_bps)
    progress(0.0, "drawing other histories")
    if not shortened:
        rows = model.rows(drawn.compress(measured, axis=1), question)
        return DrawnNeeds(rows.each_bps(long_run_bps), long_run_bps)
    share, logs = drawn.shape[1] / slots, np.log(rows.each_bps(long_run_bps) / long_run_bps)
    logs = share * logs.mean() + math.sqrt(share) * (logs - logs.mean())
    return DrawnNeeds(long_run_bps * np.exp(logs), long_run_bps)


def _enough_weeks(model: DayModel, question: Question, need_bps: float) -> float:
    """For a history to be an average, judged by how evenly the trace's own parts miss the target at its need."""
    totals, memory = model.days.totals, model.levels.memory
    weeks = len(totals) // (7 * _PARTS)
    if not weeks:
        return math.inf
    parts = totals[: len(totals) // (7 * weeks) * 7 * weeks].reshape(-1, weeks * model.profile.size)
    excesses = model.rows(np.fmax(parts, 0.0), question).excesses(need_bps)
    # If the parts together do not come near the limit, something longer or rarer than a part sets the need.
    if not 0.3 < excesses.mean() < 3:
        return math.inf
    even = weeks * excesses.var(ddof=1) / excesses.mean() ** 2 / _MOST_VARIANCE
    return math.ceil(
        max(even, _FEWEST_WEEKS, _SHORT_SLOTS / model.profile.size, _MEMORIES * (1 + memory) / (1 - memory) / 7)
    )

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
_FEWEST_WEEKS, _SHORT_SLOTS = 3, 6000
_PARTS = 8
_MOST_VARIANCE = 0.3
"""Of a shortened history's excess, whose mean is 1."""
_MEMORIES = 10


class DrawnNeeds(NamedTuple):
    each_bps: Floats
    """Of histories as long as the trace, and with its gaps."""
    long_run_bps: float
    own_bps: float
    """Of the trace, by the same fine search."""


def drawn_needs(
    model: DayModel, question: Question, need_bps: float, rng: np.random.Generator, progress: Progress
) -> DrawnNeeds:
    """`need_bps` is the trace's own."""
    totals, week = model.days.totals.ravel(), model.profile.size
    measured, whole = np.isfinite(totals), math.ceil(totals.size / week)
    first, slots = int(measured.argmax()), np.count_nonzero(measured)
    own = (totals[first : first + slots] if measured[first : first + slots].all() else totals[measured])[None]
    own_bps, weeks = model.rows(own, question).together_bps(need_bps), _enough_weeks(model, own, question, need_bps)
    histories = min(max(_SLOTS // (whole * week), _HISTORIES[0]), _HISTORIES[1])
    progress(0.0, "drawing other histories")
    if weeks * week >= own.size:
        drawn = model.draw(histories, whole, rng)
        long_run_bps = model.rows(drawn.reshape(1, -1), question).together_bps(need_bps)
        needs = model.rows(drawn.compress(measured, axis=1), question).each_bps(long_run_bps)
        return DrawnNeeds(needs, long_run_bps, own_bps)
    rows, share = model.rows(model.draw(histories, int(weeks), rng), question), weeks * week / own.size
    long_run_bps = rows.together_bps(own_bps)
    logs = np.log(rows.each_bps(long_run_bps) / long_run_bps)
    logs = share * logs.mean() + math.sqrt(share) * (logs - logs.mean())
    # The days beyond the trace's whole weeks tilt it toward their kind, and these histories lack them.
    tilt = own_bps / model.rows(own[:, : own.size // week * week], question).together_bps(own_bps)
    return DrawnNeeds(long_run_bps * tilt * np.exp(logs), long_run_bps, own_bps)


def _enough_weeks(model: DayModel, own: Floats, question: Question, need_bps: float) -> float:
    """For a history to be an average, judged by how evenly the trace's own parts miss the target at its need."""
    weeks, memory = own.size // (_PARTS * model.profile.size), model.levels.memory
    if not weeks:
        return math.inf
    part = weeks * model.profile.size
    excesses = model.rows(own[0, : own.size // part * part].reshape(-1, part), question).excesses(need_bps)
    # If the parts together do not come near the limit, something longer or rarer than a part sets the need.
    if not 0.3 < excesses.mean() < 3:
        return math.inf
    even = weeks * excesses.var(ddof=1) / excesses.mean() ** 2 / _MOST_VARIANCE
    return math.ceil(
        max(even, _FEWEST_WEEKS, _SHORT_SLOTS / model.profile.size, _MEMORIES * (1 + memory) / (1 - memory) / 7)
    )

"""The hour that needs the most capacity when it is replayed by itself; of a short trace, the tenth.

The search is a branch and bound of our own. No hour of a series needs more than it would with no buffer.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from burstline.planning.hour_ceilings import ceilings_above
from burstline.planning.question import Question, Replayer, covered_bps
from burstline.planning.segments import FEWEST_IN_A_PART, length, window_with_traffic
from burstline.progress import Progress
from burstline.times import HOUR_S
from burstline.traces import PacketTrace, SlotSeries, Trace

_MANY_HOURS_S = 3 * HOUR_S
_STRETCHES = 10
_STEPS = 12
"""An hour starts every five minutes, or with each slot if they are longer."""
_MOST_TRIED = 500
_ROUNDING = 1 + 1e-9


class Busiest(NamedTuple):
    start_s: float
    end_s: float
    trace: Trace
    need_bps: float


def busiest(trace: Trace, question: Question, progress: Progress, factor: float = 1.0) -> Busiest | None:
    """For the trace played `factor` times as fast. None if it is too short to divide."""
    hours = trace.duration_s >= _MANY_HOURS_S
    if not hours and length(trace) < _STRETCHES * FEWEST_IN_A_PART:
        return None
    span_s, steps = (HOUR_S, _STEPS) if hours else (trace.duration_s / _STRETCHES, 2)
    most: Busiest | None = None
    # A stretch that meets the target at `floor_bps` cannot raise the answer, not even by a step of its rounding.
    asked, floor_bps = question.stretched(factor), 0.0
    if isinstance(trace, SlotSeries):
        span = max(round(span_s / trace.slot_s), 1)
        span_s = span * trace.slot_s
        starts_s = _by_ceiling(trace, span, steps, question, lambda: floor_bps)
    else:
        starts_s = _by_packets(trace, span_s, steps)
    for start_s in starts_s:
        if part := window_with_traffic(trace, start_s, start_s + span_s):
            replayer = Replayer(part, progress)
            # Lasting traffic like this must keep up, which a replay into a large buffer would hide.
            keeping_up_bps = factor * question.kept_share * _mean_rate_bps(part, span_s)
            if not most or keeping_up_bps > most.need_bps or replayer.excess(floor_bps, asked) > 1:
                need_bps = max(replayer.monotone_capacity(question, factor), keeping_up_bps)
                if not most or need_bps > most.need_bps:
                    most = Busiest(start_s, start_s + span_s, part, need_bps)
                    floor_bps = covered_bps(need_bps) / factor
    return most


def mean_rate_bps(stretch: Busiest) -> float:
    return _mean_rate_bps(stretch.trace, stretch.end_s - stretch.start_s)


def _mean_rate_bps(part: Trace, span_s: float) -> float:
    return (part.mean_rate_bps or 0.0) * part.duration_s / span_s


def _by_packets(trace: PacketTrace, span_s: float, steps: int) -> Iterator[float]:
    """When each stretch starts, from the one with the most packets down."""
    starts_s = np.append(np.arange(0, trace.duration_s - span_s, span_s / steps), trace.duration_s - span_s)
    edges = np.searchsorted(
        trace.times_ns, trace.start_ns + (np.array([starts_s, starts_s + span_s]) * 1e9).astype(int)
    )
    return iter(starts_s[np.argsort(edges[0] - edges[1], kind="stable")].tolist())


def _by_ceiling(
    series: SlotSeries, span: int, steps: int, question: Question, floor_bps: Callable[[], float]
) -> Iterator[float]:
    """When each stretch starts, from the highest ceiling down, while that is above the floor."""
    loss = 0.0 if question.limits_waits or question.buffer.unlimited else question.target.max_loss_ratio or 0.0
    above = partial(ceilings_above, np.require(series.totals("bytes"), requirements="W"), span, -(-span // steps), loss)
    firsts, ceilings = above(0.0, True)
    if not firsts.size:
        return

    def floor() -> float:
        return floor_bps() / _ROUNDING * series.slot_s / 8

    yield int(firsts[-1]) * series.slot_s
    if ceilings[-1] > floor():
        firsts, ceilings = above(floor(), False)
        for place in np.argsort(-ceilings, kind="stable")[:_MOST_TRIED]:
            if ceilings[place] <= floor():
                return
            yield int(firsts[place]) * series.slot_s

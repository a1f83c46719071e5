"""The hour that needs the most capacity when it is replayed by itself; of a short trace, the tenth.

The search is a branch and bound of our own. No hour of a series needs more than it would with no buffer, which for a
loss ε is the greatest (S_k − ε·S) / k, where S_k is the sum of its k `highest` rates and S that of all.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from burstline.arrays import Floats
from burstline.planning.question import Question, Replayer
from burstline.planning.segments import FEWEST_IN_A_PART, length, window_with_traffic
from burstline.progress import Progress
from burstline.times import HOUR_S
from burstline.traces import SlotSeries, Trace

_MANY_HOURS_S = 3 * HOUR_S
_STRETCHES = 10
_STEPS = 12
"""An hour starts every five minutes, or with each slot if they are longer."""
_MOST_TRIED = 500
_BATCH_SLOTS = 1 << 22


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
    if isinstance(trace, SlotSeries):
        span = max(round(span_s / trace.slot_s), 1)
        step = math.ceil(span / steps)
        firsts = np.append(np.arange(0, trace.values.size - span, step), trace.values.size - span)
        rates = np.nan_to_num(trace.totals("bytes")) * 8 / trace.slot_s
        span_s, starts_s = span * trace.slot_s, firsts * trace.slot_s
        batches = np.array_split(firsts, firsts.size * span // _BATCH_SLOTS + 1)
        ceilings = np.concatenate([_ceilings(sliding_window_view(rates, span)[each], question) for each in batches])
    else:
        starts_s = np.append(np.arange(0, trace.duration_s - span_s, span_s / steps), trace.duration_s - span_s)
        edges = np.searchsorted(
            trace.times_ns, trace.start_ns + (np.array([starts_s, starts_s + span_s]) * 1e9).astype(int)
        )
        starts_s, ceilings = starts_s[np.argsort(edges[0] - edges[1], kind="stable")], np.full(starts_s.size, np.inf)
    most, asked = None, question.stretched(factor)
    order = np.argsort(-ceilings, kind="stable")[: _MOST_TRIED if isinstance(trace, SlotSeries) else None]
    for start_s, ceiling_bps in zip(starts_s[order].tolist(), ceilings[order].tolist(), strict=True):
        if most and factor * ceiling_bps <= most.need_bps:
            break
        if part := window_with_traffic(trace, start_s, start_s + span_s):
            replayer = Replayer(part, progress)
            # Lasting traffic like this must keep up, which a replay into a large buffer would hide.
            keeping_up_bps = factor * question.kept_share * _mean_rate_bps(part, span_s)
            if not most or keeping_up_bps > most.need_bps or replayer.excess(most.need_bps / factor, asked) > 1:
                need_bps = max(replayer.monotone_capacity(question, factor), keeping_up_bps)
                if not most or need_bps > most.need_bps:
                    most = Busiest(start_s, start_s + span_s, part, need_bps)
    return most


def mean_rate_bps(stretch: Busiest) -> float:
    return _mean_rate_bps(stretch.trace, stretch.end_s - stretch.start_s)


def _mean_rate_bps(part: Trace, span_s: float) -> float:
    return (part.mean_rate_bps or 0.0) * part.duration_s / span_s


def _ceilings(windows: Floats, question: Question) -> Floats:
    """For each row of rates, what it needs with no buffer at all, which is the most that it can need."""
    if question.limits_waits or question.buffer.unlimited:
        return windows.max(axis=1) * 1.002
    # With the k highest slots overflowing, the capacity is their sum less the allowed loss, over k.
    highest = np.cumsum(-np.sort(-windows, axis=1), axis=1)
    allowed = (question.target.max_loss_ratio or 0.0) * highest[:, -1:]
    return ((highest - allowed) / np.arange(1, windows.shape[1] + 1)).max(axis=1) * 1.002

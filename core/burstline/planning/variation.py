"""How the need varies within the trace, and what that says about traffic yet to come."""

from itertools import pairwise

import numpy as np

from burstline.arrays import Floats
from burstline.errors import InputError
from burstline.planning.question import Question, Replayer
from burstline.planning.results import Stretch
from burstline.progress import Progress
from burstline.traces import PacketTrace, SlotSeries, Trace

STRETCHES = 10

_MOST_HALVINGS = 5
_FEWEST_IN_A_PART = 4


def busiest(trace: Trace, question: Question, replay_bps: float, progress: Progress) -> Stretch | None:
    """Of stretches that overlap by half. One that starts empty may seem to need less than the whole, and does not."""
    if _length(trace) < STRETCHES * _FEWEST_IN_A_PART:
        return None
    edges_s = np.linspace(0, trace.duration_s, 2 * STRETCHES + 1)
    if isinstance(trace, SlotSeries):
        edges_s = np.rint(edges_s / trace.slot_s) * trace.slot_s
    stretches = []
    for start_s, end_s in zip(edges_s[:-2].tolist(), edges_s[2:].tolist(), strict=True):
        try:
            part = trace.window(start_s, end_s if end_s < trace.duration_s else None)
        except InputError:
            continue
        if need_bps := _part_need(part, question, replay_bps, progress):
            rate_bps = (part.mean_rate_bps or 0.0) * part.duration_s / (end_s - start_s)
            stretches.append(Stretch(start_s=start_s, end_s=end_s, mean_rate_bps=rate_bps, capacity_bps=need_bps))
    most = max(stretches, key=lambda stretch: stretch.capacity_bps, default=None)
    return most and most.model_copy(update={"capacity_bps": max(most.capacity_bps, replay_bps)})


def part_needs(trace: Trace, question: Question, guess_bps: float, progress: Progress) -> list[Floats]:
    """What each half needs, each quarter, and so on; NaN for a part that has no answer."""
    levels, length = [], _length(trace)
    for halvings in range(1, min(_MOST_HALVINGS, (length // _FEWEST_IN_A_PART).bit_length() - 1) + 1):
        edges = np.linspace(0, length, 2**halvings + 1).astype(int)
        parts = (_part(trace, first, end) for first, end in pairwise(edges.tolist()))
        levels.append(
            np.array([(part and _part_need(part, question, guess_bps, progress)) or np.nan for part in parts])
        )
    return levels


def _length(trace: Trace) -> int:
    return trace.packets if isinstance(trace, PacketTrace) else trace.values.size


def _part(trace: Trace, first: int, end: int) -> Trace | None:
    if isinstance(trace, PacketTrace):
        return PacketTrace(trace.times_ns[first:end], trace.require_sizes()[first:end])
    measured = not np.isnan(trace.values[first:end]).all()
    return trace.window(first * trace.slot_s, end * trace.slot_s) if measured else None


def _part_need(part: Trace, question: Question, guess_bps: float, progress: Progress) -> float | None:
    """No less than traffic like this part needs to keep up, which a short replay into a large buffer would hide."""
    if not part.mean_rate_bps:
        return None
    return Replayer(part, progress).need(question, guess_bps, 1 - (question.target.max_loss_ratio or 0.0))


def interval_factors(whole_bps: float, levels: list[Floats]) -> tuple[float, float]:
    spread = np.nanstd(np.log(levels[min(2, len(levels) - 1)]), ddof=1) / 1.7 if levels else 0.5
    return float(np.exp(-2 * spread)), float(np.exp(2 * spread))

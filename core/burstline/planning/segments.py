"""What the parts of a trace need, each by itself."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from burstline.arrays import Floats
from burstline.errors import InputError
from burstline.planning.needs_by_row import Rows
from burstline.planning.question import Question, Replayer
from burstline.progress import Progress
from burstline.queueing.sample_path.batched import measured_bytes
from burstline.traces import PacketTrace, Trace

FEWEST_IN_A_PART = 4


def length(trace: Trace) -> int:
    """In packets or slots."""
    return trace.packets if isinstance(trace, PacketTrace) else trace.values.size


def window_with_traffic(trace: Trace, start_s: float, end_s: float) -> Trace | None:
    try:
        part = trace.window(start_s, end_s if end_s < trace.duration_s else None)
    except InputError:
        return None
    return part if part.mean_rate_bps else None


def equal_parts(trace: Trace, parts: int) -> Iterator[Trace]:
    """Those that hold traffic; none if they would be tiny."""
    if length(trace) < parts * FEWEST_IN_A_PART:
        return
    for first, end in pairwise(np.linspace(0, length(trace), parts + 1).astype(int).tolist()):
        if isinstance(trace, PacketTrace):
            if (packets := PacketTrace(trace.times_ns[first:end], trace.require_sizes()[first:end])).mean_rate_bps:
                yield packets
        elif slots := window_with_traffic(trace, first * trace.slot_s, end * trace.slot_s):
            yield slots


def part_needs(parts: Iterable[Trace], question: Question, guess_bps: float, progress: Progress) -> Floats:
    """For those that have an answer.

    None is less than such traffic needs to keep up, which a short replay into a large buffer would hide.
    """
    needs = (_part_need(part, question, guess_bps, progress) for part in parts)
    return np.array([need for need in needs if need])


def _part_need(part: Trace, question: Question, guess_bps: float, progress: Progress) -> float | None:
    if isinstance(part, PacketTrace):
        return Replayer(part, progress).required_capacity(question, guess_bps, question.kept_share)
    progress(0.0, "replaying")
    return Rows(measured_bytes(part)[None], part.slot_s, part.packet_bytes, question).together_bps(guess_bps)

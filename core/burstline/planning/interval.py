"""A 90% interval for what traffic like the trace needs in the long run, by batch means.

Two things make a trace's own need differ from that. It is one sample: the spread between its parts, scaled down to its
whole length, says by how much. And it lacks the bursts that are too rare to have occurred in it, which only raises the
need. Self-similar traffic has busier periods than a short trace shows, so its interval leans upward. The constants
were set by the coverage of traces from known models.

With k parts, the relative variance of the need is var(`needs` / `need_bps`) / (k^(2−2H) − 1), where 1 − H is `decay`.
The interval is a multiple of its root (`spread`) on the log scale. That scaling and the allowance for unseen bursts are
our own.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from burstline.planning.memory import long_memory, settling
from burstline.planning.question import Question, Replayer
from burstline.planning.segments import equal_parts, part_needs
from burstline.planning.transfers import Transfers
from burstline.queueing.link import Buffer
from burstline.traces import Trace

_PARTS, _PARTS_OF_IDLE = (4, 8, 16), (8,)
"""The interval of idle traffic rests mostly on drawn transfers, which take the time of the other cuts."""
_SPREADS_BELOW, _SPREADS_ABOVE = (1.8, 1.25), (2.15, 5.25)
"""For traffic with a short memory, and with a long one."""
_UNKNOWN_SPREAD, _WIDEST_SPREAD, _NO_SPREAD = 0.5, 1.5, 0.003
_WIDEST_MARGIN = 3.5
_FEW_OVERFLOWS = 0.15
_FEWEST_PACKETS = 5
_DOUBT_OF_A_RISE = 0.3


class Margins(NamedTuple):
    """How far an interval reaches below and above its figure, in logarithms."""

    below: float
    above: float

    @classmethod
    def between(cls, low: float, middle: float, high: float) -> "Margins":
        return cls(max(math.log(middle / low), 0.0), max(math.log(high / middle), 0.0))

    def plus(self, other: "Margins") -> "Margins":
        """With an independent cause of doubt."""
        return Margins(math.hypot(self.below, other.below), math.hypot(self.above, other.above))

    def around(self, figure: float) -> tuple[float, float]:
        return figure * math.exp(-self.below), figure * math.exp(self.above)


def margins(
    replayer: Replayer,
    question: Question,
    need_bps: float,
    rise: float = 0.0,
    like_days: Sequence[Trace] = (),
    transfers: Transfers | None = None,
) -> Margins:
    """Around the trace's own `need_bps`, or around a figure that a model put higher by the logarithm `rise`.

    `like_days` are the parts to compare where the traffic has a daily cycle, and `transfers` those of an idle series.
    """
    by_day = np.log(part_needs(like_days, question, need_bps, replayer.progress))
    if by_day.size > 1:
        student = stdtrit(max(by_day.size - 1, 2), 0.95) / ndtri(0.95)
        spread, memory = float(student * by_day.std(ddof=1)) / math.sqrt(by_day.size), 0.0
    else:
        cuts = _PARTS_OF_IDLE if transfers else _PARTS
        spread, memory = _spread(replayer, question, need_bps, cuts), long_memory(replayer.trace)
    below, above = (spread * (short + memory * (long - short)) for short, long in (_SPREADS_BELOW, _SPREADS_ABOVE))
    # Where every part needs just the same, bursts have a bound and the trace has shown it.
    unseen = max(_unseen_bursts(replayer, question, need_bps) * min(spread / _NO_SPREAD, 1.0) - rise, 0.0)
    if transfers:
        replayer.progress(0.0, "drawing other transfers")
        unseen = math.hypot(unseen, transfers.unseen(question, need_bps))
    doubt = _DOUBT_OF_A_RISE * rise
    return Margins(below, min(above, _WIDEST_MARGIN)).plus(Margins(doubt, math.hypot(unseen, doubt)))


def _spread(replayer: Replayer, question: Question, need_bps: float, cuts: Sequence[int]) -> float:
    """The relative standard deviation of the need, between traces as long as this one.

    A part 1/k as long has k^(2·decay) times the variance, and the parts share that of the whole, which so is unseen.
    """
    decay, variances = settling(replayer.trace), []
    for parts in cuts:
        needs = part_needs(equal_parts(replayer.trace, parts), question, need_bps, replayer.progress)
        if needs.size > 1:
            variances.append(np.var(needs / need_bps) / (parts ** (2 * decay) - 1))
    return min(math.sqrt(np.mean(variances)), _WIDEST_SPREAD) if variances else _UNKNOWN_SPREAD


def _unseen_bursts(replayer: Replayer, question: Question, need_bps: float) -> float:
    """The rise in the log of the need if bursts were longer, which is as if the buffer were smaller.

    Where all the loss allowed is a small part of one buffer, the need was set by the single worst burst, and bursts up
    to three times as long are allowed for. Where it is many buffers, the trace has shown enough of them.
    """
    trace, (target, buffer) = replayer.trace, question
    if target.max_loss_ratio is None or buffer.unlimited:
        return 0.0
    size_bytes = buffer.limit_bytes(need_bps)
    if buffer.buffer_packets:
        size_bytes = buffer.buffer_packets * replayer.mean_rate_bps / 8 / (trace.packet_rate_pps or math.inf)
    overflows = target.max_loss_ratio * replayer.mean_rate_bps / 8 * trace.duration_s / size_bytes
    shrunk_bytes = size_bytes / (1 + 2 / (1 + overflows / _FEW_OVERFLOWS))
    # Near the size of a packet, a smaller buffer stands for larger packets and not for longer bursts.
    share = min(max(shrunk_bytes, _FEWEST_PACKETS * replayer.solver.largest_packet_bytes()) / size_bytes, 1.0)
    if buffer.buffer_packets:
        smaller = Buffer(buffer_packets=math.ceil(buffer.buffer_packets * share))
    else:
        smaller = Buffer(**{name: size * share for name, size in buffer.model_dump(exclude_none=True).items()})
    more_bps = replayer.required_capacity(Question(target, smaller), need_bps, question.kept_share)
    return min(max(math.log(more_bps / need_bps), 0.0), math.log(3)) if more_bps else math.log(3)

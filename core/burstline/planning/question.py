"""A target and a buffer, and what replay says of them."""

import copy
from typing import NamedTuple

from burstline.bursts import BurstProfile
from burstline.bursts.solver import BurstSolver
from burstline.errors import UnreachableTargetError
from burstline.planning.results import Outcome
from burstline.progress import Progress
from burstline.queueing.choice import choose_solver
from burstline.queueing.link import Buffer, Target
from burstline.queueing.options import QueueOptions
from burstline.queueing.results import quantile_key
from burstline.queueing.search import ladder_bracket, least_meeting
from burstline.queueing.sizers import CapacitySizer
from burstline.queueing.solver import CAPACITY_RANGE_BPS, Measures, Solver, check_capacity
from burstline.traces import PacketTrace, SlotSeries, Trace

SIZING_TOLERANCE = 1e-3
_OPTIONS = QueueOptions()
_FEWEST_EVENTS = 10
_TOLERANCE = 2e-3
_HALVINGS = 17
"""Of the whole range of capacities, which leaves steps of 0.05%."""
_CLEARANCE = 1 + SIZING_TOLERANCE
"""A plan must not fall below the answer of a sizing."""


class Question(NamedTuple):
    target: Target
    buffer: Buffer

    @property
    def limits_waits(self) -> bool:
        return self.target.max_mean_wait_s is not None or self.target.max_wait is not None

    @property
    def kept_share(self) -> float:
        """Lasting traffic needs at least this share of its mean rate, if what is lost is of the mean size."""
        return 1 - (self.target.max_loss_ratio or 0.0)

    @property
    def rarest_share(self) -> float:
        """The smallest share of the traffic that the target lets be dropped or late; 1 if it names none."""
        loss_ratio = None if self.buffer.unlimited else self.target.max_loss_ratio
        late = 1 - self.target.max_wait.quantile if self.target.max_wait else 1.0
        return min(1.0 if loss_ratio is None else loss_ratio, late)

    def shown_by(self, trace: Trace) -> bool:
        """Whether the trace is long enough for the target to be missed in it a few times."""
        return self.rarest_share == 1 or self.rarest_share >= least_share_shown(trace)

    def sized_bps(self, solver: Solver, progress: Progress) -> float:
        """The capacity that `size_capacity` finds with this solver."""
        return CapacitySizer(self.target, self.buffer, SIZING_TOLERANCE).capacity_bps(solver, progress)

    def stretched(self, factor: float) -> "Question":
        """Traffic played `factor` times as fast needs `factor` times what it needs, as it is, for this question."""
        target, buffer = self.target.model_dump(), self.buffer.model_dump()
        for fields, name in ((target, "max_mean_wait_s"), (target["max_wait"], "wait_s"), (buffer, "buffer_s")):
            if fields and fields[name] is not None:
                fields[name] *= factor
        return Question(Target(**target), self.buffer.model_copy(update=buffer))


def least_share_shown(trace: Trace) -> float:
    """Ten packets, or a tenth of a slot: a fluid overflows by parts of a slot."""
    return _FEWEST_EVENTS / trace.packets if isinstance(trace, PacketTrace) else 0.1 / trace.values.size


def covered_bps(answer_bps: float) -> float:
    """Traffic that needs no more than this has a `monotone_capacity` of at most `answer_bps`."""
    return ladder_bracket(lambda bps: bps > answer_bps, *CAPACITY_RANGE_BPS, _HALVINGS)[0] / _CLEARANCE


class Replayer:
    """One trace, ready to be replayed through many links; a series, with a capture's `bursts` in it if given."""

    def __init__(self, trace: Trace, progress: Progress, bursts: BurstProfile | None = None) -> None:
        self.trace, self.progress, self.bursts = trace, progress, bursts
        self.solver: Solver
        if bursts and isinstance(trace, SlotSeries):
            self.solver = BurstSolver(bursts, trace, _OPTIONS)
        else:
            self.solver = choose_solver(trace, _OPTIONS)
        self.mean_rate_bps = self.solver.mean_rate_bps

    def reporting_to(self, progress: Progress) -> "Replayer":
        """A twin that shares what was prepared."""
        twin = copy.copy(self)
        twin.progress = progress
        return twin

    def excess(self, capacity_bps: float, question: Question) -> float:
        """1 or less meets the target."""
        if not self.solver.is_stable(capacity_bps, question.buffer):
            return float("inf")
        return self.solver.excess(capacity_bps, question.buffer, question.target, self.progress)

    def required_capacity(
        self,
        question: Question,
        guess_bps: float,
        least_share: float = 1e-6,
        tolerance: float = _TOLERANCE,
        spread: float = 1.2,
    ) -> float | None:
        """The least capacity that meets the target, from `least_share` of the mean rate up; None if none does."""
        if not self.mean_rate_bps:
            # A model's sample of a trickle may hold no packet.
            return None
        lowest = self.mean_rate_bps * (1 + _TOLERANCE / 2 if question.buffer.unlimited else least_share)
        return least_meeting(
            lambda capacity_bps: self.excess(capacity_bps, question),
            guess_bps,
            lowest,
            self.mean_rate_bps * 1e9,
            tolerance=tolerance,
            spread=spread,
        )

    def monotone_capacity(self, question: Question, factor: float = 1.0) -> float:
        """The least capacity for the trace played `factor` times as fast, by bisection.

        Its trials do not depend on the question, so a harder question never gets less, not even by rounding or where
        loss wavers with the capacity.
        """
        asked = question.stretched(factor)

        def meets(bps: float) -> bool:
            return all(self.excess(each / factor, asked) <= 1 for each in (bps / _CLEARANCE, bps))

        _, high = ladder_bracket(meets, *CAPACITY_RANGE_BPS, _HALVINGS)
        if high == CAPACITY_RANGE_BPS[1]:
            raise UnreachableTargetError(f"No capacity meets the target with {factor:g} times the traffic. Loosen it.")
        return high

    def outcome(self, capacity_bps: float, question: Question, vouched_bps: float) -> Outcome:
        """Only a link of `vouched_bps` or more is said to meet the target."""
        quantiles = [question.target.max_wait.quantile] if question.target.max_wait else []
        check_capacity(capacity_bps)
        queue = Measures()
        if self.solver.is_stable(capacity_bps, question.buffer):
            solver = self.solver.with_wait_quantiles(quantiles)
            queue = solver.loss_and_waits(capacity_bps, question.buffer, self.progress)
        waits, missed = queue.get("wait_quantiles_s"), self.excess(capacity_bps, question) > 1
        unproven = not missed and capacity_bps < vouched_bps
        return Outcome(
            loss_ratio=queue.get("loss_ratio"),
            mean_wait_s=queue.get("mean_wait_s"),
            quantile_wait_s=waits[quantile_key(quantiles[0])] if waits and quantiles else None,
            meets_target=not (missed or unproven),
            unproven=unproven,
        )

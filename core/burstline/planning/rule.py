"""The one rule for the recommendation.

It is the least capacity at which replay meets the target and the link keeps up with the mean rate. Where the target
is stricter than the trace shows, a trusted model carries it on from there; with none, it is a lower bound. A capture
of bursts, and the busiest hour if asked for, can each only raise it. Every part is monotone in the target, the buffer
and the growth, and so is their maximum.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from burstline.bursts import BurstProfile, BurstSizing, capacity_with_bursts, utilization_with_bursts
from burstline.bursts.capacity import least_capacity_bps, sized
from burstline.bursts.solver import BurstSolver
from burstline.planning.busy_hour import Busiest, busiest
from burstline.planning.extrapolation import Extrapolator, Step
from burstline.planning.question import Question, Replayer
from burstline.planning.results import Extrapolation, LowerBoundReason
from burstline.progress import Progress
from burstline.queueing.link import Buffer, Target, WaitLimit
from burstline.traces import SlotSeries, Trace

STRICTEST = 1e-12
"""The rarest loss that a model is asked about. A stricter target needs at least as much."""
_NUDGE = 1.002
_ANY_HOUR = Question(Target(max_loss_ratio=1e-2), Buffer(buffer_bytes=1))
"""Picks the hour that a capture's bursts are put into. The plan's own question would change hours, and jump."""


class Need(NamedTuple):
    capacity_bps: float
    replay_bps: float
    """Of the whole trace alone, and enough to keep up with it."""
    counters_bps: float
    """`capacity_bps` without a capture's bursts."""
    extrapolation: Extrapolation | None
    lower_bound_reason: LowerBoundReason | None
    bursts: BurstSizing | None = None
    """Of the whole trace, with its interval and warnings, where the need was asked for in full."""


@dataclass(frozen=True)
class Rule:
    trace: Trace
    question: Question
    progress: Progress
    extrapolator: Extrapolator | None = None
    bursts: BurstProfile | None = None
    busy_hour: bool = False
    _hours: dict[tuple[Question, float], Busiest | None] = field(default_factory=dict, init=False, compare=False)

    def on(self, trace: Trace) -> "Rule":
        return replace(self, trace=trace)

    @cached_property
    def replayer(self) -> Replayer:
        """Of the trace alone."""
        return Replayer(self.trace, self.progress)

    @cached_property
    def link(self) -> Replayer:
        """Of all that the link carries: the trace, with the capture's bursts in it if there is one."""
        return Replayer(self.trace, self.progress, self.bursts) if self.bursts else self.replayer

    def need(self, factor: float = 1.0, *, in_full: bool = False) -> Need:
        """For the trace played `factor` times as fast."""
        if not self.grows_in_proportion:
            return self._need(factor, in_full)
        capacity_bps, replay_bps, counters_bps = (factor * each for each in self.today[:3])
        return self.today._replace(capacity_bps=capacity_bps, replay_bps=replay_bps, counters_bps=counters_bps)

    @cached_property
    def today(self) -> Need:
        return self._need(1.0, in_full=True)

    @property
    def grows_in_proportion(self) -> bool:
        """It does unless the question holds a time, or bursts keep their own pace."""
        return not self.bursts and self.question.stretched(2.0) == self.question

    def _need(self, factor: float, in_full: bool) -> Need:
        question, replayer = self.question, self.replayer
        replay_bps = max(
            replayer.monotone_capacity(question, factor), factor * question.kept_share * replayer.mean_rate_bps
        )
        steps = list(self._steps(replayer, factor))
        capacity_bps = max([replay_bps, *(step.capacity_bps for step in steps)])
        if self.busy_hour and (hour := self._hour(question, factor)):
            capacity_bps = max(capacity_bps, hour.need_bps)
        # With mixed sizes, a slightly faster link can drop a few packets more.
        while replayer.excess(capacity_bps / factor, question.stretched(factor)) > 1:
            capacity_bps *= _NUDGE
        if self.bursts:
            solver = self._burst_solver(factor)
            sizing = sized(solver, *question) if in_full else None
            bursts_bps = sizing.capacity_bps if sizing else least_capacity_bps(solver, *question)
            if self.busy_hour and (hour := self._hour(_ANY_HOUR)):
                bursts_bps = max(bursts_bps, self._with_bursts(hour.trace, factor))
            return Need(max(capacity_bps, bursts_bps), replay_bps, capacity_bps, None, None, sizing)
        reason: LowerBoundReason | None = "slot_averages" if isinstance(self.trace, SlotSeries) else None
        if not reason and not (question.shown_by(self.trace) or all(step.extrapolation for step in steps)):
            reason = "beyond_trace"
        extrapolation = max(steps, key=lambda step: step.capacity_bps).extrapolation if steps and not reason else None
        return Need(capacity_bps, replay_bps, capacity_bps, extrapolation, reason)

    def busiest(self) -> Busiest | None:
        if not self.bursts:
            return self._hour(self.question)
        hour = self._hour(_ANY_HOUR)
        return hour and hour._replace(need_bps=self._with_bursts(hour.trace, 1.0))

    def safe_utilization(self, capacity_bps: float) -> float:
        solver, (target, buffer) = self._burst_solver(1.0), self.question
        return utilization_with_bursts(solver.profile, capacity_bps, target, solver.in_bytes(buffer))

    def _hour(self, question: Question, factor: float = 1.0) -> Busiest | None:
        if (question, factor) not in self._hours:
            self._hours[question, factor] = busiest(self.trace, question, self.progress, factor)
        return self._hours[question, factor]

    def _burst_solver(self, factor: float) -> BurstSolver:
        assert isinstance(self.link.solver, BurstSolver)
        self.progress(0.0, "adding the capture's bursts")
        return self.link.solver if factor == 1 else self.link.solver.grown(factor)

    def _with_bursts(self, series: Trace, factor: float) -> float:
        assert self.bursts and isinstance(series, SlotSeries)
        self.progress(0.0, "adding the capture's bursts")
        return capacity_with_bursts(self.bursts, series, *self.question, growth=factor)

    def _steps(self, replayer: Replayer, factor: float) -> Iterator[Step]:
        """One for each limit of the target that is stricter than a packet trace shows."""
        (target, buffer), extrapolator = self.question, self.extrapolator
        if extrapolator is None:
            return
        limits: list[tuple[float, Target, bool]] = []
        if target.max_loss_ratio is not None and not buffer.unlimited:
            shown = Target(max_loss_ratio=extrapolator.shown)
            limits.append((target.max_loss_ratio, shown, buffer.buffer_s is not None))
        if wait := target.max_wait:
            shown = Target(max_wait=WaitLimit(quantile=1 - extrapolator.shown, wait_s=wait.wait_s))
            limits.append((1 - wait.quantile, shown, True))
        for share, shown, in_seconds in limits:
            if share < extrapolator.shown:
                shown_bps = replayer.monotone_capacity(Question(shown, buffer), factor) / factor
                # No model can promise no loss at all, but that needs no less than any loss that it can.
                step = extrapolator.step(shown_bps, max(share, STRICTEST), in_seconds)
                most_bps = _never_late_bps(shown, buffer, replayer.solver.largest_packet_bytes())
                yield Step(
                    min(factor * step.capacity_bps, most_bps), step.extrapolation if share >= STRICTEST else None
                )


def _never_late_bps(target: Target, buffer: Buffer, largest_bytes: float) -> float:
    """The capacity that sends a full buffer within the wait allowed."""
    if not (target.max_wait and target.max_wait.wait_s):
        return math.inf
    held_bytes = buffer.buffer_bytes or (buffer.buffer_packets or math.inf) * largest_bytes
    return 8 * held_bytes / target.max_wait.wait_s

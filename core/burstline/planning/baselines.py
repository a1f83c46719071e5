"""The two ways in which links are usually sized, and what their answers would do on replay."""

import math
from contextlib import suppress
from functools import partial

from burstline.errors import BurstlineError
from burstline.fitting.table import fit
from burstline.fitting.validation_grid import in_bytes
from burstline.planning.question import Question, Replayer
from burstline.planning.results import Baseline
from burstline.progress import Progress
from burstline.queueing.analytic.dispatch import NoMethodError
from burstline.queueing.analytic.md1 import MD1
from burstline.queueing.choice import choose_solver
from burstline.queueing.options import QueueOptions
from burstline.queueing.search import least_meeting
from burstline.queueing.sizing import size_capacity
from burstline.queueing.solver import CAPACITY_RANGE_BPS, Solver
from burstline.statistics.packet_size import assumed_packet_bytes
from burstline.statistics.quantiles import quantile
from burstline.statistics.slotting import round_slot_s
from burstline.times import DAY_S, HOUR_S
from burstline.traces import SlotSeries, Trace

BILLING_SAMPLE_S = 300.0
_FEWEST_SAMPLES = 20
_UNITS = ((DAY_S, "day"), (HOUR_S, "hour"), (60, "minute"))


def baselines(
    replayer: Replayer, question: Question, poisson_bps: float | None, replay_bps: float, vouched_bps: float
) -> list[Baseline]:
    poisson = poisson_bps, "Poisson arrivals at the mean rate, sized for the same target"
    answers = {"poisson": poisson, "percentile_95": _percentile(replayer.trace)}
    return [
        Baseline.model_validate(
            {
                "name": name,
                "description": description,
                "capacity_bps": capacity_bps,
                "error": capacity_bps / replay_bps - 1,
                "replayed": replayer.outcome(capacity_bps, question, vouched_bps),
            }
        )
        for name, (capacity_bps, description) in answers.items()
        if capacity_bps and capacity_bps >= CAPACITY_RANGE_BPS[0]
    ]


def poisson_capacity(replayer: Replayer, question: Question, seed: int) -> float | None:
    """No answer where Poisson traffic cannot meet the target, as with no loss at all."""
    trace, mean_bps, progress = replayer.trace, replayer.mean_rate_bps, replayer.progress
    if question.target.max_loss_ratio == 0 and not question.buffer.unlimited:
        return None
    with suppress(BurstlineError):
        if isinstance(trace, SlotSeries):
            size = trace.packet_bytes or assumed_packet_bytes(trace)
            with suppress(NoMethodError):
                solver = MD1(mean_bps, size)
                if _limits_loss_alone(question):
                    return _for_loss(solver, question, size, progress)
                return question.sized_bps(solver, progress)
        model = fit(in_bytes(trace), "poisson", check=False).model
        if _limits_loss_alone(question):
            assert model.packet_rate_pps
            mean_bytes = mean_bps / 8 / model.packet_rate_pps
            return _for_loss(choose_solver(model, QueueOptions(), seed), question, mean_bytes, progress)
        return size_capacity(model, *question, seed=seed, progress=progress).capacity_bps
    return None


def _limits_loss_alone(question: Question) -> bool:
    return not (question.limits_waits or question.buffer.unlimited)


def _for_loss(solver: Solver, question: Question, packet_bytes: float, progress: Progress) -> float | None:
    """A diffusion comes close, and the search then takes a few solves in place of a dozen."""
    (target, buffer), mean_bps = question, solver.mean_rate_bps
    assert target.max_loss_ratio
    held = buffer.buffer_packets or buffer.limit_bytes(mean_bps) / packet_bytes
    spare = math.log1p(1 / (2 * held * target.max_loss_ratio)) / (2 * held)
    excess = partial(solver.excess, buffer=buffer, target=target, progress=progress)
    lowest = mean_bps * question.kept_share
    return least_meeting(excess, lowest * (1 + spare), lowest / 10, 1e9 * mean_bps, spread=1.001 + min(spare, 1.0))


def _percentile(trace: Trace) -> tuple[float, str]:
    """Of 5-minute averages, as in billing; of about a hundred shorter ones if the trace holds too few."""
    sample_s = BILLING_SAMPLE_S
    if trace.duration_s < _FEWEST_SAMPLES * sample_s:
        sample_s = min(round_slot_s(trace.duration_s / 200), trace.duration_s)
    if isinstance(trace, SlotSeries):
        # One missing slot voids a longer sample, so a series with many gaps keeps its own slots.
        whole = trace.missing_slots * sample_s < trace.duration_s / 2
        sample_s = trace.slot_s * (max(round(sample_s / trace.slot_s), 1) if whole else 1)
    rate_bps = 8 * quantile(trace.slotted(sample_s, "bytes").values, 0.95, "inverted_cdf") / sample_s
    unit_s, unit = next(((each, name) for each, name in _UNITS if sample_s % each == 0), (1, "second"))
    length = f"{sample_s / unit_s:g}-{unit}"
    return rate_bps, f"The 95th percentile of {length} averages"

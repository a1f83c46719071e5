"""From traces and a target to a plan."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, Unpack

from burstline import __version__
from burstline.bursts import Bursts, burst_profile
from burstline.models.base import Model
from burstline.planning import recommendation, traffic
from burstline.planning.baselines import baselines, poisson_capacity
from burstline.planning.curves import queue_curves
from burstline.planning.extrapolation import Extrapolator
from burstline.planning.growth import horizon_of
from burstline.planning.history import history_of
from burstline.planning.inputs import Traces, unpacked, with_bursts
from burstline.planning.likeness import likeness
from burstline.planning.modelling import Models, fitted_models, with_answers
from burstline.planning.options import PlanArguments, PlanOptions
from burstline.planning.overlay import merge
from burstline.planning.question import Question
from burstline.planning.results import Plan
from burstline.planning.rule import Rule
from burstline.planning.typical import typical_day, typical_week
from burstline.planning.warnings import plan_warnings, unsteadiness
from burstline.progress import Progress, monotone, no_progress, open_ended, portion
from burstline.queueing.link import UNLIMITED, Buffer, Target
from burstline.traces import PacketTrace
from burstline.traces.summary import ReadSummary


class Planned(NamedTuple):
    """What `plan` returns: the `plan`, and the `model` that was fitted."""

    plan: Plan
    model: Model | None
    """Of the traffic as measured. None if no method could fit it, and with `bursts` unless a `method` is named."""


def plan(
    traces: Traces,
    target: Target,
    buffer: Buffer = UNLIMITED,
    *,
    bursts: Bursts | None = None,
    readings: Sequence[ReadSummary] = (),
    seed: int = 0,
    progress: Progress = no_progress,
    **options: Unpack[PlanArguments],
) -> Planned:
    """Find the capacity that one link needs for measured traffic, and how sure that is.

    Parameters
    ----------
    traces
        A trace, or several that share the link. Give what `read_trace` returns in place of its `trace`, and the plan
        also says how the file was read and repeats its warnings.
    target, buffer
        The limits on loss and wait, and the link's buffer.
    bursts
        With counters or flow records: a short capture, or its `burst_profile`, that shows the bursts within a slot.
    readings
        How the traces were read, for traces that come from a store and not from `read_trace`.
    seed
        The same arguments and seed give the same plan.
    progress
        Is given the fraction done and the stage, and may raise to stop the work.
    growth, horizon_days
        Plan for this many times the traffic, or for what is forecast within this many days.
    busy_hour
        Make the target hold within the busiest hour too.
    time_zone
        That of the plan's days and dates. By default the one in which the file was read, or UTC.
    present_capacity_bps, link_speeds_bps
        The link as it is, and the speeds that can be bought.
    method, align
        One fitting method in place of `auto`, and how several traces are laid over each other.

    Returns
    -------
    Planned
        The `plan`, and the `model` that was fitted. If `plan.lower_bound`, the link needs at least `capacity_bps`.

    Raises
    ------
    UnreachableTargetError
        If no capacity meets the target with this buffer.
    InputError
        If an option is out of range, or the traffic has no rate in bytes.

    Examples
    --------
    >>> import numpy as np, burstline
    >>> hourly_bytes = np.tile([1e11] * 20 + [4.5e11] * 4, 7)
    >>> series = burstline.SlotSeries(hourly_bytes, 3600, "bytes")
    >>> made = burstline.plan(series, burstline.Target(max_loss_ratio=1e-4), burstline.Buffer(buffer_bytes=1e6)).plan
    >>> round(made.capacity_bps / 1e9, 2), made.lower_bound, made.cycles
    (1.0, True, ['daily'])
    """
    settings, progress = PlanOptions.checked(options), monotone(progress)
    given = unpacked(traces, readings)
    time_zone, question = settings.time_zone or given.time_zone, Question(target, buffer)
    profile = None if bursts is None else burst_profile(bursts, progress=portion(progress, 0.0, 0.2))
    merged = merge(with_bursts(given.traces, profile, buffer), settings.align)
    history, windows = history_of(merged.trace, time_zone), traffic.peak_windows(merged.trace)
    trace, horizon, change = history.trace, horizon_of(history, settings, time_zone), unsteadiness(history, windows)
    working = open_ended(portion(progress, 0.65, 0.88))
    rule = Rule(trace, question, working, None, profile, settings.busy_hour)
    replay_bps = question.sized_bps(rule.replayer.solver, portion(progress, 0.0, 0.03))
    # A model of slot averages says nothing of a capture's bursts, and would take most of the time.
    models = Models([], {})
    if not profile or settings.method != "auto":
        models = fitted_models(trace, settings.method, seed, portion(progress, 0.03, 0.65))

    if isinstance(trace, PacketTrace):
        rule = replace(rule, extrapolator=Extrapolator(trace, models.entries, working))
    understated = any(reading.may_understate for reading in given.readings)
    asked = recommendation.Asked(rule, history, settings, horizon, change is None, understated, seed)
    replayer, today_bps = rule.link, rule.today.capacity_bps
    fields, burst_warnings = recommendation.headline(asked, replay_bps)
    poisson_bps = poisson_capacity(replayer, question, seed)
    entries = with_answers(models.entries, replayer, question, rule.today.replay_bps, poisson_bps, seed)
    best = next((entry for entry in entries if entry.fit), None)
    model_bps = best.candidate.capacity_bps if best else None
    result = Plan(
        **fields,
        model_capacity_bps=model_bps and model_bps * (fields["capacity_bps"] / today_bps),
        warnings=[],
        busy_hour=settings.busy_hour,
        recent=recommendation.recent_level(asked),
        without_episodes=recommendation.answer_without_episodes(asked, windows),
        forecast=horizon.forecast if horizon else None,
        readings=given.readings,
        target=target,
        buffer=buffer,
        traffic=traffic.summary(merged, len(given.traces), windows, history.clock),
        replayed=replayer.outcome(today_bps, question, asked.vouched_bps),
        busiest=recommendation.busiest_stretch(asked),
        baselines=baselines(replayer, question, poisson_bps, today_bps if profile else replay_bps, asked.vouched_bps),
        candidates=[entry.candidate for entry in entries],
        time_zone=time_zone,
        cycles=history.days.cycles if history.days else [],
        typical_day=typical_day(trace, history.clock.later(history.start_s)),
        typical_week=typical_week(trace, history.clock.later(history.start_s)),
        timeline=traffic.timeline(windows),
        **queue_curves(rule, models.samples, portion(progress, 0.88, 1.0)),
        statistics=None if profile else likeness(trace, models.samples, not (history.days or history.move)),
        method=best.candidate.method if best else None,
        seed=seed,
        version=__version__,
    )
    others = [*burst_warnings, *([change] if change else []), *merged.warnings]
    result = result.model_copy(update={"warnings": plan_warnings(result, asked, others)})
    progress(1.0, "planned")
    return Planned(result, best.fit.model if best and best.fit else None)

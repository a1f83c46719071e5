"""What a reader of a plan must know before acting on it."""

from collections.abc import Iterator

import numpy as np

from burstline.fitting.selection.candidates import poor_fit_warnings
from burstline.planning.clock import Clock
from burstline.planning.history import History
from burstline.planning.history_results import Period
from burstline.planning.question import least_share_shown
from burstline.planning.recommendation import Asked
from burstline.planning.results import Plan
from burstline.planning.weekends import SATURDAY_AND_SUNDAY
from burstline.quantities import duration_text
from burstline.statistics.stationarity import find_change
from burstline.times import DAY_S, HOUR_S, WEEK_S
from burstline.traces import PacketTrace, SlotSeries
from burstline.traces.source import counted
from burstline.traces.wording import rate_words, time_words

_FEW_PACKETS, _FEW_SLOTS = 1000, 100
_WIDE = 2.0
_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


def unsteadiness(history: History, windows: SlotSeries) -> str | None:
    """A warning of a shift, a trend or a cycle that the plan does not allow for."""
    change = None if history.days or history.move else find_change(windows.values, windows.slot_s)
    return (
        change
        and f"{change.warning} The plan meets the target over the whole trace; the busiest stretch alone needs more."
    )


def plan_warnings(plan: Plan, asked: Asked, others: list[str]) -> list[str]:
    """Those of reading first, since a misread file makes all else wrong."""
    several = len(plan.readings) > 1
    warnings = [
        *(
            f"{each.name}: {text}" if several and each.name else text
            for each in plan.readings
            for text in each.warnings
        ),
        *_about_the_question(plan, asked),
        *_about_episodes(plan),
        *_about_transfers(plan, asked.history),
        *_about_the_history(plan, asked.history),
        *others,
        *(plan.forecast.warnings if plan.forecast else ()),
        *_about_the_model(plan),
        *_about_the_answer(plan, asked),
    ]
    return list(dict.fromkeys(warnings))


def _about_the_question(plan: Plan, asked: Asked) -> Iterator[str]:
    question, trace = asked.rule.question, asked.rule.trace
    if question.buffer.unlimited and not question.limits_waits:
        yield (
            "An unlimited buffer drops nothing, so any capacity above the mean rate meets this target, with very long "
            "waits. Give a buffer, or a limit on the wait."
        )
    if question.rarest_share == 0:
        yield (
            "No loss at all is beyond what any trace can show or any model can promise, so the plan is a lower bound. "
            "Give a small `max_loss_ratio` above 0."
        )
    elif not question.shown_by(trace) and not plan.capture:
        advice = "Record a longer trace, or loosen the target."
        if plan.extrapolation:
            basis = f"The `{plan.extrapolation.method}` model extrapolates; bursts of a kind not recorded may need more"
        elif plan.traffic.fluid:
            basis = "The plan carries its highest slots; a longer history would have higher ones"
            advice = "Shorter slots would show more." if plan.recent else advice
        else:
            basis = "No model has earned the trust to go on from there with this buffer, so the plan is a lower bound"
        yield (
            f"The target allows a share of {question.rarest_share:.2g}, which is beyond what this trace can show "
            f"(about {min(least_share_shown(trace), 1):.1g}). {basis}. {advice}"
        )


def _about_episodes(plan: Plan) -> Iterator[str]:
    if rest := plan.without_episodes:
        worst, count = rest.episodes[0], len(rest.episodes)
        opening, needs = "One short episode sets the capacity. It", rate_words(worst.without_bps)
        if count > 1:
            opening = f"{count} short episodes set the capacity. The highest"
            needs += "".join(
                f"; without the one {_when(each)} too, {rate_words(each.without_bps)}" for each in rest.episodes[1:]
            )
        yield (
            f"{opening} comes {_when(worst)} and peaks at {rate_words(worst.peak_rate_bps)}. Without it the link "
            f"needs about {needs}. Find out whether that traffic was real, and whether it recurs."
        )


def _about_transfers(plan: Plan, history: History) -> Iterator[str]:
    """An interval that ends far above the peak needs its reason."""
    if plan.capacity_high_bps >= _WIDE * plan.capacity_bps and (transfers := history.transfers):
        yield (
            f"The link is mostly idle, with {counted(transfers.firsts.size, 'transfer')} in the trace. The interval "
            "reaches far up, since later ones may be faster or may coincide. A longer history narrows it, and the "
            "speed of the senders' own links bounds it."
        )


def _when(period: Period) -> str:
    if period.start and period.start_s >= HOUR_S:
        return f"at {time_words(period.start)}"
    return f"{duration_text(period.start_s)} into the trace"


def _about_the_history(plan: Plan, history: History) -> Iterator[str]:
    whole = history.whole
    if recent := plan.recent:
        change = f"{abs(recent.change):.0%} {'above' if recent.change > 0 else 'below'}"
        yield (
            f"The plan is for the recent level: that of the last {duration_text(recent.end_s - recent.start_s)}, "
            f"which is {change} the median of the {duration_text(recent.start_s)} before. "
            f"The whole history would need {rate_words(recent.whole_history_bps)}."
        )
    yield from _about_missing_days(history)
    if isinstance(whole, SlotSeries):
        if not plan.capture:
            yield (
                f"The series holds averages over {duration_text(whole.slot_s)}, so it was planned as a fluid that "
                "flows evenly within each slot, and the link needs at least this much. To size it for shorter bursts, "
                "add a packet capture of a busy minute with `--bursts` (`burst_trace_id` in the API)."
            )
        told = any("missing slot" in text for reading in plan.readings for text in reading.warnings)
        if (missing := whole.missing_slots) and not told:
            slots = (
                "1 slot was not measured. It was" if missing == 1 else f"{missing:,} slots were not measured. They were"
            )
            yield f"{slots} left out, not taken as zero."
    count, few, things = (
        (whole.packets, _FEW_PACKETS, "packets")
        if isinstance(whole, PacketTrace)
        else (whole.values.size - whole.missing_slots, _FEW_SLOTS, "slots")
    )
    if count < few and not plan.capture:
        yield f"The trace is too short to plan from with confidence: it has {count:,} {things}."


def _about_missing_days(history: History) -> Iterator[str]:
    days, clock, duration_s = history.days, history.clock, history.whole.duration_s
    if days and duration_s >= WEEK_S - HOUR_S:
        if missing := sorted(set(range(7)) - set(days.weekdays[np.isfinite(days.levels)].tolist())):
            names = " or ".join(_WEEKDAYS[day] for day in missing)
            lacks = f"any {names}" if clock.dated else f"{len(missing)} of the week's 7 days"
            yield f"The plan lacks the busy hours of {lacks}. Those may be busier than the days measured."
    elif days or _is_a_weekend(clock, duration_s):
        yield f"The trace covers {duration_text(duration_s)}. The days of the week that it lacks may be busier."


def _is_a_weekend(clock: Clock, duration_s: float) -> bool:
    """Or most of a day of one. An office's may be too flat to show a cycle."""
    ends = clock.date(HOUR_S), clock.date(duration_s - HOUR_S)
    return 20 * HOUR_S <= duration_s < 3 * DAY_S and all(end and end.weekday() in SATURDAY_AND_SUNDAY for end in ends)


def _about_the_model(plan: Plan) -> list[str]:
    """The plan of a series never rests on a model, so there only a model that is known to be poor is worth a word."""
    if not plan.candidates or (plan.traffic.fluid and plan.candidates[0].error is None):
        return []
    if plan.method is None:
        return ["No model could be fitted to this trace, so the plan rests on replay alone. See `candidates` for why."]
    return poor_fit_warnings(plan.candidates[0])


def _about_the_answer(plan: Plan, asked: Asked) -> Iterator[str]:
    question, replayer = asked.rule.question, asked.rule.replayer
    if replayer.excess(replayer.mean_rate_bps * question.kept_share * 0.99, question) <= 1:
        if question.target.max_loss_ratio is None:
            yield "The target does not limit loss, and is met below the mean rate by dropping. Add `max_loss_ratio`."
        else:
            yield (
                "Replay meets the target below the mean rate, because the buffer is still full when the trace ends or "
                "because it drops the largest packets. Lasting traffic needs more, and the plan allows for that."
            )
    if (speeds_bps := asked.settings.link_speeds_bps) and plan.link_speed_bps is None:
        share = max(speeds_bps) / plan.capacity_bps
        yield f"None of the link speeds is enough: the fastest gives {share:.0%} of the need."

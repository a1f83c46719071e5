"""A plan in plain words, for the report and the command line."""

from typing import TYPE_CHECKING

from burstline_service.units import bytes_text, capacity_text, duration_text, figures, percent_text, rate_text

if TYPE_CHECKING:
    from burstline.planning.results import Outcome, Plan
    from burstline.queueing.link import Buffer, Target

BASELINE_NAMES = {"poisson": "Poisson model", "percentile_95": "95th percentile"}


def buffer_words(buffer: "Buffer") -> str:
    if buffer.buffer_bytes is not None:
        return f"a buffer of {bytes_text(buffer.buffer_bytes)}"
    if buffer.buffer_packets is not None:
        return f"a buffer of {buffer.buffer_packets:,} packets"
    return "an unlimited buffer" if buffer.buffer_s is None else f"a buffer of {duration_text(buffer.buffer_s)}"


def target_words(target: "Target") -> str:
    limits = []
    if target.max_loss_ratio is not None:
        limits.append(f"loss within {percent_text(target.max_loss_ratio)}" if target.max_loss_ratio else "loss at zero")
    if target.max_mean_wait_s is not None:
        limits.append(f"the mean wait within {duration_text(target.max_mean_wait_s)}")
    if target.max_wait is not None:
        share = figures(100 * target.max_wait.quantile, 8)
        limits.append(f"{share}% of waits within {duration_text(target.max_wait.wait_s)}")
    return " and ".join(limits)


def answer_words(plan: "Plan") -> str:
    grown = f", when the traffic has grown to {figures(plan.growth.factor)} times today's" if plan.growth else ""
    return (
        f"A link of {capacity_text(plan.capacity_bps)} with {buffer_words(plan.buffer)} "
        f"keeps {target_words(plan.target)}{grown}."
    )


def outcome_words(outcome: "Outcome") -> str:
    parts = []
    if outcome.loss_ratio is not None:
        parts.append(f"{percent_text(outcome.loss_ratio)} loss" if outcome.loss_ratio else "no loss seen")
    if outcome.mean_wait_s is not None:
        parts.append(f"mean wait {duration_text(outcome.mean_wait_s)}")
    if outcome.quantile_wait_s is not None:
        parts.append(f"{duration_text(outcome.quantile_wait_s)} at the target's quantile")
    return ", ".join(parts) or "the queue grows without end"


def is_too_slow(plan: "Plan") -> bool:
    """Whether a present link was named and is less than the plan asks for, growth included."""
    return plan.headroom is not None and plan.headroom.present_capacity_bps < plan.capacity_bps


def headroom_words(plan: "Plan") -> str:
    headroom = plan.headroom
    if headroom is None:
        return ""
    link = f"The present link of {rate_text(headroom.present_capacity_bps)}"
    if headroom.spare_bps < 0:
        return f"{link} is too slow for today's traffic, by {rate_text(-headroom.spare_bps)}."
    spare = "but not after this growth" if is_too_slow(plan) else f"with {rate_text(headroom.spare_bps)} to spare"
    room = f"{headroom.faster_sources_growth - 1:.0%} if the sources get faster"
    if headroom.more_sources_growth is not None:
        room += f", or {headroom.more_sources_growth - 1:.0%} if there are more of them"
    return f"{link} is enough for today's traffic, {spare}. The traffic can grow {room}."

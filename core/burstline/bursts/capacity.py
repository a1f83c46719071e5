"""The capacity that a series needs with a capture's bursts in it."""

import math
from functools import partial

import numpy as np

from burstline.bursts import cautions
from burstline.bursts.interval import capacity_interval
from burstline.bursts.levels import Levels
from burstline.bursts.mixture import Mixture
from burstline.bursts.profile import BurstProfile
from burstline.bursts.solver import BurstSolver, buffer_in_bytes, least, mixture_excess
from burstline.errors import UnreachableTargetError
from burstline.progress import no_progress
from burstline.queueing.link import UNLIMITED, Buffer, Target
from burstline.queueing.options import QueueOptions
from burstline.queueing.results import BurstSizing
from burstline.queueing.search import least_meeting
from burstline.queueing.solver import CAPACITY_RANGE_BPS
from burstline.traces import SlotSeries

_ALERT_SLOT_S = 300.0
_SEARCH_TOLERANCE = 1e-3
"""Of a sizing from counters alone, whose answer this one must not fall below."""
_NO_DEMAND = "The buffer alone keeps the waits this short, by dropping packets. Add a `max_loss_ratio`."
NO_BUFFER = "An unlimited buffer drops nothing, so this is just above the mean rate. Give a buffer, or limit the wait."


def size_with_bursts(
    profile: BurstProfile, series: SlotSeries, target: Target, buffer: Buffer = UNLIMITED, *, growth: float = 1.0
) -> BurstSizing:
    """The capacity for `growth` times the series, with its interval, the rule for alerts, and warnings."""
    return sized(BurstSolver(profile, series, QueueOptions(), growth), target, buffer)


def capacity_with_bursts(
    profile: BurstProfile, series: SlotSeries, target: Target, buffer: Buffer = UNLIMITED, *, growth: float = 1.0
) -> float:
    """`size_with_bursts(...).capacity_bps` alone."""
    return least_capacity_bps(BurstSolver(profile, series, QueueOptions(), growth), target, buffer)


def least_capacity_bps(solver: BurstSolver, target: Target, buffer: Buffer) -> float:
    bursts_bps = _bursts_need_bps(solver, target, buffer)
    # The counters seldom set the answer, and one replay tells whether to search for theirs.
    clear_bps = bursts_bps / (1 + 2 * _SEARCH_TOLERANCE)
    if solver.counters.excess(clear_bps, solver.for_counters(buffer), target, no_progress) <= 1:
        return bursts_bps
    return max(bursts_bps, _counters_only_bps(solver, target, buffer) * (1 + _SEARCH_TOLERANCE))


def utilization_with_bursts(
    profile: BurstProfile, capacity_bps: float, target: Target, buffer: Buffer = UNLIMITED
) -> float:
    """The highest five-minute average, as a share of this capacity, at which those five minutes meet the target."""
    buffer = buffer_in_bytes(profile, buffer)

    def meets(headroom: float) -> bool:
        steady = Levels(np.array([capacity_bps / headroom]), np.ones(1), _ALERT_SLOT_S)
        return mixture_excess(Mixture(profile, steady), capacity_bps, buffer, target) <= 1

    headroom = least(meets, 1.0, 1e9)
    return 1 / headroom if headroom < 1e9 else 0.0


def check_burst_target(target: Target) -> None:
    """Refuse what no finite buffer can promise."""
    if target.max_loss_ratio == 0:
        raise UnreachableTargetError(
            "A short capture cannot show that no packet is ever dropped. Give a `max_loss_ratio` above 0, such as 1e-6."
        )


def sized(solver: BurstSolver, target: Target, buffer: Buffer) -> BurstSizing:
    bursts_bps, counters_bps = _bursts_need_bps(solver, target, buffer), _counters_only_bps(solver, target, buffer)
    capacity_bps = max(bursts_bps, counters_bps * (1 + _SEARCH_TOLERANCE))
    in_bytes = solver.in_bytes(buffer)
    queued_bytes = cautions.allowed_backlog_bytes(target, in_bytes, capacity_bps)
    rarest = target.rarest_share(drops=not buffer.unlimited)
    low_bps, high_bps, leap = capacity_interval(solver, target, in_bytes, capacity_bps, counters_bps)
    warnings = solver.warnings(capacity_bps, queued_bytes, rarest) + leap
    if buffer.unlimited and not (target.max_wait or target.max_mean_wait_s):
        low_bps, high_bps, warnings = counters_bps, capacity_bps, [NO_BUFFER]
    elif target.max_loss_ratio is None and not buffer.unlimited and capacity_bps < 1.01 * solver.mean_rate_bps:
        warnings.append(_NO_DEMAND)
    return BurstSizing(
        capacity_bps=capacity_bps,
        capacity_low_bps=low_bps,
        capacity_high_bps=high_bps,
        counters_only_bps=counters_bps,
        max_utilization=utilization_with_bursts(solver.profile, capacity_bps, target, in_bytes),
        extrapolated=cautions.is_unseen(solver.profile.capture, rarest),
        capture=solver.profile.capture,
        warnings=warnings,
    )


def _bursts_need_bps(solver: BurstSolver, target: Target, buffer: Buffer) -> float:
    """Within the slots, and enough to keep up with the mean rate."""
    if not buffer.unlimited:
        check_burst_target(target)
    in_bytes = solver.in_bytes(buffer)

    def meets(bps: float) -> bool:
        # On a far slower link a buffer in seconds holds no packet, so none waits, and the search would stay there.
        return bps >= solver.mean_rate_bps and mixture_excess(solver.mixture, bps, in_bytes, target) <= 1

    within_bps = least(meets, *CAPACITY_RANGE_BPS)
    if within_bps == CAPACITY_RANGE_BPS[1]:
        raise UnreachableTargetError(_why_not(solver, in_bytes))
    return max(within_bps, solver.mean_rate_bps * (1 + _SEARCH_TOLERANCE))


def _counters_only_bps(solver: BurstSolver, target: Target, buffer: Buffer) -> float:
    peak_bps, mean_bps = float(np.nanmax(solver.series.values)) * 8 / solver.series.slot_s, solver.mean_rate_bps
    excess = partial(solver.counters.excess, buffer=solver.for_counters(buffer), target=target, progress=no_progress)
    lowest, highest = mean_bps * (1.0 if buffer.unlimited else 1e-6), peak_bps * (1 + 1e-9)
    found = least_meeting(excess, 0.9 * peak_bps, lowest, highest, tolerance=1e-6, spread=1.2) or highest
    return mean_bps if found == lowest else found


def _why_not(solver: BurstSolver, buffer: Buffer) -> str:
    largest = solver.largest_packet_bytes()
    if largest > (buffer.buffer_bytes or math.inf):
        return f"No capacity meets the target: packets of up to {largest:,.0f} bytes do not fit the buffer. Enlarge it."
    return (
        "No capacity meets the target, because too many of the capture's packets come at one instant. "
        "Give a larger buffer, relax the target, or capture with a finer clock."
    )

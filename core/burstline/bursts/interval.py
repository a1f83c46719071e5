"""The 90% interval of a capacity: a lognormal error whose parts were calibrated against replay of whole traces.

It is at least `capacity_bps`·exp(±1.645·σ), where σ (`_standard_error`) is the root of the sum of squares of
independent errors. It never starts much below what the counters alone need. The form is our own.
"""

import math
from typing import NamedTuple

from burstline.bursts import cautions
from burstline.bursts.solver import BurstSolver, mixture_excess
from burstline.progress import no_progress
from burstline.queueing.link import Buffer, Target
from burstline.queueing.search import least_meeting
from burstline.queueing.solver import CAPACITY_RANGE_BPS

_Z_90 = 1.645
# Standard errors of a logarithm. The first two are of the whole capacity, and the rest of its part for bursts.
_PER_SPREAD, _PER_UNSEEN_SPREAD = 0.4, 0.7
_OF_BURSTS, _PER_LOAD, _PER_DECADE = 0.2, 0.3, 0.15
_MISJUDGED = 1.5
"""The factor by which a capture may well be off in a loss or a wait."""
_RESIZED = 1.5
"""And in the size of its bursts."""
_MOST_HIDDEN = 20.0
_FEW_PACKETS, _PER_SHORTFALL = 1000, 0.5
"""With fewer packets, a capture may show no burst at all, and the part for bursts then says nothing."""


class Interval(NamedTuple):
    low_bps: float
    high_bps: float
    warnings: list[str]


def capacity_interval(
    solver: BurstSolver, target: Target, buffer: Buffer, capacity_bps: float, counters_bps: float
) -> Interval:
    """`buffer` is not in packets."""
    rarest = target.rarest_share(drops=not buffer.unlimited)
    width = math.exp(_Z_90 * _standard_error(solver, 1 - counters_bps / capacity_bps, rarest))
    # Where the loss hardly falls with the capacity, as under bursts at line rate, a small error in it moves far.
    lenient_bps = min(_need_bps(solver, target, each, capacity_bps, _MISJUDGED) for each in (buffer, _roomier(buffer)))
    strict_bps = _need_bps(solver, target, buffer, capacity_bps, 1 / _MISJUDGED)
    # The answer allows for longer bursts only as far as the capture is unsteady. The rest of that doubt belongs here.
    length = _RESIZED ** (1 - solver.profile.scaling.unsteadiness)
    longer_bps = _need_bps(solver, target, buffer, strict_bps, 1 / _MISJUDGED, length)
    # Counters count lost bytes. The large packets go first, so the same share of packets takes a little less.
    floor_bps = counters_bps * (1 - min(5 * (target.max_loss_ratio or 0.0), 0.5))
    if target.max_loss_ratio is None:
        # A full buffer keeps waits short on any link, but the answer is one that keeps up with the traffic.
        floor_bps = max(floor_bps, solver.mean_rate_bps)
    # The bytes of one slot of counts may all have come in the time that the link takes to drain the backlog allowed.
    hidden_bytes = (solver.profile.capture.slot_s or 0.0) * capacity_bps / 8
    hidden = min(hidden_bytes / max(cautions.allowed_backlog_bytes(target, buffer, capacity_bps), 1.0), _MOST_HIDDEN)
    return Interval(
        max(min(capacity_bps / width, lenient_bps), floor_bps),
        max(capacity_bps * width, longer_bps) * (1 + hidden),
        cautions.about_a_leap(max(lenient_bps, counters_bps), strict_bps),
    )


def _need_bps(
    solver: BurstSolver, target: Target, buffer: Buffer, near_bps: float, allowed: float, length: float = 1.0
) -> float:
    """The least capacity at which bursts `length` times as long come to `allowed` times the limits, else `near_bps`."""
    mixture = solver.mixture.lengthened(length)

    def excess(capacity_bps: float) -> float:
        found = mixture_excess(mixture, capacity_bps, buffer, target)
        if not 1 < found <= allowed:
            return found / allowed
        # What the counters alone lose is in no doubt, so only the rest is let off.
        certain = solver.counters.excess(capacity_bps, buffer, target, no_progress)
        return (found - certain) / (allowed * (1 - certain)) if certain < 1 else found

    return least_meeting(excess, near_bps, *CAPACITY_RANGE_BPS, tolerance=1e-4, spread=1.2) or near_bps


def _roomier(buffer: Buffer) -> Buffer:
    """As if the bursts were shorter."""
    sizes = buffer.model_dump(exclude_none=True)
    return buffer.model_copy(update={name: size * _RESIZED for name, size in sizes.items()})


def _standard_error(solver: BurstSolver, burst_share: float, rarest: float) -> float:
    """`burst_share` is the part of the capacity that the counters do not account for."""
    capture, scaling = solver.profile.capture, solver.profile.scaling
    away = abs(math.log(cautions.busy_rate_bps(solver.levels) / capture.mean_rate_bps))
    unseen_decades = max(-math.log10(rarest * cautions.packets_in(capture) / 30), 0.0)
    return math.hypot(
        _PER_SPREAD * min(scaling.spread, 0.5),
        _PER_UNSEEN_SPREAD * scaling.unseen_spread(solver.levels.slot_s / capture.duration_s),
        _PER_SHORTFALL * math.log(max(_FEW_PACKETS / (capture.packets or math.inf), 1.0)),
        burst_share * math.hypot(_OF_BURSTS, _PER_LOAD * min(away, 2.0), _PER_DECADE * unseen_decades),
    )

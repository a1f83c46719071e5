"""Poisson arrivals of one size into a buffer of many packets, in closed form: the M/D/1 queue with a limited backlog.

Count the backlog in packets, and let a packet in if it finds b (`room`) or less. Up to b, the backlog's distribution
is in proportion to 1 − T(x), where T is the tail of the unlimited queue. So, at any load ρ,

    loss = (1 − ρ)·T(b) / (1 − ρ·T(b)),    P(an accepted packet finds over x) = (T(x) − T(b)) / (1 − T(b))

T(x) is a sum of exponentials. From about ten packets on, all but (1 − ρ) / (ρ·e^θ − 1)·e^(−θx) have died out, where θ
(`decay`) solves ρ·(e^θ − 1) = θ. The mean wait follows from ∫T = ρ / (2·(1 − ρ)), the Pollaczek-Khinchine formula.
The derivation, by level crossing, is our own.
"""

import math

from scipy.optimize import brentq

from burstline.progress import Progress
from burstline.queueing.analytic.dispatch import NoMethodError
from burstline.queueing.link import Buffer, Target
from burstline.queueing.options import QueueOptions
from burstline.queueing.solver import Measures, Ratios, Solver, buffer_as_bytes, late_bytes, target_excess

_FEWEST_PACKETS = 10
"""From this plus θ², the other exponentials are under 1e-7 of the one that is kept."""
_LEAST_SPARE = 1e-7
"""A load nearer to 1 is moved this far from it, since the formulas are 0 / 0 there."""


class MD1(Solver):
    """Raises `NoMethodError` for a buffer or a wait of too few packets, which the general solvers take quickly."""

    name = "analytic"

    def __init__(self, mean_rate_bps: float, packet_bytes: int) -> None:
        super().__init__(mean_rate_bps, QueueOptions(wait_quantiles=[]))
        self._packet_bytes = packet_bytes

    def largest_packet_bytes(self) -> float:
        return float(self._packet_bytes)

    def excess(self, capacity_bps: float, buffer: Buffer, target: Target, progress: Progress) -> float:
        return target_excess(target, *self.ratios(capacity_bps, buffer, late_bytes(target, capacity_bps)))

    def measures(self, capacity_bps: float, buffer: Buffer, progress: Progress) -> Measures:
        loss_ratio, mean_wait_s, _ = self.ratios(capacity_bps, buffer, math.inf)
        return {"loss_ratio": loss_ratio, "byte_loss_ratio": loss_ratio, "mean_wait_s": mean_wait_s}

    def ratios(self, capacity_bps: float, buffer: Buffer, late: float) -> Ratios:
        """Of a stable queue. A packet is late if it finds more than `late` bytes."""
        size, load = self._packet_bytes, self.mean_rate_bps / capacity_bps
        if abs(1 - load) < _LEAST_SPARE:
            load = 1 + math.copysign(_LEAST_SPARE, load - 1)
        room, spare, decay = buffer_as_bytes(buffer, capacity_bps, size) / size - 1, 1 - load, _decay(load)
        if min(room, late / size) < _FEWEST_PACKETS + max(decay, 0.0) ** 2:
            raise NoMethodError("The closed form needs a buffer, and a limit on the wait, of many packets.")
        # Under overload T grows without bound, so every term is taken over its growth up to the buffer.
        growth = max(-decay * room, 0.0)
        one, at_full, at_late = math.exp(-growth), 0.0, 0.0
        weight = spare / (decay - spare)
        area = one * load / (2 * spare)
        if room < math.inf:
            at_full = weight * math.exp(-decay * room - growth)
            area -= at_full * (1 / decay + room)
        if late / size < room:
            at_late = weight * math.exp(-decay * late / size - growth) - at_full
        found = area / (one - at_full) * size
        return Ratios(spare * at_full / (one - load * at_full), found * 8 / capacity_bps, at_late / (one - at_full))


def _decay(load: float) -> float:
    """Negative under overload."""
    spare = 1 - load
    if abs(spare) < 1e-3:
        # The equation's two roots all but meet here, and its series keeps more digits.
        return spare * (2 + spare * (2 / 3 + spare * (4 / 9 + spare * 44 / 135)))
    return float(brentq(lambda decay: decay / math.expm1(decay) - load, 2 * spare, -2 * math.log(load), xtol=1e-16))

"""A link's measures over a series, as a mixture of the capture's own on equivalent links.

Take rates over the capture's mean. Where `scaling` gives a slot the base rate f, the gain G and bursts L times as
long, a link of capacity f + e and buffer b behaves as the capture does with capacity 1 + e₀ and buffer b₀:

    e² = e₀² · (1 + (G² − 1)·w),    b₀ = min(b, t) + max(b − t, 0) / min(L, L^w),    w = k² / (k² + e₀²)

So swings near the mean grow with the load, and bursts far above k, which seldom meet each other, stay as they were.
So do trains of up to t bytes, whose size a protocol sets. e is `room`, e₀² is `own_squared`, min(L, L^w) is `stretch`,
t is `train` and k is `sparse`. The form is empirical; like the Gaussian rule of Mandjes and van de Meent (IEEE/ACM
Transactions on Networking, doi:10.1109/TNET.2008.2009989), it adds a term for burstiness to the mean.
docs/methods/bursts.md says how the constants were set.
"""

import copy
import math

import numpy as np
from numpy.typing import NDArray

from burstline.arrays import Floats, kernel
from burstline.bursts.capture import FULL_FRAME_BYTES
from burstline.bursts.levels import Levels
from burstline.bursts.packet_buffers import EquivalentBuffer
from burstline.bursts.profile import BurstProfile
from burstline.bursts.scaling import BASE, GAIN, LOG_LENGTH, SHARE
from burstline.bursts.short_queues import COUNTS
from burstline.bursts.surface import BYTE_LOSS, FOUND, LOSS
from burstline.queueing.link import Buffer

_SPARSE_STEADY, _SPARSE_UNSTEADY = 25.0, 7.0
"""The highest rates of steady traffic are bursts that met. Those of unsteady traffic are single senders."""
_TRAIN_PACKETS = 10.0
"""TCP's initial window: a sender's trains are this long at any load."""

_Growth = tuple[float, float, float]
"""`line`, `sparse` and `train`."""


class Mixture:
    def __init__(self, profile: BurstProfile, levels: Levels) -> None:
        self._profile, scaling, capture = profile, profile.scaling, profile.capture
        loads = levels.rates_bps / capture.mean_rate_bps
        self._spells = scaling.spells(loads, levels.shares, levels.slot_s / capture.duration_s)
        self._line = (capture.line_rate_bps or math.inf) / capture.mean_rate_bps
        self._sparse = _SPARSE_STEADY * (_SPARSE_UNSTEADY / _SPARSE_STEADY) ** scaling.unsteadiness
        self._train_bytes = _TRAIN_PACKETS * (profile.largest_packet_bytes or FULL_FRAME_BYTES)

    def lengthened(self, factor: float) -> "Mixture":
        """A twin whose bursts are that many times as long."""
        twin = copy.copy(self)
        twin._spells = self._spells.copy()
        twin._spells[:, :, LOG_LENGTH] += math.log(factor)
        return twin

    def loss(self, capacity_bps: float, buffer: Buffer) -> float:
        """The share of packets dropped."""
        if isinstance(buffer, EquivalentBuffer):
            return self._lost(capacity_bps, buffer.count, COUNTS, self._profile.counted_roots, _TRAIN_PACKETS)
        return self._lost_in_bytes(capacity_bps, buffer, LOSS)

    def byte_loss(self, capacity_bps: float, buffer: Buffer) -> float:
        return self._lost_in_bytes(capacity_bps, buffer, BYTE_LOSS)

    def backlog(self, capacity_bps: float, buffer: Buffer, late_bytes: float = math.inf) -> tuple[float, float]:
        """The mean that accepted packets find, and the share of them that finds over `late_bytes`."""
        link = self._load(capacity_bps), float(buffer.limit_bytes(capacity_bps)), float(late_bytes)
        return _backlog(self._spells, (self._line, self._sparse, self._train_bytes), *self._profile.surface, *link)

    def _lost_in_bytes(self, capacity_bps: float, buffer: Buffer, measure: int) -> float:
        surface, limit = self._profile.surface, buffer.limit_bytes(capacity_bps)
        return self._lost(capacity_bps, limit, surface.buffers_bytes, surface.roots[measure], self._train_bytes)

    def _lost(self, capacity_bps: float, limit: float, buffers: Floats, roots: Floats, train: float) -> float:
        growth, capacities = (self._line, self._sparse, train), self._profile.surface.capacities
        return _loss(self._spells, growth, capacities, buffers, roots, self._load(capacity_bps), float(limit))

    def _load(self, rate_bps: float) -> float:
        return rate_bps / self._profile.capture.mean_rate_bps


@kernel
def _loss(
    spells: Floats, growth: _Growth, capacities: Floats, buffers: Floats, roots: Floats, capacity: float, buffer: float
) -> float:
    total, row, column, train = 0.0, 0, 0, growth[2]
    for node in range(spells.shape[0]):
        for level in range(spells.shape[1]):
            own_capacity, stretch = _equivalent(capacity, spells[node, level], growth)
            row, down = _place(capacities, own_capacity, row)
            column, across = _place(buffers, _stretched(buffer, train, 1 / stretch), column)
            loss = _squared(roots, row, down, column, across)
            if loss == 0.0:  # No quieter level loses any either.
                break
            total += spells[node, level, SHARE] * loss
    return total


@kernel
def _backlog(
    spells: Floats,
    growth: _Growth,
    capacities: Floats,
    buffers: Floats,
    roots: Floats,
    levels: Floats,
    late_roots: NDArray[np.float32],
    capacity: float,
    buffer: float,
    late: float,
) -> tuple[float, float]:
    accepted, found_sum, late_sum, row, rung, train = 1e-300, 0.0, 0.0, 0, 0, growth[2]
    loss_roots, found_roots = roots[LOSS], roots[FOUND]
    # A slice for each spell would cost more than the rest of the loop.
    late_cells = late_roots.reshape(len(late_roots), -1)
    # Waits take the whole buffer, since a smaller one would shorten them.
    column, across = _place(buffers, buffer, 0)
    for node in range(spells.shape[0]):
        for level in range(spells.shape[1]):
            own_capacity, stretch = _equivalent(capacity, spells[node, level], growth)
            row, down = _place(capacities, own_capacity, row)
            kept = spells[node, level, SHARE] * (1.0 - _squared(loss_roots, row, down, column, across))
            found = _squared(found_roots, row, down, column, across)
            # The mean of the part above a train, as if the backlog were exponential.
            above_train = found * math.exp(-train / found) if 40 * found > train else 0.0
            accepted += kept
            found_sum += kept * min(found + (stretch - 1.0) * above_train, buffer)
            if late < buffer:
                rung, up = _place(levels, _stretched(late, train, 1 / stretch), rung)
                cell = column * levels.size + rung
                below = _squared(late_cells, row, down, cell, across, levels.size)
                above = _squared(late_cells, row, down, cell + 1, across, levels.size)
                late_sum += kept * (below + up * (above - below))
    return found_sum / accepted, late_sum / accepted


@kernel
def _equivalent(capacity: float, spell: Floats, growth: _Growth) -> tuple[float, float]:
    """The capture's capacity that matches this one, and how many times as long its bursts become."""
    base, gain, log_length, (line, sparse, _) = spell[BASE], spell[GAIN], spell[LOG_LENGTH], growth
    own_capacity, crowding, room = capacity / base, 1.0, capacity - base
    if room > 0.0:
        # The positive root of a quadratic in e₀², in the form that does not cancel.
        half = ((gain * sparse) ** 2 - room**2) / 2
        root = math.sqrt(half**2 + (room * sparse) ** 2)
        own_squared = (room * sparse) ** 2 / (root + half) if half > 0.0 else root - half
        own_capacity, crowding = 1.0 + math.sqrt(own_squared), sparse**2 / (sparse**2 + own_squared)
    # Traffic that would fill over half of its lines has been given faster ones.
    ceiling = max(line, base * min(line, 2.0))
    if capacity >= ceiling:
        own_capacity, crowding = max(own_capacity, capacity * line / ceiling), 0.0
    return own_capacity, math.exp(min(log_length, crowding * log_length))


@kernel
def _stretched(backlog: float, train: float, factor: float) -> float:
    return backlog if backlog <= train else train + (backlog - train) * factor


@kernel
def _place(axis: Floats, value: float, index: int) -> tuple[int, float]:
    """The step of the axis in which a value lies, and how far along it; the last step's end for one beyond.

    It walks from `index`, since one level lies close to the next.
    """
    while index > 0 and value <= axis[index]:
        index -= 1
    while index < axis.size - 2 and value > axis[index + 1]:
        index += 1
    return index, min((value - axis[index]) / (axis[index + 1] - axis[index]), 1.0)


@kernel
def _squared(roots: NDArray[np.floating], row: int, down: float, column: int, across: float, step: int = 1) -> float:
    upper = (1.0 - across) * roots[row, column] + across * roots[row, column + step]
    lower = (1.0 - across) * roots[row + 1, column] + across * roots[row + 1, column + step]
    return float((1.0 - down) * upper + down * lower) ** 2

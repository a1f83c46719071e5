"""What each of many series of one length needs, and all of them together: `Replayer`'s search, compiled.

Drawn histories and a trace's parts are many and short, so that a search in Python would cost more than their replay.
This one brackets the need and closes in by false position on the logarithms, with the Illinois rule. Every row starts
with an empty queue.
"""

import math
from typing import NamedTuple

import numpy as np

from burstline.arrays import Floats, kernel
from burstline.planning.question import Question
from burstline.queueing.sample_path.fluid_passes import SUM, block_summaries, lost_bytes, waited_bytes
from burstline.queueing.solver import buffer_as_bytes

_TOLERANCE = 2e-5
"""True intervals can be under 0.1% wide."""
_FIRST_STEP = 0.01
_HEADROOM = 1.001
"""Over the mean rate, without which an unlimited buffer never empties."""


class _Limits(NamedTuple):
    """A question, with times in slots. What it does not limit is infinite."""

    loss_ratio: float
    mean_wait: float
    wait: float
    late_share: float
    buffer_bytes: float
    buffer_slots: float
    least_share: float


class Rows:
    """Bytes by row and slot, with no gaps."""

    def __init__(self, totals: Floats, slot_s: float, packet_bytes: int | None, question: Question) -> None:
        (target, buffer), wait = question, question.target.max_wait
        self._totals, self._bps = np.require(totals, requirements=["C", "W"]), 8 / slot_s
        self._blocks = np.array([block_summaries(row) for row in self._totals])
        self._limits = _Limits(
            math.inf if target.max_loss_ratio is None or buffer.unlimited else float(target.max_loss_ratio),
            (target.max_mean_wait_s or math.inf) / slot_s,
            wait.wait_s / slot_s if wait else math.inf,
            1 - wait.quantile if wait else math.inf,
            math.inf if buffer.buffer_s else buffer_as_bytes(buffer, 1.0, packet_bytes),
            (buffer.buffer_s or math.inf) / slot_s,
            _HEADROOM if buffer.unlimited else question.kept_share,
        )

    def excesses(self, capacity_bps: float) -> Floats:
        """Of each row: 1 or less meets the target."""
        return _each_excess(self._totals, self._blocks, self._limits, capacity_bps / self._bps)

    def each_bps(self, guess_bps: float) -> Floats:
        """A row with no traffic gets the guess."""
        return self._bps * _each_need(self._totals, self._blocks, self._limits, guess_bps / self._bps)

    def together_bps(self, guess_bps: float) -> float:
        return self._bps * _need(self._totals, self._blocks, self._limits, guess_bps / self._bps)


@kernel
def _each_excess(totals: Floats, blocks: Floats, limits: _Limits, served: float) -> Floats:
    excesses = np.empty(len(totals))
    for row in range(len(totals)):
        excesses[row] = _excess(totals[row : row + 1], blocks[row : row + 1], limits, served)
    return excesses


@kernel
def _each_need(totals: Floats, blocks: Floats, limits: _Limits, guess: float) -> Floats:
    needs = np.empty(len(totals))
    for row in range(len(totals)):
        needs[row] = _need(totals[row : row + 1], blocks[row : row + 1], limits, guess)
    return needs


@kernel
def _excess(totals: Floats, blocks: Floats, limits: _Limits, served: float) -> float:
    limit = min(limits.buffer_bytes, limits.buffer_slots * served)
    offered = lost = accepted = found = late = 0.0
    for row in range(len(totals)):
        if limits.loss_ratio < math.inf:
            offered += blocks[row, SUM].sum()
            lost += lost_bytes(totals[row], blocks[row], served, limit)
        if min(limits.mean_wait, limits.wait) < math.inf:
            sums = waited_bytes(totals[row], blocks[row], served, limit, limits.wait * served)
            accepted, found, late = accepted + sums[0], found + sums[1], late + sums[2]
    excess = lost / offered / limits.loss_ratio if lost else 0.0
    if accepted:
        excess = max(excess, found / accepted / served / limits.mean_wait, late / accepted / limits.late_share)
    return excess


@kernel
def _need(totals: Floats, blocks: Floats, limits: _Limits, guess: float) -> float:
    """In bytes a slot."""
    mean = blocks[:, SUM].sum() / totals.size
    if mean == 0:
        return guess
    floor = math.log(limits.least_share * mean)
    low, high, above, below = -math.inf, math.inf, math.inf, -math.inf
    at, step, met_before = max(math.log(guess), floor), _FIRST_STEP, False
    while True:
        excess = math.log(_excess(totals, blocks, limits, math.exp(at)))
        met = excess <= 0
        if met:
            high, below, above = at, excess, above / 2 if met_before else above
        else:
            low, above, below = at, excess, below if met_before else below / 2
        met_before = met
        if high - low <= _TOLERANCE or high == floor:
            return math.exp(high)
        if high - low == math.inf:
            at, step = max(at - step if met else at + step, floor), 3 * step
        else:
            share = above / (above - below) if above - below < math.inf and below < 0 else 0.5
            # Near an end, land just across the crossing, which closes the bracket.
            margin = min(0.9 * _TOLERANCE, (high - low) / 2)
            at = min(max(low + share * (high - low), low + margin), high - margin)

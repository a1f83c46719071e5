"""The two searches of a sizing, on any solver."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache, partial
from typing import Any

from burstline.errors import InputError, UnreachableTargetError
from burstline.progress import Progress, open_ended, portion
from burstline.queueing.link import Buffer, Target
from burstline.queueing.results import Bounds, QueueResult, Sizing
from burstline.queueing.sample_path.replay import Replay
from burstline.queueing.sample_path.simulation import Simulation
from burstline.queueing.search import least_meeting, lower_dip
from burstline.queueing.solver import CAPACITY_RANGE_BPS, Solver

_CAPACITY_OVER_MEAN = (1e-6, 1e9)
_MOST_BUFFER_BYTES = 1e15
_ANY_CAPACITY = (
    "With an unlimited buffer, any capacity above the mean rate meets this target. "
    "Give a buffer, or a tighter limit on the wait."
)
_NO_DEMAND = (
    "With this buffer even a link far too slow for the traffic meets the target, so the answer is just above the "
    "mean rate. Give a `max_loss_ratio` that the buffer alone cannot keep, or a tighter limit on the wait."
)
_OVERLOADED = "The capacity is not above the mean rate, so the buffer fills, and stays full while the traffic lasts."


class Sizer(ABC):
    def __init__(self, target: Target, tolerance: float) -> None:
        if not 1e-9 <= tolerance <= 0.5:
            raise InputError(f"`tolerance` must lie between 1e-09 and 0.5, not {tolerance:g}.")
        self.target, self.tolerance = target, tolerance

    @abstractmethod
    def size(self, solver: Solver, progress: Progress) -> Sizing: ...

    def _least_of_replay(self, solver: Solver, excess: Callable[[float], float], answer: float, lowest: float) -> float:
        """A little more room can let in a large packet that crowds out several small ones, so replay's loss wavers."""
        if not (isinstance(solver, Replay) and self.target.max_loss_ratio):
            return answer
        drops = self.target.max_loss_ratio * solver.trace.packets
        return lower_dip(excess, answer, lowest, max(self.tolerance, 1e-3), 2 / math.sqrt(drops))

    def _interval(self, bounds: Callable[[float], tuple[float, ...]], answer: float, lowest: float) -> Bounds:
        """The values at which the low and the high ends of a simulation's intervals meet the target."""
        known = cache(bounds)

        def end(side: int) -> float:
            highest, tolerance = 100 * answer, max(self.tolerance, 2e-3)
            found = least_meeting(
                lambda value: known(value)[side], answer, lowest, highest, tolerance=tolerance, spread=1.05
            )
            return found or highest

        return Bounds(low=min(end(0), answer), high=max(end(2), answer))


class CapacitySizer(Sizer):
    def __init__(self, target: Target, buffer: Buffer, tolerance: float) -> None:
        super().__init__(target, tolerance)
        self.buffer = buffer

    def size(self, solver: Solver, progress: Progress) -> Sizing:
        buffer, searching = self.buffer, open_ended(portion(progress, 0.0, 0.9))
        capacity, lowest = self._search(solver, searching)
        interval = None
        if isinstance(solver, Simulation):
            bounds = partial(solver.excess_bounds, buffer=buffer, target=self.target, progress=searching)
            interval = self._interval(bounds, capacity, lowest)
        queue, limit = solver.solve(capacity, buffer, portion(progress, 0.9, 1.0)), buffer.limit_bytes(capacity)
        warnings = [_ANY_CAPACITY if buffer.unlimited else _NO_DEMAND] if capacity == lowest else []
        return _sizing(queue, warnings, buffer_bytes=limit if math.isfinite(limit) else None, interval=interval)

    def capacity_bps(self, solver: Solver, progress: Progress) -> float:
        """`size(...).capacity_bps` alone."""
        return self._search(solver, open_ended(progress))[0]

    def _search(self, solver: Solver, searching: Progress) -> tuple[float, float]:
        """The answer, and the lowest that it could have been."""
        mean, buffer = solver.mean_rate_bps, self.buffer
        if not mean:
            raise InputError("The traffic carries no bytes, so there is no capacity to size.")
        stable = max(mean * (1 + self.tolerance), CAPACITY_RANGE_BPS[0])
        lowest = stable if buffer.unlimited else max(mean * _CAPACITY_OVER_MEAN[0], CAPACITY_RANGE_BPS[0])
        highest = min(mean * _CAPACITY_OVER_MEAN[1], CAPACITY_RANGE_BPS[1])

        def least(solver: Solver, guess: float, tolerance: float, spread: float) -> float | None:
            excess = partial(solver.excess, buffer=buffer, target=self.target, progress=searching)
            found = least_meeting(excess, guess, lowest, highest, tolerance=tolerance, spread=spread)
            return self._least_of_replay(solver, excess, found, lowest) if found and not buffer.unlimited else found

        draft = solver.draft(1.5 * mean, buffer)
        near = least(draft, 1.5 * mean, 5e-3, 1.5) if draft else None
        capacity = least(solver, near or 1.5 * mean, self.tolerance, 1.03 if near else 1.5)
        if capacity == lowest < stable:
            # A link that sends next to nothing meets the target, so the answer is the least that carries the load.
            lowest = stable
            capacity = least(solver, stable, self.tolerance, 1.5)
        if capacity is None:
            raise UnreachableTargetError(self._why_not(solver, solver.solve(highest, buffer, searching)))
        return capacity, lowest

    def _why_not(self, solver: Solver, queue: QueueResult) -> str:
        start = f"No capacity meets the target: even at {queue.capacity_bps:.3g} b/s"
        most_loss, largest = self.target.max_loss_ratio, solver.largest_packet_bytes()
        if most_loss is None or (queue.loss_ratio or 0.0) <= most_loss:
            return f"{start} packets that come together wait too long for each other. Allow a longer wait."
        cause = "packets that come together overflow the buffer"
        if largest > self.buffer.limit_bytes(queue.capacity_bps):
            cause = f"packets of up to {largest:,.0f} bytes do not fit the buffer"
        return f"{start} the loss ratio is {queue.loss_ratio:.3g}, because {cause}. Give a larger buffer."


class BufferSizer(Sizer):
    def __init__(self, target: Target, capacity_bps: float, tolerance: float) -> None:
        super().__init__(target, tolerance)
        self.capacity_bps = capacity_bps

    def size(self, solver: Solver, progress: Progress) -> Sizing:
        searching, warnings, interval = open_ended(portion(progress, 0.0, 0.9)), [], None
        largest = max(solver.largest_packet_bytes(), 1.0)
        if self.target.max_loss_ratio is None:
            size = largest
            warnings.append(
                "The target does not limit loss, so the least buffer just holds the largest packet. "
                "`max_buffer_bytes` is the largest that keeps the waits; add `max_loss_ratio` to size for loss."
            )
        else:
            loss = Target(max_loss_ratio=self.target.max_loss_ratio)
            size = self._least_for_loss(solver, loss, largest, searching)
            if isinstance(solver, Simulation):
                interval = self._interval(
                    lambda value: solver.excess_bounds(self.capacity_bps, _whole(value), loss, searching), size, 1.0
                )
        most = self._most_for_waits(solver, size, searching)
        queue = solver.solve(self.capacity_bps, _whole(size), portion(progress, 0.9, 1.0))
        return _sizing(queue, warnings, buffer_bytes=size, max_buffer_bytes=most, interval=interval)

    def _least_for_loss(self, solver: Solver, loss: Target, largest: float, progress: Progress) -> float:
        utilization = solver.mean_rate_bps / self.capacity_bps
        excess = cache(lambda buffer: solver.excess(self.capacity_bps, buffer, loss, progress))
        # A large enough buffer holds all of a simulation's packets, but not all of the model's.
        hopeless = isinstance(solver, Simulation) and utilization * (1 - (loss.max_loss_ratio or 0.0)) >= 1
        size = (
            None
            if hopeless
            else least_meeting(
                lambda value: excess(_whole(value)),
                32 * largest,
                1.0,
                _MOST_BUFFER_BYTES,
                tolerance=self.tolerance,
                spread=4,
            )
        )
        if size is None:
            raise UnreachableTargetError(
                f"No buffer meets the target at a utilization of {utilization:.4g}: the link cannot carry the load. "
                f"Give a capacity well above the mean rate of {solver.mean_rate_bps:.4g} b/s."
            )
        return _floor(self._least_of_replay(solver, lambda value: excess(_whole(value)), size, 1.0))

    def _most_for_waits(self, solver: Solver, size: float, progress: Progress) -> float | None:
        if self.target.max_mean_wait_s is None and self.target.max_wait is None:
            return None
        waits = Target(max_mean_wait_s=self.target.max_mean_wait_s, max_wait=self.target.max_wait)
        excess = cache(lambda value: solver.excess(self.capacity_bps, _whole(value), waits, progress))
        if excess(size) > 1:
            purpose = "hold the largest packet" if self.target.max_loss_ratio is None else "keep the loss"
            raise UnreachableTargetError(
                f"No buffer meets the target: it takes {size:,.0f} bytes to {purpose}, and packets then wait too long. "
                "Give more capacity, or relax a limit."
            )
        # The largest buffer is the least reciprocal.
        least = 1 / _MOST_BUFFER_BYTES
        reciprocal = least_meeting(
            lambda value: excess(1 / value), 0.5 / size, least, 1 / size, tolerance=self.tolerance, spread=4
        )
        return None if reciprocal == least else _floor(1 / reciprocal if reciprocal else size)


def _floor(size: float) -> float:
    return float(math.floor(size + 1e-6))


def _whole(size: float) -> Buffer:
    return Buffer(buffer_bytes=_floor(size))


def _sizing(queue: QueueResult, warnings: list[str], **fields: Any) -> Sizing:
    warnings = warnings + [_OVERLOADED] * (queue.utilization >= 1) + queue.warnings
    return Sizing(capacity_bps=queue.capacity_bps, solver=queue.solver, queue=queue, warnings=warnings, **fields)

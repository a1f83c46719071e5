"""The least capacity, or the least buffer, that meets a target."""

import math
from typing import Any

from burstline.errors import UnreachableTargetError
from burstline.models.base import Model
from burstline.progress import Progress, no_progress
from burstline.queueing.choice import choose_solver
from burstline.queueing.link import UNLIMITED, Buffer, Target
from burstline.queueing.options import QueueOptions
from burstline.queueing.results import Sizing
from burstline.queueing.search import least_meeting
from burstline.queueing.solver import check_capacity
from burstline.traces import Trace


def size_capacity(
    source: Trace | Model,
    target: Target,
    buffer: Buffer = UNLIMITED,
    *,
    tolerance: float = 1e-3,
    seed: int = 0,
    progress: Progress = no_progress,
    **options: Any,
) -> Sizing:
    solver = choose_solver(source, QueueOptions.checked(options), seed)
    mean = solver.mean_rate_bps
    capacity = least_meeting(
        lambda value: solver.excess(value, buffer, target, progress),
        1.5 * mean,
        mean * (1 + tolerance if buffer.unlimited else 1e-6),
        mean * 1e9,
        tolerance=tolerance,
    )
    if capacity is None:
        raise UnreachableTargetError("No capacity meets the target. Give a larger buffer.")
    queue, limit = solver.solve(capacity, buffer, progress), buffer.limit_bytes(capacity)
    return Sizing(
        capacity_bps=capacity, buffer_bytes=limit if math.isfinite(limit) else None, solver=queue.solver, queue=queue
    )


def size_buffer(
    source: Trace | Model,
    target: Target,
    capacity_bps: float,
    *,
    tolerance: float = 1e-3,
    seed: int = 0,
    progress: Progress = no_progress,
    **options: Any,
) -> Sizing:
    check_capacity(capacity_bps)
    solver = choose_solver(source, QueueOptions.checked(options), seed)
    loss = Target(max_loss_ratio=target.max_loss_ratio or 0.0)
    size = least_meeting(
        lambda value: solver.excess(capacity_bps, Buffer(buffer_bytes=value), loss, progress),
        1e5,
        1.0,
        1e18,
        tolerance=tolerance,
        spread=4,
    )
    if size is None or solver.excess(capacity_bps, Buffer(buffer_bytes=size), target, progress) > 1:
        raise UnreachableTargetError("No buffer meets the target. Give more capacity.")
    queue = solver.solve(capacity_bps, Buffer(buffer_bytes=size), progress)
    return Sizing(capacity_bps=capacity_bps, buffer_bytes=size, solver=queue.solver, queue=queue)

"""Solve a queue for each pair of a capacity and a buffer."""

from burstline.queueing.options import QueueOptions
from burstline.queueing.solving import sweep
from burstline_service.schemas.queues import SweepRequest, SweepResult
from burstline_worker.job import Job


def handle(job: Job, request: SweepRequest) -> SweepResult:
    options = request.options(QueueOptions) | {"seed": request.seed, "progress": job.progress}
    return SweepResult(results=sweep(job.source(request), request.capacities_bps, request.buffers(), **options))

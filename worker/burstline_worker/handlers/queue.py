"""Solve one link's queue."""

from burstline.queueing.link import Buffer
from burstline.queueing.options import QueueOptions
from burstline.queueing.results import QueueResult
from burstline.queueing.solving import solve_queue
from burstline_service.schemas.queues import QueueRequest
from burstline_worker.job import Job


def handle(job: Job, request: QueueRequest) -> QueueResult:
    options = request.options(QueueOptions) | {"seed": request.seed, "progress": job.progress}
    return solve_queue(job.source(request), request.capacity_bps, request.part(Buffer), **options)

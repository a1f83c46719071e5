"""Reduce a model to fewer states, and store the result."""

from burstline.aggregation.reduction import ReductionOptions, reduce
from burstline_service.schemas.aggregation import ReductionRequest, ReductionResult
from burstline_worker.job import Job


def handle(job: Job, request: ReductionRequest) -> ReductionResult:
    reduced = reduce(
        job.model(request.model_id), seed=request.seed, progress=job.progress, **request.options(ReductionOptions)
    )
    name = request.name or f"reduction of {job.model_name(request.model_id)}"
    made = job.keep_model(reduced.model, name, model_ids=[request.model_id])
    return ReductionResult.model_validate(dict(reduced.report) | made)

"""Merge models onto one link, and store the result."""

from burstline.aggregation import superpose
from burstline_service.schemas.aggregation import SuperpositionRequest, SuperpositionResult
from burstline_worker.job import Job


def handle(job: Job, request: SuperpositionRequest) -> SuperpositionResult:
    # A repeated id must be one object: that is how identical streams are recognised and lumped.
    models = {model_id: job.model(model_id) for model_id in dict.fromkeys(request.model_ids)}
    merged = superpose([models[model_id] for model_id in request.model_ids])
    name = request.name or f"superposition of {len(request.model_ids)}"
    made = job.keep_model(merged.model, name, model_ids=request.model_ids)
    return SuperpositionResult.model_validate(dict(merged.report) | made)

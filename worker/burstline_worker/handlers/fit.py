"""Fit a model, and store it."""

import time

from burstline.fitting.table import METHODS, fit
from burstline_service.schemas.fits import FIT_RESULTS, FitRequest, FitResult
from burstline_worker.job import Job


def handle(job: Job, request: FitRequest) -> FitResult:
    method, trace_id = request.method, request.trace_id
    trace = job.trace(trace_id, request) if trace_id else None
    started = time.perf_counter()
    fitted = fit(trace, method, seed=request.seed, progress=job.progress, **request.options(METHODS[method].options))
    fit_time_s = time.perf_counter() - started
    name = request.name or (f"{method} fit of {job.trace_name(trace_id)}" if trace_id else f"{method} fit")
    made = job.keep_model(fitted.model, name, method=method, trace_ids=request.input_traces)
    own = {"method": method, "fit_time_s": fit_time_s, "warnings": fitted.warnings}
    return FIT_RESULTS[method].model_validate(dict(fitted.details) | made | own)

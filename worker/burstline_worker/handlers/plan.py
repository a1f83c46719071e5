"""Plan a link. The model and the report are stored with the result, so that the API has nothing to compute."""

from burstline.planning import PlanOptions, plan
from burstline.progress import portion
from burstline.queueing.link import Buffer, Target
from burstline_service.schemas.plans import PlanRequest, PlanResult, report_urls
from burstline_service.web.report import render_report
from burstline_worker.job import Job


def handle(job: Job, request: PlanRequest) -> PlanResult:
    trace_ids = request.input_traces
    traces = [job.trace(trace_id, request) for trace_id in trace_ids]
    options = request.options(PlanOptions) | {"seed": request.seed, "progress": portion(job.progress, 0, 0.9)}
    planned, model = plan(traces, request.part(Target), request.part(Buffer), **options)

    job.progress(0.9, "drawing the report")
    others = f" and {len(trace_ids) - 1} more" if trace_ids[1:] else ""
    title = request.name or job.trace_name(trace_ids[0]) + others
    job.keep_report(render_report(planned, title))
    model_id = None
    if model is not None:
        name = f"{planned.method} fit of {title}"
        model_id = job.keep_model(model, name, method=planned.method, trace_ids=trace_ids)["model_id"]
    return PlanResult.model_validate(dict(planned) | {"model_id": model_id} | report_urls(job.id))

"""Plan a link. The model and the report are stored with the result, so that the API has nothing to compute."""

from burstline.planning import PlanOptions, plan
from burstline.progress import portion
from burstline.queueing.link import Buffer, Target
from burstline_service.schemas.plans import PlanRequest, PlanResult
from burstline_service.schemas.reports import report_urls
from burstline_service.schemas.traces import read_summary
from burstline_service.web.report import render_report
from burstline_worker.bursts import kept_profile
from burstline_worker.job import Job


def handle(job: Job, request: PlanRequest) -> PlanResult:
    trace_ids, bursts, start = request.input_traces, None, 0.0
    rows = [job.trace_facts(trace_id) for trace_id in trace_ids]
    traces = [job.trace(trace_id, request) for trace_id in trace_ids]
    if request.burst_trace_id:
        start = 0.3
        bursts = kept_profile(job, request.burst_trace_id, portion(job.progress, 0.0, start))
    planned, model = plan(
        traces,
        request.part(Target),
        request.part(Buffer),
        bursts=bursts,
        readings=[summary for row in rows if (summary := read_summary(row["name"], row))],
        seed=request.seed,
        progress=portion(job.progress, start, 0.9),
        **request.options(PlanOptions) | {"time_zone": job.time_zone(request.time_zone, trace_ids)},
    )

    job.progress(0.9, "drawing the report")
    others = f" and {len(trace_ids) - 1} more" if trace_ids[1:] else ""
    title = request.name or rows[0]["name"] + others
    job.keep_report(render_report(planned, title))
    model_id = None
    if model is not None:
        name = f"{planned.method} fit of {title}"
        model_id = job.keep_model(model, name, method=planned.method, trace_ids=trace_ids)["model_id"]
    return PlanResult.model_validate(dict(planned) | {"model_id": model_id} | report_urls("plans", job.id))

"""Draw a new trace from a model."""

from burstline.models.synthesis import synthesize
from burstline.progress import portion
from burstline_service.schemas.traces import SynthesisRequest, SynthesisResult, trace_facts
from burstline_worker.job import Job


def handle(job: Job, request: SynthesisRequest) -> SynthesisResult:
    trace = synthesize(
        job.model(request.model_id),
        duration_s=request.duration_s,
        packets=request.packets,
        seed=request.seed,
        max_packets=job.settings.max_synthesis_packets,
        progress=portion(job.progress, 0, 0.9),
    )
    job.progress(0.9, "storing the trace")
    facts = trace_facts(trace).model_dump(mode="json")
    name = request.name or f"synthesis of {job.model_name(request.model_id)}"
    trace_id = job.keep_trace(trace, name, {**facts, "kind": "packets", "read_as": None, "warnings": []})
    return SynthesisResult(trace_id=trace_id, **facts)

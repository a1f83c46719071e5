"""A plan's report, and the same numbers as JSON and CSV."""

from typing import Annotated

from anyio import to_thread
from fastapi import APIRouter, Query, Request, Response

from burstline_service.api.access import workspace_of
from burstline_service.api.responses import attachment, files, json_response, problems
from burstline_service.api.service import service_of
from burstline_service.schemas.exports import ReportExport
from burstline_service.schemas.plans import PlanResult
from burstline_service.schemas.problems import Refusal, not_found
from burstline_service.store import tables
from burstline_service.store.rows import get_row
from burstline_service.web.tables import plan_csv

router = APIRouter(tags=["Computations"])

# The report quotes users' text. Were any of it to escape, it could still run no script and fetch nothing.
_POLICY = (
    "default-src 'none'; style-src 'unsafe-inline'; img-src data:; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'self'"
)


@router.get(
    "/v1/plans/{job_id}/report",
    response_class=Response,
    responses=files("text/html", "application/json", "text/csv") | problems("not-found", "conflict", "invalid-input"),
)
async def get_report(request: Request, job_id: str, export: Annotated[ReportExport, Query()]) -> Response:
    """One self-contained page that prints well. It lasts as long as the plan's job."""
    service, columns = service_of(request), ("kind", "status", "request", "report_key", "result")
    job = await service.read(get_row, tables.jobs, workspace_of(request), job_id, *columns)
    if job.kind != "plan":
        raise Refusal("not-found", f"Only plans have reports, and this job's kind is `{job.kind}`. `POST /v1/plans`.")
    if job.status != "succeeded":
        raise Refusal("conflict", f"The plan has no report: its job is `{job.status}`. See `GET /v1/jobs/{job_id}`.")
    if export.format == "json":
        return json_response(job.result.encode())
    if export.format == "csv":
        table = await to_thread.run_sync(lambda: plan_csv(PlanResult.model_validate_json(job.result)))
        return Response(table, headers=attachment(job.request["name"] or "plan", ".csv"), media_type="text/csv")
    try:
        page = await to_thread.run_sync(service.store.blobs.read, job.report_key)
    except FileNotFoundError:
        raise not_found("job", job_id) from None
    return Response(page, headers={"Content-Security-Policy": _POLICY}, media_type="text/html")

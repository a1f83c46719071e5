"""Following, cancelling and deleting jobs."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from burstline_service.api.access import workspace_of
from burstline_service.api.responses import json_response, problems
from burstline_service.api.service import service_of
from burstline_service.api.submitting import job_response
from burstline_service.schemas.base import Page
from burstline_service.schemas.jobs import AnyJob, JobSummary
from burstline_service.schemas.listing import JobQuery
from burstline_service.store import jobs, listing, tables
from burstline_service.store.rows import delete_row

router = APIRouter(tags=["Jobs"])


@router.get("/v1/jobs/{job_id}", response_model=AnyJob, responses=problems("not-found"))
async def get_job(request: Request, job_id: str) -> Response:
    """With `Prefer: wait=N`, the answer is held until the job ends or N seconds pass."""
    return await job_response(request, job_id)


@router.get("/v1/jobs", response_model=Page[JobSummary], responses=problems("invalid-input"))
async def list_jobs(request: Request, query: Annotated[JobQuery, Query()]) -> Response:
    """Newest first, without their results."""
    return json_response(await service_of(request).read(listing.list_jobs, workspace_of(request), query))


@router.post("/v1/jobs/{job_id}/cancel", response_model=AnyJob, responses=problems("not-found"))
async def cancel_job(request: Request, job_id: str) -> Response:
    """A queued job ends at once, and a running one soon. One that has ended stays as it is."""
    await service_of(request).write(jobs.cancel_job, workspace_of(request), job_id)
    return await job_response(request, job_id)


@router.delete("/v1/jobs/{job_id}", status_code=204, responses=problems("not-found", "conflict"))
async def delete_job(request: Request, job_id: str) -> None:
    """Deletes an ended job with its result and report. The trace or model that it made stays."""
    await service_of(request).write(delete_row, tables.jobs, workspace_of(request), job_id)

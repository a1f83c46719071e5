"""Uploading, listing, exporting and deleting traces."""

import shutil
from typing import Annotated

from anyio import to_thread
from fastapi import APIRouter, Query, Request, Response
from fastapi.concurrency import contextmanager_in_threadpool as in_thread

from burstline.traces.exporting import EXPORT_FORMATS, check_export
from burstline_service.api.access import workspace_of
from burstline_service.api.bodies import body_too_large, declared_length
from burstline_service.api.preflight import check_window
from burstline_service.api.responses import attachment, files, json_response, problems, scratch_file_response
from burstline_service.api.service import service_of
from burstline_service.api.submitting import BODY_PROBLEMS, idempotency_key, idempotency_of, job_response, submit
from burstline_service.api.trace_work import write_export
from burstline_service.api.uploads import receive_file
from burstline_service.schemas.base import Page, Window
from burstline_service.schemas.exports import TraceExport
from burstline_service.schemas.job_kinds import JOB_KINDS
from burstline_service.schemas.jobs import TYPED_JOBS
from burstline_service.schemas.listing import TraceQuery
from burstline_service.schemas.problems import Refusal, not_found
from burstline_service.schemas.traces import StoredTrace, UploadRequest
from burstline_service.store import listing, tables
from burstline_service.store.jobs import check_queue_room
from burstline_service.store.rows import delete_row, get_row
from burstline_service.store.workspaces import over_quota, room_bytes

router = APIRouter(tags=["Traces"])

_UPLOAD = JOB_KINDS["upload"]


@router.post(_UPLOAD.path, status_code=202, response_model=TYPED_JOBS["upload"], responses=problems(*BODY_PROBLEMS))
async def upload_trace(request: Request, options: Annotated[UploadRequest, Query()]) -> Response:
    """The body is the file, raw or as the multipart part `file`. The result's `read_as` says how it was read."""
    store = service_of(request).store
    limit_bytes, too_large = await _room_for_upload(request)
    async with in_thread(store.scratch.folder()) as folder:
        upload = await receive_file(request, folder / "upload", limit_bytes, too_large)
        blob = await to_thread.run_sync(store.blobs.add, workspace_of(request), folder / "upload")
    named = options.model_copy(update={"name": options.name or upload.filename})
    try:
        job_id = await submit(request, _UPLOAD, named, idempotency_of(request, options, upload.sha256), blob)
    except Refusal as refusal:
        # After an outage the commit may have gone through, so that blob is left to the sweep for orphans.
        if refusal.name != "unavailable":
            await to_thread.run_sync(store.blobs.discard, blob.key)
        raise
    return await job_response(request, job_id, 202)


async def _room_for_upload(request: Request) -> tuple[int, Refusal]:
    """The most that this upload may hold, and what to say past that. Refuses before gigabytes are sent in vain."""
    service, workspace_id = service_of(request), workspace_of(request)
    settings = service.settings
    # With a key this may be a repeat, which needs no place in the queue.
    if idempotency_key(request) is None:
        await service.read(check_queue_room, workspace_id, settings)
    mend = "Compress the file, upload a shorter stretch, or raise BURSTLINE_MAX_UPLOAD_BYTES."
    disk_full = Refusal("storage-full", "The server's disk has no room for this file. Free some space and retry.")
    limits = [
        (settings.max_upload_bytes, body_too_large(settings.max_upload_bytes, mend)),
        (
            await service.read(room_bytes, workspace_id, settings.max_stored_bytes),
            over_quota(settings.max_stored_bytes),
        ),
        (shutil.disk_usage(settings.data_dir).free, disk_full),
    ]
    passed = (limit for limit in limits if declared_length(request) > limit[0])
    return next(passed, min(limits, key=lambda limit: limit[0]))


@router.get("/v1/traces", response_model=Page[StoredTrace], responses=problems("invalid-input"))
async def list_traces(request: Request, query: Annotated[TraceQuery, Query()]) -> Response:
    """Newest first."""
    return json_response(await service_of(request).read(listing.list_traces, workspace_of(request), query))


@router.get("/v1/traces/{trace_id}", response_model=StoredTrace, responses=problems("not-found"))
async def get_trace(request: Request, trace_id: str) -> Response:
    return json_response(await service_of(request).read(listing.get_trace, workspace_of(request), trace_id))


@router.get(
    "/v1/traces/{trace_id}/export",
    response_class=Response,
    responses=files(*(each.media_type for each in EXPORT_FORMATS.values()))
    | problems("not-found", "invalid-input", "too-large", "storage-full"),
)
async def export_trace(request: Request, trace_id: str, export: Annotated[TraceExport, Query()]) -> Response:
    """The trace, or a time window of it, as a file."""
    service, written = service_of(request), EXPORT_FORMATS[export.format]
    row = await service.read(get_row, tables.traces, workspace_of(request), trace_id, "name", "facts", "blob_key")
    check_export(export.format, packets=row.facts["slots"] is None, sizes=row.facts["bytes"] is not None)
    check_window(export, row.facts["duration_s"])
    store, window = service.store, Window(start_s=export.start_s, end_s=export.end_s)
    try:
        async with in_thread(store.scratch.folder()) as folder, in_thread(store.blobs.local_file(row.blob_key)) as blob:
            await service.run_apart(write_export, blob, window, folder / "export", export.format)
            return scratch_file_response(folder / "export", written.media_type, attachment(row.name, written.suffix))
    except FileNotFoundError:
        raise not_found("trace", trace_id) from None


@router.delete("/v1/traces/{trace_id}", status_code=204, responses=problems("not-found", "conflict"))
async def delete_trace(request: Request, trace_id: str) -> None:
    """Refused while an unfinished job needs the trace. Models and results that were made from it stay."""
    await service_of(request).write(delete_row, tables.traces, workspace_of(request), trace_id)

"""Defining, listing, exporting and deleting models."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi.concurrency import contextmanager_in_threadpool as in_thread

from burstline.models.exporting import EXPORT_FORMATS
from burstline_service.api import model_work
from burstline_service.api.access import workspace_of
from burstline_service.api.bodies import json_bytes
from burstline_service.api.responses import attachment, files, json_response, problems, scratch_file_response
from burstline_service.api.service import service_of
from burstline_service.api.submitting import BODY_PROBLEMS, idempotency_of
from burstline_service.schemas.base import Page
from burstline_service.schemas.exports import ModelExport
from burstline_service.schemas.listing import ModelQuery
from burstline_service.schemas.models import ModelSummary, StoredModel
from burstline_service.store import listing, tables
from burstline_service.store.objects import add_model
from burstline_service.store.rows import delete_row, get_row

router = APIRouter(tags=["Models"])

LONGEST_CHECK_S = 60


@router.post("/v1/models", status_code=201, response_model=StoredModel, responses=problems(*BODY_PROBLEMS))
async def create_model(request: Request) -> Response:
    """Checks and stores a model given by its parameters: beside `type`, or inside `parameters`."""
    service, workspace_id = service_of(request), workspace_of(request)
    settings = service.settings
    body = await json_bytes(request, settings.max_json_bytes, "Use fewer states, or raise BURSTLINE_MAX_JSON_BYTES.")
    heavy = model_work.may_be_heavy(body)
    model = await service.run_apart(
        model_work.check_definition, body, settings.max_json_depth, heavy=heavy, most_s=LONGEST_CHECK_S
    )
    idempotency = idempotency_of(request, model.name, model.parameters)
    model_id = await service.write(
        add_model, workspace_id, model, quota_bytes=settings.max_stored_bytes, idempotency=idempotency
    )
    stored = await service.read(listing.get_model, workspace_id, model_id)
    return json_response(stored.as_json(), 201, {"Location": f"/v1/models/{model_id}"})


@router.get("/v1/models", response_model=Page[ModelSummary], responses=problems("invalid-input"))
async def list_models(request: Request, query: Annotated[ModelQuery, Query()]) -> Response:
    """Newest first, without their parameters."""
    return json_response(await service_of(request).read(listing.list_models, workspace_of(request), query))


@router.get("/v1/models/{model_id}", response_model=StoredModel, responses=problems("not-found"))
async def get_model(request: Request, model_id: str) -> Response:
    stored = await service_of(request).read(listing.get_model, workspace_of(request), model_id)
    return json_response(stored.as_json())


@router.get(
    "/v1/models/{model_id}/export",
    response_class=Response,
    responses=files(*(each.media_type for each in EXPORT_FORMATS.values()))
    | problems("not-found", "invalid-input", "too-large", "storage-full"),
)
async def export_model(request: Request, model_id: str, export: Annotated[ModelExport, Query()]) -> Response:
    """The model as a file, at full precision. `npz` and `mat` hold matrices, so they need a Markov model."""
    service, written = service_of(request), EXPORT_FORMATS[export.format]
    row = await service.read(get_row, tables.models, workspace_of(request), model_id, "name", "facts", "parameters")
    heavy = model_work.is_heavy(row.facts["states"], row.parameters)
    async with in_thread(service.store.scratch.folder()) as folder:
        await service.run_apart(model_work.write_export, row.parameters, folder / "export", export.format, heavy=heavy)
        return scratch_file_response(folder / "export", written.media_type, attachment(row.name, written.suffix))


@router.delete("/v1/models/{model_id}", status_code=204, responses=problems("not-found", "conflict"))
async def delete_model(request: Request, model_id: str) -> None:
    """Refused while an unfinished job needs the model. What was made from it stays, superpositions included."""
    await service_of(request).write(delete_row, tables.models, workspace_of(request), model_id)

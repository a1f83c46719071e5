"""The caller's workspace, and its keys. An admin manages only these; workspaces are made on the command line."""

from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request, Response
from pydantic import TypeAdapter

from burstline_service.api.access import require, workspace_of
from burstline_service.api.bodies import small_json, validated
from burstline_service.api.rate_limit import requests_per_s
from burstline_service.api.responses import json_response, problems
from burstline_service.api.service import service_of
from burstline_service.api.submitting import BODY_PROBLEMS, idempotency_of
from burstline_service.schemas.base import Page
from burstline_service.schemas.keys import KeyRequest, Limits, NewKey, StoredKey, Workspace
from burstline_service.schemas.listing import PageQuery
from burstline_service.store import keys, listing

router = APIRouter(tags=["Access"])


async def _is_admin(request: Request) -> None:
    require(request, "admin")


_ADMIN = [Depends(_is_admin)]


@router.get("/v1/workspace")
async def get_workspace(request: Request) -> Workspace:
    """The caller's workspace and role, the bytes it stores, and the server's limits."""
    service, caller = service_of(request), require(request)
    limits = {name: getattr(service.settings, name) for name in Limits.model_fields}
    return Workspace(
        name=caller.workspace,
        role=caller.role,
        key_id=caller.key_id,
        stored_bytes=await service.read(listing.stored_bytes, caller.workspace_id),
        limits=Limits(**limits | {"rate_limit_per_s": requests_per_s(service.settings)}),
    )


@router.post(
    "/v1/keys",
    status_code=201,
    response_model=NewKey,
    responses=problems(*BODY_PROBLEMS, "conflict"),
    dependencies=_ADMIN,
)
async def create_key(request: Request) -> Response:
    """For admins. The answer holds the secret, which cannot be shown again."""
    service = service_of(request)
    wanted = validated(TypeAdapter(KeyRequest), await small_json(request, service.settings))
    made = await service.write(keys.create_key, workspace_of(request), wanted, idempotency_of(request, wanted))
    return json_response(made, 201, {"Location": f"/v1/keys/{made.id}", "Cache-Control": "no-store"})


@router.get("/v1/keys", response_model=Page[StoredKey], responses=problems("invalid-input"), dependencies=_ADMIN)
async def list_keys(request: Request, query: Annotated[PageQuery, Query()]) -> Response:
    """For admins. Newest first, revoked ones included."""
    return json_response(await service_of(request).read(listing.list_keys, workspace_of(request), query))


@router.get("/v1/keys/{key_id}", responses=problems("not-found"), dependencies=_ADMIN)
async def get_key(request: Request, key_id: str) -> StoredKey:
    """For admins."""
    return await service_of(request).read(keys.get_key, workspace_of(request), key_id)


@router.post("/v1/keys/{key_id}/revoke", responses=problems("not-found"), dependencies=_ADMIN)
async def revoke_key(request: Request, key_id: str) -> StoredKey:
    """For admins. The key fails from the next request on, and stays listed with its `revoked_at`."""
    key = await get_key(request, key_id)
    await service_of(request).write(keys.revoke_key, key.id)
    return await get_key(request, key_id)

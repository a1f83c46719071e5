"""Adding traces and models."""

from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import Connection, insert

from burstline_service.store.blobs import Blob
from burstline_service.store.columns import new_id
from burstline_service.store.idempotency import Idempotency, recall, remember
from burstline_service.store.tables import models, traces
from burstline_service.store.workspaces import charge, lock_workspace


@dataclass(frozen=True)
class NewTrace:
    name: str
    origin: dict[str, Any]
    facts: dict[str, Any]
    """What `GET` shows of it, `kind` included."""
    blob: Blob
    id: str = field(default_factory=lambda: new_id("trace"))


@dataclass(frozen=True)
class NewModel:
    name: str
    origin: dict[str, Any]
    facts: dict[str, Any]
    """What lists show of it, `type` included."""
    parameters: str
    """JSON text."""
    id: str = field(default_factory=lambda: new_id("model"))


def add_trace(connection: Connection, workspace_id: str, trace: NewTrace, *, quota_bytes: int) -> None:
    charge(connection, workspace_id, trace.blob.size_bytes, quota_bytes)
    row = {"id": trace.id, "name": trace.name, "origin": trace.origin, "facts": trace.facts}
    row |= {"kind": trace.facts["kind"], "blob_key": trace.blob.key}
    connection.execute(insert(traces), {**row, "workspace_id": workspace_id, "stored_bytes": trace.blob.size_bytes})


def add_model(
    connection: Connection,
    workspace_id: str,
    model: NewModel,
    *,
    quota_bytes: int,
    idempotency: Idempotency | None = None,
) -> str:
    """The id of the model: this one, or the one that the idempotency key made before."""
    lock_workspace(connection, workspace_id)
    if earlier_id := recall(connection, workspace_id, idempotency):
        return earlier_id
    size_bytes = len(model.parameters)
    charge(connection, workspace_id, size_bytes, quota_bytes)
    row = {**vars(model), "type": model.facts["type"], "workspace_id": workspace_id, "stored_bytes": size_bytes}
    connection.execute(insert(models), row)
    remember(connection, workspace_id, idempotency, model.id)
    return model.id

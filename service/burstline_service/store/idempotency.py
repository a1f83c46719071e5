"""Idempotency keys: a repeated POST gets what the first one made."""

from datetime import timedelta
from typing import NamedTuple

from sqlalchemy import Connection, delete, insert, select

from burstline_service.schemas.problems import Refusal
from burstline_service.store.columns import utc_now
from burstline_service.store.tables import idempotency_keys as keys

KEPT_FOR = timedelta(hours=24)


class Idempotency(NamedTuple):
    key: str
    fingerprint: str
    """A digest of the path and the body."""


def recall(connection: Connection, workspace_id: str, idempotency: Idempotency | None) -> str | None:
    """The id of what this key made before, if anything. Final only under the workspace's lock."""
    if idempotency is None:
        return None
    row = connection.execute(
        select(keys).where(keys.c.workspace_id == workspace_id, keys.c.key == idempotency.key)
    ).first()
    if row and row.fingerprint != idempotency.fingerprint:
        raise Refusal(
            "idempotency-key-reused", "This Idempotency-Key came with another request before. Use a new key for each."
        )
    return row.made_id if row else None


def remember(connection: Connection, workspace_id: str, idempotency: Idempotency | None, made_id: str) -> None:
    if idempotency:
        connection.execute(insert(keys).values(workspace_id=workspace_id, made_id=made_id, **idempotency._asdict()))


def forget(connection: Connection, made_ids: list[str]) -> None:
    """Free the keys of things that are being deleted."""
    connection.execute(delete(keys).where(keys.c.made_id.in_(made_ids)))


def forget_old(connection: Connection) -> None:
    connection.execute(delete(keys).where(keys.c.created_at < utc_now() - KEPT_FOR))

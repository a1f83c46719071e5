"""API keys. Only a hash of each is kept."""

import hashlib
import secrets
from typing import Any, NamedTuple

from sqlalchemy import Connection, bindparam, insert, select, update

from burstline_service.schemas.keys import ROLES, KeyRequest, NewKey, Role, StoredKey
from burstline_service.schemas.problems import Refusal
from burstline_service.store.columns import new_id, utc_now
from burstline_service.store.idempotency import Idempotency, recall, remember
from burstline_service.store.rows import get_row
from burstline_service.store.tables import api_keys, workspaces
from burstline_service.store.workspaces import lock_workspace

_PREFIX = "bl_"
_SHOWN_CHARACTERS = len(_PREFIX) + 6

SHOWN_KEYS = select(
    *api_keys.c["id", "name", "role", "prefix", "created_at", "revoked_at"], workspaces.c.name.label("workspace")
).join_from(api_keys, workspaces)

_HOLDER = (
    select(api_keys.c.workspace_id, workspaces.c.name, api_keys.c.role, api_keys.c.id)
    .join_from(api_keys, workspaces)
    .where(api_keys.c.key_hash == bindparam("key_hash"), api_keys.c.revoked_at.is_(None))
)


class Principal(NamedTuple):
    """Who is calling."""

    workspace_id: str
    workspace: str
    role: Role
    key_id: str | None

    def may(self, role: Role) -> bool:
        return ROLES.index(self.role) >= ROLES.index(role)


def create_key(
    connection: Connection, workspace_id: str, wanted: KeyRequest, idempotency: Idempotency | None = None
) -> NewKey:
    lock_workspace(connection, workspace_id)
    if earlier_id := recall(connection, workspace_id, idempotency):
        raise Refusal(
            "conflict",
            f"This Idempotency-Key made key {earlier_id}, whose secret cannot be shown again. "
            "Revoke it if the answer was lost, and make another.",
        )
    key_id, secret = new_id("key"), _PREFIX + secrets.token_hex(24)
    row = {"id": key_id, "workspace_id": workspace_id, "key_hash": _hash(secret), "prefix": secret[:_SHOWN_CHARACTERS]}
    connection.execute(insert(api_keys), row | wanted.model_dump())
    remember(connection, workspace_id, idempotency, key_id)
    return NewKey(key=secret, **_shown(connection, key_id))


def find_holder(connection: Connection, secret: str) -> Principal | None:
    """None for a key that is unknown or revoked."""
    row = connection.execute(_HOLDER, {"key_hash": _hash(secret)}).first()
    return Principal(*row) if row else None


def all_keys(connection: Connection, workspace: str | None = None) -> list[StoredKey]:
    """Oldest first, of the named workspace or of all."""
    query = SHOWN_KEYS if workspace is None else SHOWN_KEYS.where(workspaces.c.name == workspace)
    return [StoredKey(**row) for row in connection.execute(query.order_by(api_keys.c.id)).mappings()]


def get_key(connection: Connection, workspace_id: str, key_id: str) -> StoredKey:
    get_row(connection, api_keys, workspace_id, key_id, "id")
    return StoredKey(**_shown(connection, key_id))


def revoke_key(connection: Connection, key_id: str) -> None:
    """The row stays, to show who had access and until when."""
    still_valid = (api_keys.c.id == key_id) & api_keys.c.revoked_at.is_(None)
    connection.execute(update(api_keys).where(still_valid).values(revoked_at=utc_now()))


def _shown(connection: Connection, key_id: str) -> dict[str, Any]:
    return dict(connection.execute(SHOWN_KEYS.where(api_keys.c.id == key_id)).mappings().one())


def _hash(secret: str) -> str:
    # 192 random bits cannot be guessed, so a slow or salted hash would add nothing.
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()

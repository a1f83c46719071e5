"""API keys, their roles, and the workspace that a caller is in."""

from datetime import datetime
from typing import Literal, get_args

from burstline.record import Record
from burstline_service.schemas.base import Name

Role = Literal["reader", "writer", "admin"]
ROLES: tuple[Role, ...] = get_args(Role)
"""Each may do all that those before it may."""


class KeyRequest(Record):
    name: Name = "unnamed"
    """Who or what will use the key."""
    role: Role = "writer"
    """A reader lists, gets and exports. A writer also uploads, starts jobs and deletes. An admin also manages keys."""


class StoredKey(Record):
    id: str
    name: str
    role: Role
    workspace: str
    prefix: str
    """The key's first characters, to tell it from others."""
    created_at: datetime
    revoked_at: datetime | None


class NewKey(StoredKey):
    key: str
    """The secret. Only its hash is stored, so it is shown this once."""


class Limits(Record):
    """Each of these is a setting of the server."""

    max_upload_bytes: int
    max_unpacked_bytes: int
    max_json_bytes: int
    max_json_depth: int
    max_trace_packets: int
    max_synthesis_packets: int
    max_sweep_cells: int
    max_job_time_s: float
    max_job_memory_bytes: int
    max_queued_jobs: int
    max_stored_bytes: int
    rate_limit_per_s: float | None
    """Requests a second for each key; null when there is no limit."""


class Workspace(Record):
    """The caller's workspace, and the caller's place in it."""

    name: str
    role: Role
    key_id: str | None
    """Null where the service runs without keys."""
    stored_bytes: int
    limits: Limits

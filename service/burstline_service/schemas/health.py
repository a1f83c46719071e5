"""Whether the service is up, and whether it can work."""

from typing import Literal

from burstline.record import Record


class Health(Record):
    status: Literal["ok"] = "ok"
    version: str


class Readiness(Record):
    status: Literal["ready"] = "ready"
    parts: list[str]
    """Those that were checked, and answered."""
    workers: dict[str, int]
    """The live worker processes of each lane."""

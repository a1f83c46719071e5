"""The filters of the lists."""

from datetime import UTC, datetime
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import AfterValidator, AwareDatetime, BeforeValidator, Field

from burstline.models.table import MODEL_TYPES
from burstline.record import Record
from burstline.traces.options import Kind
from burstline_service.schemas.base import Name
from burstline_service.schemas.job_kinds import JOB_KINDS
from burstline_service.schemas.jobs import Status

if TYPE_CHECKING:
    JobKindName = str
    ModelTypeName = str
else:
    JobKindName = Literal[tuple(JOB_KINDS)]
    ModelTypeName = Literal[tuple(MODEL_TYPES)]


def _not_a_number(time: Any) -> Any:
    """Pydantic would take 2026 for that many seconds after 1970."""
    if isinstance(time, str) and ":" not in time:
        raise ValueError("give a time with its zone, such as 2026-01-31T09:00:00Z")
    return time


def _in_utc(time: datetime) -> datetime:
    try:
        return time.astimezone(UTC)
    except OverflowError:
        raise ValueError("give a time between the years 1 and 9999") from None


Time = Annotated[AwareDatetime, BeforeValidator(_not_a_number), AfterValidator(_in_utc)]


class PageQuery(Record):
    limit: Annotated[int, Field(ge=1, le=1000)] = 50
    """The most items on a page."""
    cursor: Annotated[str, Field(pattern=r"^[a-z]{1,16}_[0-9a-f]{24}$")] | None = None
    """The `next_cursor` of the page before."""
    created_after: Time | None = None
    """A time with its zone, such as 2026-01-31T09:00:00Z."""
    created_before: Time | None = None


class TraceQuery(PageQuery):
    name: Name | None = None
    kind: Kind | None = None


class ModelQuery(PageQuery):
    name: Name | None = None
    type: ModelTypeName | None = None


class JobQuery(PageQuery):
    kind: JobKindName | None = None
    status: Status | None = None

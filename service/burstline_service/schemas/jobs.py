"""Jobs, as the API shows them."""

from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Any, Literal, Union

from pydantic import Field

from burstline.record import Record
from burstline_service.schemas.base import derived
from burstline_service.schemas.job_kinds import JOB_KINDS, JobKind
from burstline_service.schemas.problems import Problem

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
ENDED: tuple[Status, ...] = ("succeeded", "failed", "cancelled")


class JobSummary(Record):
    """A job without its result, as lists show it."""

    id: str
    kind: str
    status: Status
    progress: Annotated[float, Field(ge=0, le=1)]
    """The fraction done."""
    stage: str | None
    """What a running job is doing, in a few words."""
    cancel_requested: bool
    """A running job stops soon after this is set, unless it ends first."""
    request: dict[str, Any]
    """As it was accepted, with its defaults."""
    error: Problem | None
    """Why a job `failed`."""
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None


class Job(JobSummary):
    result: dict[str, Any] | None
    """Null until the job has `succeeded`."""


def _typed_job(kind: JobKind) -> type[Job]:
    result = Field(description=Job.model_fields["result"].description)
    fields: dict[str, Any] = {"request": (kind.request, ...), "result": (kind.result | None, result)}
    return derived(f"{kind.name.title()}Job", Job, kind=(Literal[kind.name], ...), **fields)


TYPED_JOBS = {name: _typed_job(kind) for name, kind in JOB_KINDS.items()}

if TYPE_CHECKING:
    AnyJob = Job
else:
    AnyJob = Annotated[Union[tuple(TYPED_JOBS.values())], Field(discriminator="kind")]  # noqa: UP007

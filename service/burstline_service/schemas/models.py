"""Models: those a caller defines, and what is known of a stored one."""

from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Any, Literal, Union

from pydantic import Field

from burstline.models.base import Model
from burstline.models.table import MODEL_TYPES
from burstline.record import Record
from burstline_service.schemas.base import Named, derived


class ModelFacts(Record):
    type: str
    states: int | None
    """Null for a model that is not a Markov chain. A superposition's count can pass 64 bits."""
    packet_rate_pps: float | None
    """Null for a model of bytes alone."""
    mean_rate_bps: float | None
    """Null for a model with no packet sizes."""


def model_facts(model: Model) -> ModelFacts:
    return ModelFacts(
        type=model.type_name(),
        states=model.states,
        packet_rate_pps=model.packet_rate_pps,
        mean_rate_bps=model.mean_rate_bps,
    )


class MadeModel(ModelFacts):
    """The part of a job's result that tells of the model it stored."""

    model_id: str


class Origin(Record):
    """Where a model came from. What it names may have been deleted since."""

    kind: Literal["posted", "fit", "superposition", "reduction", "plan"]
    job_id: str | None = None
    method: str | None = None
    trace_ids: list[str] = Field(default=[])
    model_ids: list[str] = Field(default=[])


def _definition(name: str, parameters: type[Record]) -> type[Record]:
    title = parameters.__name__.removesuffix("Parameters") + "Definition"
    return derived(title, Named, parameters, type=(Literal[name], ...))


MODEL_DEFINITIONS = {name: _definition(name, model_type.Parameters) for name, model_type in MODEL_TYPES.items()}

if TYPE_CHECKING:
    ModelParameters = Record
    ModelDefinition = Record
else:
    _PARAMETERS = tuple(model_type.Parameters for model_type in MODEL_TYPES.values())
    ModelParameters = Annotated[Union[_PARAMETERS], Field(discriminator="type")]  # noqa: UP007
    ModelDefinition = Annotated[Union[tuple(MODEL_DEFINITIONS.values())], Field(discriminator="type")]  # noqa: UP007


class NestedDefinition(Named):
    """A model with its parameters in a field of their own, as `GET /v1/models/{id}` shows them."""

    type: str | None = None
    """May be left out when `parameters` holds it."""
    parameters: dict[str, Any]


class ModelSummary(ModelFacts):
    """A stored model without its parameters, as lists show it."""

    id: str
    name: str
    origin: Origin
    created_at: datetime


class StoredModel(ModelSummary):
    parameters: ModelParameters
    """Can be posted again unchanged."""

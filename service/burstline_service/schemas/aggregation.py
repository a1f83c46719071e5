"""Superpositions and reductions of models."""

from typing import Annotated

from pydantic import Field

from burstline.aggregation.reduction import Reduction, ReductionOptions
from burstline.aggregation.superposing import Merger
from burstline.models.superposition import MAX_STREAMS
from burstline_service.schemas.base import Id, Named, Request, Seeded
from burstline_service.schemas.models import MadeModel


class SuperpositionRequest(Named, Request):
    """Put independent streams on one link."""

    model_ids: Annotated[list[Id], Field(min_length=1, max_length=MAX_STREAMS)]
    """One for each stream; repeat an id for several streams of one model."""

    @property
    def input_models(self) -> list[str]:
        return self.model_ids


class SuperpositionResult(Merger, MadeModel):
    pass


class ReductionRequest(ReductionOptions, Seeded, Named, Request):
    """Find a model with fewer states that loads a link like this one."""

    model_id: Id


class ReductionResult(Reduction, MadeModel):
    pass

"""The table of model types."""

from collections.abc import Mapping
from typing import Any

from burstline.errors import InputError
from burstline.models.base import Model
from burstline.models.bmap import BatchMAP
from burstline.models.dbmap import DiscreteBatchMAP
from burstline.models.dmmpp import DiscreteMMPP
from burstline.models.fbm import FractionalBrownian
from burstline.models.l_system import LSystem
from burstline.models.map import MAP
from burstline.models.mmpp import MMPP
from burstline.models.sessions import Sessions
from burstline.models.superposition import Superposition

_TYPES: tuple[type[Model], ...] = (
    MMPP,
    MAP,
    BatchMAP,
    DiscreteMMPP,
    DiscreteBatchMAP,
    Sessions,
    FractionalBrownian,
    LSystem,
    Superposition,
)
MODEL_TYPES = {model_type.type_name(): model_type for model_type in _TYPES}


def load_model(parameters: Mapping[str, Any]) -> Model:
    """Check a model's JSON parameters and build it."""
    name = parameters.get("type")
    if not isinstance(name, str) or name not in MODEL_TYPES:
        raise InputError(f"`type` must be one of {', '.join(MODEL_TYPES)}; got {name!r}.")
    model_type = MODEL_TYPES[name]
    return model_type.from_record(model_type.Parameters.checked(parameters))

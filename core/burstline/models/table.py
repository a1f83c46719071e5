"""The table of model types."""

from collections.abc import Mapping
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from burstline.errors import InputError
from burstline.models.base import Model

_CLASSES = {
    "mmpp": "MMPP",
    "map": "MAP",
    "bmap": "BatchMAP",
    "dmmpp": "DiscreteMMPP",
    "dbmap": "DiscreteBatchMAP",
    "sessions": "Sessions",
    "fbm": "FractionalBrownian",
    "l_system": "LSystem",
    "superposition": "Superposition",
}

MODEL_TYPES: dict[str, type[Model]] = {
    name: getattr(import_module(f"burstline.models.{name}"), class_name)
    for name, class_name in _CLASSES.items()
    if find_spec(f"burstline.models.{name}")
}


def load_model(parameters: Mapping[str, Any]) -> Model:
    """Check a model's JSON parameters and build it."""
    name = parameters.get("type")
    if not isinstance(name, str) or name not in MODEL_TYPES:
        raise InputError(f"`type` must be one of {', '.join(MODEL_TYPES)}; got {name!r}.")
    model_type = MODEL_TYPES[name]
    return model_type.from_record(model_type.Parameters.checked(parameters))

"""Work that needs a model built. It runs in a thread or, for a large model, in a child process."""

import json
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from burstline.errors import InputError
from burstline.models.exporting import write_model
from burstline.models.table import load_model
from burstline.queueing.choice import check_analytic
from burstline.queueing.link import Buffer
from burstline_service.api.bodies import json_object, validated
from burstline_service.schemas.models import ModelDefinition, NestedDefinition, Origin, model_facts
from burstline_service.store.objects import NewModel

LIGHT_JSON_BYTES = 1 << 19
LIGHT_STATES = 256

_DEFINITION: TypeAdapter[ModelDefinition] = TypeAdapter(ModelDefinition)


def check_definition(body: bytes, max_depth: int) -> NewModel:
    """The model that a POST defines, ready to store."""
    values = _flattened(json_object(body, max_depth))
    parameters = validated(_DEFINITION, values, tagged=True).model_dump()
    name = parameters.pop("name")
    model = load_model(parameters)
    return NewModel(
        name=name or model.type_name(),
        origin=Origin(kind="posted").model_dump(),
        facts=model_facts(model).model_dump(),
        parameters=json.dumps(model.parameters(), allow_nan=False, separators=(",", ":")),
    )


def check_solvable(parameters: str, buffers: list[Buffer], capacities_bps: list[float]) -> None:
    check_analytic(load_model(json.loads(parameters)), buffers, capacities_bps)


def write_export(parameters: str, path: Path, format: str) -> None:
    write_model(load_model(json.loads(parameters)), path, format)


def may_be_heavy(body: bytes) -> bool:
    """A short superposition can have a thousand factors to build."""
    return len(body) > LIGHT_JSON_BYTES or b'"factors"' in body


def is_heavy(states: int | None, parameters: str) -> bool:
    """A superposition's few parameters can stand for a large product, so its states count too."""
    return len(parameters) > LIGHT_JSON_BYTES or (states or 0) > LIGHT_STATES


def _flattened(values: dict[str, Any]) -> dict[str, Any]:
    if "parameters" not in values:
        return values
    outer = validated(TypeAdapter(NestedDefinition), values)
    parameters = outer.parameters
    if outer.type and parameters.get("type", outer.type) != outer.type:
        raise InputError("`type` and `parameters.type` differ. Give one of them, or make them agree.")
    return {"type": outer.type, "name": outer.name, **parameters}

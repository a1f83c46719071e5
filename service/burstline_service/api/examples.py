"""The spec's examples. `python -m openapi.generate` records them from real requests, by the name of their schema."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from burstline_service.schemas.problems import PROBLEM_MEDIA_TYPE, PROBLEMS, problem

EXAMPLES_FILE = Path(__file__).with_name("examples.json")

Json = dict[str, Any]


def stored_examples() -> Json:
    examples: Json = json.loads(EXAMPLES_FILE.read_text(encoding="utf-8"))
    return examples


def add_examples(spec: Json, examples: Json) -> Json:
    """Put each example on its schema, and on the requests and answers that have that schema."""
    schemas = spec["components"]["schemas"]
    for name in examples.keys() & schemas.keys():
        schemas[name]["examples"] = [examples[name]]
    for media in json_media(spec):
        names = [name for name in schema_names(media["schema"]) if name in examples]
        if len(names) == 1:
            media["example"] = examples[names[0]]
        elif names:
            media["examples"] = {name: {"value": examples[name]} for name in names}
    for operation in _operations(spec):
        for status, response in operation["responses"].items():
            if media := response.get("content", {}).get(PROBLEM_MEDIA_TYPE):
                media["example"] = _problem_example(int(status), response["description"])
    return spec


def json_media(spec: Json) -> Iterator[Json]:
    """Every JSON body and JSON answer that has a schema."""
    for operation in _operations(spec):
        for part in (operation.get("requestBody", {}), *operation["responses"].values()):
            media = part.get("content", {}).get("application/json", {})
            if "schema" in media:
                yield media


def schema_names(schema: Json) -> list[str]:
    """The named schemas that a schema is, or chooses between."""
    if "$ref" in schema:
        return [schema["$ref"].rpartition("/")[2]]
    return [name for branch in schema.get("oneOf", []) + schema.get("anyOf", []) for name in schema_names(branch)]


def _operations(spec: Json) -> Iterator[Json]:
    return (operation for operations in spec["paths"].values() for operation in operations.values())


def _problem_example(status: int, description: str) -> Json:
    name = next(name for name, (code, title) in PROBLEMS.items() if code == status and description.startswith(title))
    return problem(name, "The cause, and how to mend it.").model_dump(exclude_defaults=True)

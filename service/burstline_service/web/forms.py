"""The console's form for correcting how a file is read, made from the reader's own options."""

from functools import cache
from typing import NamedTuple

from burstline.traces.options import ReadOptions

_MOST_NEEDED = ("kind", "time_column", "size_column", "time_unit", "value_unit", "packet_bytes")


class FormField(NamedTuple):
    name: str
    help: str
    choices: list[str] | None
    common: bool


@cache
def reading_fields() -> list[FormField]:
    fields = []
    for name, schema in ReadOptions.model_json_schema()["properties"].items():
        value = schema.get("anyOf", [schema])[0]
        choices = ["true", "false"] if value.get("type") == "boolean" else value.get("enum")
        fields.append(FormField(name, schema["description"], choices, name in _MOST_NEEDED))
    return fields

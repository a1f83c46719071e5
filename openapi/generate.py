"""Rewrite openapi.json: `python -m openapi.generate`.

When an example is missing or no longer fits its schema, or with `--examples`, all of them are recorded anew.
"""

import json
import sys
from pathlib import Path
from typing import Any

from jsonschema import Draft202012Validator

from burstline_service.api.examples import EXAMPLES_FILE, add_examples, json_media, schema_names, stored_examples
from burstline_service.api.spec import bare_spec

SPEC_FILE = Path(__file__).with_name("openapi.json")


def needing_examples(spec: dict[str, Any]) -> set[str]:
    """The schemas of every body, every answer, and every job's result."""
    schemas = spec["components"]["schemas"]
    names = {name for media in json_media(spec) for name in schema_names(media["schema"])}
    jobs = (schemas[name]["properties"] for name in names if name.endswith("Job"))
    return names | {name for job in jobs for part in ("request", "result") for name in schema_names(job[part])}


def stale_examples(spec: dict[str, Any], examples: dict[str, Any]) -> list[str]:
    """The schemas whose example is missing or does not fit."""

    def fits(name: str) -> bool:
        schema = {"$ref": f"#/components/schemas/{name}", "components": spec["components"]}
        return name in examples and Draft202012Validator(schema).is_valid(examples[name])

    return sorted(name for name in needing_examples(spec) if not fits(name))


def _write(path: Path, document: dict[str, Any]) -> None:
    path.write_text(json.dumps(document, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")


def main() -> None:
    spec = bare_spec()
    if "--examples" in sys.argv or stale_examples(spec, stored_examples()):
        from openapi.recording import record_examples

        _write(EXAMPLES_FILE, record_examples())
    _write(SPEC_FILE, add_examples(spec, stored_examples()))
    if stale := stale_examples(spec, stored_examples()):
        sys.exit(f"openapi/recording.py makes no fitting example of {', '.join(stale)}. Add a request there.")


if __name__ == "__main__":
    main()

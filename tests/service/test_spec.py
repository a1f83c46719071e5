"""The published spec, and the page that shows it."""

import json
import re

import pytest

from burstline.record import Record
from burstline_service.api.examples import stored_examples
from burstline_service.api.spec import openapi_spec
from burstline_service.schemas.fits import FIT_REQUESTS
from burstline_service.schemas.job_kinds import JOB_KINDS
from burstline_service.schemas.problems import PROBLEMS
from openapi.generate import SPEC_FILE, stale_examples

MEND = "run `python -m openapi.generate`"


def test_the_committed_spec_is_the_one_served(api):
    is_current = api.get("/openapi.json").json() == json.loads(SPEC_FILE.read_text(encoding="utf-8"))
    assert is_current, MEND


def test_every_request_and_result_has_an_example_that_fits():
    assert stale_examples(openapi_spec(), stored_examples()) == [], MEND


@pytest.mark.parametrize("kind", JOB_KINDS.values(), ids=JOB_KINDS)
def test_every_kind_of_job_has_a_route_whose_examples_are_accepted(kind):
    assert "202" in openapi_spec()["paths"][kind.path]["post"]["responses"]
    for schema in FIT_REQUESTS.values() if kind.name == "fit" else [kind.request]:
        assert isinstance(kind.parse_request(stored_examples()[schema.__name__]), schema)


def test_every_reference_resolves():
    spec = openapi_spec()
    assert set(re.findall(r'"#/components/schemas/([^"]+)"', json.dumps(spec))) <= spec["components"]["schemas"].keys()


def test_swagger_ui_needs_no_key_and_no_other_server(keyed_api):
    page = keyed_api.get("/docs").text
    links = re.findall(r"(?:src=|href=|url: )[\"']([^\"']+)", page)
    assert len(links) == 4
    assert "://" not in page
    assert [keyed_api.get(link).status_code for link in links] == [200] * 4


def test_the_manual_names_every_route_and_problem():
    manual = (SPEC_FILE.parents[1] / "docs" / "api.md").read_text(encoding="utf-8")
    paths = {re.sub(r"{\w+}", "{id}", path): item for path, item in openapi_spec()["paths"].items()}
    routes = {f"{method.upper()} {path}" for path, item in paths.items() for method in item}
    assert set(re.findall(r"`((?:GET|POST|PATCH|DELETE) /[^`]+)`", manual)) == routes
    for name, (status, _) in PROBLEMS.items():
        assert re.search(rf"^\| {status} \|[^|]*`{name}`", manual, re.MULTILINE), name


def test_no_schema_without_source_is_searched_for_docstrings():
    """Each such search goes through every loaded module many times, at each start of the service."""
    records, searched = [Record], []
    for record in records:
        records += record.__subclasses__()
        if record.model_config["use_attribute_docstrings"] and "[" in record.__name__:
            searched.append(record)
    assert any(record.__name__.startswith("Page[") for record in records) and searched == []

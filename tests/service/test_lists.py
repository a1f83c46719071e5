"""Pages and filters, on each kind of database."""

import pytest

from burstline_service.schemas.base import Page
from burstline_service.schemas.jobs import JobSummary
from burstline_service.schemas.models import ModelSummary
from burstline_service.schemas.traces import StoredTrace
from tests.servers import Postgres
from tests.service.harness import refused


@pytest.fixture(scope="module")
def postgres():
    with Postgres() as server:
        yield server


@pytest.fixture(params=["sqlite", "postgres"])
def api(request, start_api):
    url = request.getfixturevalue("postgres").new_database() if request.param == "postgres" else None
    api = start_api(database_url=url, require_keys=True)
    api.headers.update(api.key("admin"))
    return api


def ids(api, path, **query):
    return [item["id"] for item in api.get(path, params=query).raise_for_status().json()["items"]]


def test_pages_hold_each_item_once_while_the_list_changes(api):
    made = [api.model() for _ in range(6)]
    seen, query = [], {"limit": 2}
    while query.get("cursor", "first page"):
        page = Page[ModelSummary].model_validate(api.get("/v1/models", params=query).json())
        seen += [item.id for item in page.items]
        query["cursor"] = page.next_cursor
        api.delete(f"/v1/models/{seen[-1]}")
        api.model()
    assert seen == made[::-1]


def test_filters(api):
    first, second = api.trace(name="a%"), api.trace("1\n5\n2\n", name="ab", kind="counts", slot_s=1)
    model_id = api.model(name="on-off")
    queued = api.post("/v1/fits", json={"trace_id": first, "method": "poisson"}).json()["id"]
    newest, oldest = Page[StoredTrace].model_validate(api.get("/v1/traces").json()).items
    assert ids(api, "/v1/traces", name="a%") == [first]
    assert ids(api, "/v1/traces", kind="counts") == [second]
    assert ids(api, "/v1/traces", created_after=oldest.created_at.isoformat()) == [second]
    assert ids(api, "/v1/traces", created_before=newest.created_at.isoformat()) == [first]
    assert ids(api, "/v1/models", type="mmpp", name="on-off") == [model_id]
    assert ids(api, "/v1/models", type="map") == []
    assert ids(api, "/v1/jobs", status="queued") == ids(api, "/v1/jobs", kind="fit") == [queued]
    uploads = Page[JobSummary].model_validate(api.get("/v1/jobs?kind=upload&status=succeeded").json())
    assert [job.id for job in uploads.items] == [newest.job_id, oldest.job_id]
    assert len(ids(api, "/v1/keys")) == 1


def test_bad_queries_and_odd_ids_are_refused(api):
    for query in ("limit=0", "cursor=x", "colour=red", "name=%00", "created_after=0001-01-01T00:00:00%2B05:00"):
        refused(api.get(f"/v1/traces?{query}"), 422, query.partition("=")[0])
    refused(api.get("/v1/jobs?created_before=2026"), 422, "zone")
    refused(api.get("/v1/jobs?status=done"), 422, "succeeded")
    refused(api.get("/v1/traces/%00"), 404)
    refused(api.post("/v1/analyses", json={"trace_id": "\0"}), 404)

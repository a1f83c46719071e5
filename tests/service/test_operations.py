"""Probes, metrics, request ids, and what a failure shows."""

import json
import logging

from prometheus_client.parser import text_string_to_metric_families

from burstline_service.logs import JsonFormatter
from burstline_service.store import listing
from burstline_service.store.engines import StoreUnavailable
from burstline_service.store.workers import announce
from tests.servers import free_port
from tests.service.harness import refused


def announce_worker(api, lease_s=60):
    with api.store.write() as connection:
        announce(connection, "worker", {"quick": 1, "long": 2}, lease_s)


def samples(api):
    families = text_string_to_metric_families(api.get("/metrics").text)
    return {(each.name, *sorted(each.labels.values())): each.value for family in families for each in family.samples}


def fail_with(error):
    def fail(*_):
        raise error

    return fail


def test_the_service_is_ready_while_a_worker_is_alive(api):
    assert api.get("/healthz").json()["status"] == "ok"
    assert (api.head("/healthz").status_code, api.head("/readyz").status_code) == (200, 503)
    refused(api.get("/readyz"), 503, "worker")
    announce_worker(api)
    assert api.get("/readyz").json()["workers"] == {"quick": 1, "long": 2}
    announce_worker(api, lease_s=-1)
    refused(api.get("/readyz"), 503, "worker")


def test_without_its_broker_the_service_takes_jobs_but_is_not_ready(start_api):
    api = start_api(broker_url=f"redis://127.0.0.1:{free_port()}/0")
    api.headers.update(api.key())
    announce_worker(api)
    refused(api.get("/readyz"), 503, "broker")
    assert api.post("/v1/superpositions", json={"model_ids": [api.model()]}).status_code == 202


def test_without_its_database_the_service_is_up_and_says_to_retry(api, monkeypatch):
    monkeypatch.setattr(api.store, "read", fail_with(StoreUnavailable("database")))
    assert api.get("/healthz").status_code == 200
    assert samples(api)["burstline_database_up",] == 0
    for path in ("/readyz", "/v1/jobs"):
        refused(api.get(path), 503, "database")
    assert api.get("/v1/jobs").headers["retry-after"]


def test_metrics_count_requests_by_route_and_jobs_by_state(api):
    question = {"model_ids": [api.model()]}
    api.job("/v1/superpositions", question)
    api.post("/v1/superpositions", json=question)
    for path in ("/v1/traces/one", "/v1/traces/two", "/anything"):
        api.get(path)
    found = samples(api)
    assert found["burstline_http_requests_total", "/v1/traces/{trace_id}", "404", "GET"] == 2
    assert found["burstline_http_requests_total", "404", "GET", "other"] == 1
    assert (found["burstline_queued_jobs", "quick"], found["burstline_queued_jobs", "long"]) == (1, 0)
    assert (found["burstline_jobs", "succeeded"], found["burstline_jobs", "failed"]) == (1, 0)


def test_one_id_follows_a_request_into_its_job(api, caplog):
    question = {"model_ids": [api.model()]}
    caplog.set_level(logging.INFO)
    caplog.handler.setFormatter(JsonFormatter())
    caplog.clear()
    answer = api.post("/v1/superpositions", json=question, headers={"X-Request-ID": "nightly-7"})
    api.work()
    lines = [json.loads(line) for line in caplog.text.splitlines()]
    traced = {line["message"]: line["job_id"] for line in lines if line.get("request_id") == "nightly-7"}
    assert answer.headers["x-request-id"] == "nightly-7"
    assert traced == dict.fromkeys(["Request", "Job started", "Job ended"], answer.json()["id"])
    assert api.get("/healthz", headers={"X-Request-ID": '"odd"'}).headers["x-request-id"].isalnum()


def test_an_unforeseen_failure_is_a_problem_whose_cause_is_only_logged(api, monkeypatch, caplog):
    monkeypatch.setattr(listing, "list_jobs", fail_with(KeyError("private detail")))
    answer = api.get("/v1/jobs")
    assert refused(answer, 500)["request_id"] == answer.headers["x-request-id"]
    assert "private detail" not in answer.text
    assert "private detail" in caplog.text

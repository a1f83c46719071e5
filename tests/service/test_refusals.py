"""What can be refused without computing is refused at once, and makes no job."""

import json

import pytest

from burstline_service.api.examples import stored_examples
from tests.service.harness import ON_OFF, packet_csv, refused, running_api

LINK = {"capacity_bps": 1e6}
LOSS = {"max_loss_ratio": 0.01}

CASES = [
    ("queues", LINK, 422, "exactly one of `trace_id` and `model_id`"),
    ("queues", {"trace_id": "$trace", "model_id": "$model", **LINK}, 422, "exactly one"),
    ("queues", {"model_id": "$model"}, 422, "capacity_bps: this field is required"),
    ("queues", {"model_id": "$model", "capacity_bps": 0}, 422, "capacity_bps"),
    ("queues", {"model_id": "$model", "capacity_bps": True}, 422, "capacity_bps"),
    ("queues", {"model_id": "$model", "buffer": 5, **LINK}, 422, "buffer: unknown field"),
    ("queues", {"model_id": "$model", "buffer_s": 1, "buffer_bytes": 1, **LINK}, 422, "only one"),
    ("queues", {"model_id": "$model", "start_s": 1, **LINK}, 422, "cut a trace"),
    ("queues", {"model_id": "$trace", **LINK}, 404, "no model"),
    ("queues", {"model_id": "$unsized_model", **LINK}, 422, "packet_bytes"),
    ("queues", {"model_id": "$cascade", "solver": "analytic", **LINK}, 422, "simulat"),
    ("queues", {"trace_id": "$unsized_trace", **LINK}, 422, "packet_bytes"),
    ("queues", {"trace_id": "$series", "buffer_packets": 5, **LINK}, 422, "packet_bytes"),
    ("queues", {"trace_id": "$instant", **LINK}, 422, "lasts no time"),
    ("queues", {"trace_id": "$trace", "solver": "analytic", **LINK}, 422, "model_id"),
    ("queues", {"trace_id": "$trace", "start_s": 2, "end_s": 1, **LINK}, 422, "less than"),
    ("queues", {"trace_id": "$trace", "start_s": 1e6, **LINK}, 422, "past the end"),
    ("sweeps", {"model_id": "$model", "capacities_bps": [1] * 51, "buffers_s": [1] * 50}, 422, "2,550 cells"),
    ("sweeps", {"model_id": "$model", "capacities_bps": [1], "buffers_bytes": [-1]}, 422, "buffer_bytes"),
    ("sweeps", {"model_id": "$model", "capacities_bps": []}, 422, "capacities_bps"),
    ("sizings", {"model_id": "$model"}, 422, "give a target"),
    ("sizings", {"model_id": "$model", "buffer_s": 1, **LINK, **LOSS}, 422, "not both"),
    ("sizings", {"model_id": "$model", "buffer_s": 1, "max_loss_ratio": 0}, 422, "above 0"),
    ("sizings", {"model_id": "$model", "target": LOSS}, 422, "the body is flat"),
    ("fits", {"trace_id": "$trace", "method": "magic"}, 422, "poisson"),
    ("fits", {"trace_id": "$trace", "method": "poisson", "states": 2}, 422, "states: unknown field"),
    ("fits", {"trace_id": "$series", "method": "map_em"}, 422, "needs a packet trace"),
    ("fits", {"method": "poisson"}, 422, "trace_id"),
    ("fits", {"trace_id": "trace_0"}, 404, "no trace 'trace_0'"),
    ("analyses", {"trace_id": "$trace", "slot_s": 1e4}, 422, "longer than"),
    ("analyses", {"trace_id": "$trace", "slot_s": 1e-8}, 422, "slots"),
    ("analyses", {"trace_id": "$unsized_trace", "unit": "bytes"}, 422, "packet_bytes"),
    ("superpositions", {"model_ids": ["$model", "model_0"]}, 404, "model_0"),
    ("superpositions", {"model_ids": ["$model", "$unsized_model"]}, 422, "packet_bytes"),
    ("reductions", {"model_id": "$cascade"}, 422, "Markov"),
    ("syntheses", {"model_id": "$model"}, 422, "exactly one"),
    ("syntheses", {"model_id": "$model", "duration_s": 1e8}, 422, "limit"),
    ("syntheses", {"model_id": "$model", "packets": 1e12}, 422, "limit"),
    ("plans", LOSS, 422, "trace_ids"),
    ("plans", {"trace_ids": ["$trace", "$unsized_trace"], **LOSS}, 422, "packet_bytes"),
    ("plans", {"trace_id": "$series", "method": "map_em", **LOSS}, 422, "needs a packet trace"),
]


@pytest.fixture(scope="module")
def stocked(tmp_path_factory):
    with running_api(tmp_path_factory.mktemp("refusals")) as api:
        ids = {
            "trace": api.trace(),
            "unsized_trace": api.trace(packet_csv(sizes=False), kind="packets"),
            "series": api.trace("10\n30\n20\n", kind="bytes", slot_s=1),
            "instant": api.trace("time_s,size_bytes\n1,100\n1,100\n", kind="packets"),
            "model": api.model(),
            "unsized_model": api.model(packet_bytes=None),
            "cascade": api.post("/v1/models", json=stored_examples()["LSystemDefinition"]).json()["id"],
        }
        yield api, ids


@pytest.mark.parametrize(("resource", "body", "status", "words"), CASES)
def test_a_request_that_cannot_succeed_is_refused(stocked, resource, body, status, words):
    api, ids = stocked
    text, newest = json.dumps(body), api.get("/v1/jobs?limit=1").json()
    for name, stored_id in ids.items():
        text = text.replace(f'"${name}"', f'"{stored_id}"')
    refused(api.post(f"/v1/{resource}", content=text), status, words)
    assert api.get("/v1/jobs?limit=1").json() == newest


@pytest.mark.parametrize("path", ["/v1/queues", "/v1/models"])
@pytest.mark.parametrize(
    ("body", "status", "words"),
    [
        (b"", 400, "JSON"),
        (b'{"a": 1,}', 400, "column"),
        (b"\xff\xfe{}", 400, "UTF-8"),
        (b"[]", 422, "object"),
        (b'{"capacity_bps": NaN}', 422, "finite"),
        (b'{"capacity_bps": -Infinity}', 422, "finite"),
        (b'{"type": "mmpp", "Q": [[1e999]], "capacity_bps": 1e999}', 422, "finite"),
        (b'{"type": "mmpp", "\\ud800": "\\ud800"}', 422, ""),
        (b'{"a":' * 33 + b"1" + b"}" * 33, 422, "32 levels"),
        (b"[" * 100_000, 422, "32 levels"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_a_body_that_is_not_plain_json_is_refused(stocked, path, body, status, words):
    refused(stocked[0].post(path, content=body), status, words)


def test_brackets_inside_text_are_not_nesting(stocked):
    assert stocked[0].post("/v1/models", json=ON_OFF | {"name": '\\"' + "[" * 100}).status_code == 201


def test_each_field_at_fault_is_listed(stocked):
    problem = refused(stocked[0].post("/v1/fits", json={"method": "map_em", "max_iterations": 0}), 422)
    assert {fault["field"] for fault in problem["errors"]} == {"trace_id", "max_iterations"}


def test_unknown_routes_methods_and_media_types_are_problems_too(stocked):
    api = stocked[0]
    refused(api.get("/v1/nothing"), 404, "/docs")
    refused(api.post("/v1/fits", files={"file": b"1"}), 415, "JSON")
    answer = api.put("/v1/traces")
    refused(answer, 405)
    assert answer.headers["allow"] == "GET, POST"


def test_bodies_past_their_limit(start_api):
    api = start_api(max_json_bytes=500)
    refused(api.post("/v1/models", content=" " * 501), 413, "500 bytes", "MAX_JSON_BYTES")
    refused(api.post("/v1/queues", content=[b" " * 300] * 2), 413, "500 bytes")


def test_a_full_queue_says_when_to_retry(start_api):
    api = start_api(max_queued_jobs=2)
    question = {"model_ids": [api.model()]}
    accepted, _, full = (api.post("/v1/superpositions", json=question) for _ in range(3))
    for answer in (full, api.post("/v1/traces", content=packet_csv())):
        refused(answer, 429, "2 jobs")
        assert int(answer.headers["retry-after"]) > 0
    api.post(f"{accepted.headers['location']}/cancel")
    assert api.post("/v1/superpositions", json=question).status_code == 202

"""Each request reaches the core with its meaning whole, and its result comes back."""

import csv
import io

import pytest

from burstline.fitting.table import METHODS
from burstline_service.schemas.fits import FIT_REQUESTS, FitRequest, FitResult
from burstline_service.schemas.job_kinds import JOB_KINDS
from tests.service.harness import packet_csv, refused, running_api

# At 8,000 b/s each packet takes 1 s. The three at time 0 wait 0, 1 and 2 s.
BURST = "time_s,size_bytes\n0,1000\n0,1000\n0,1000\n10,1000\n20,1000\n"


def test_a_queue_replays_the_trace_or_a_window_of_it(api):
    question = {"trace_id": api.trace(BURST), "capacity_bps": 8000}
    assert api.result("/v1/queues", question)["mean_wait_s"] == pytest.approx(3 / 5)
    assert api.result("/v1/queues", question | {"end_s": 15})["mean_wait_s"] == pytest.approx(3 / 4)
    assert api.result("/v1/queues", question | {"buffer_packets": 2})["loss_ratio"] == pytest.approx(1 / 5)


def test_a_sweep_has_a_result_for_each_pair(api):
    lists = {"capacities_bps": [8000, 16000], "buffers_bytes": [1000, None], "buffers_packets": [2]}
    results = api.result("/v1/sweeps", {"trace_id": api.trace(BURST), **lists})["results"]
    assert [each["capacity_bps"] for each in results] == [8000] * 3 + [16000] * 3
    assert [each["loss_ratio"] for each in results] == pytest.approx([0.4, 0, 0.2] * 2)


def test_a_sizing_finds_whichever_is_left_out(api):
    source = {"trace_id": api.trace(BURST)}
    capacity = api.result("/v1/sizings", source | {"max_mean_wait_s": 0.3})
    buffer = api.result("/v1/sizings", source | {"max_loss_ratio": 0, "capacity_bps": 8000})
    assert (capacity["capacity_bps"], buffer["buffer_bytes"]) == pytest.approx((16000, 3000), rel=0.01)


def test_a_synthesis_depends_on_its_seed_alone(api):
    body = {"model_id": api.model(), "packets": 1e3}
    first, again, other = (api.result("/v1/syntheses", body | {"seed": seed}) for seed in (7, 7, 8))
    assert first["duration_s"] == again["duration_s"] != other["duration_s"]
    assert api.get(f"/v1/traces/{first['trace_id']}").json()["packets"] == 1000


def test_methods_are_listed_with_their_inputs_and_options(api):
    listed = {method["name"]: method for method in api.get("/v1/methods").json()["items"]}
    assert list(listed) == list(METHODS)
    assert listed["map_em"]["inputs"] == ["packets"]
    assert {"max_iterations", "tolerance"} <= listed["map_em"]["options"]["properties"].keys()


def test_a_fit_with_no_method_is_auto():
    assert isinstance(JOB_KINDS["fit"].parse_request({"trace_id": "t"}), FIT_REQUESTS["auto"])


@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
def test_no_method_hides_a_field_that_all_fits_have(method):
    assert not method.options.model_fields.keys() & FitRequest.model_fields.keys()
    assert not method.details.model_fields.keys() & FitResult.model_fields.keys()


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    """The API, and a plan of two traces on one link."""
    with running_api(tmp_path_factory.mktemp("plan")) as api:
        trace_ids = [api.trace(packet_csv(packets)) for packets in (2000, 2001)]
        target = {"buffer_bytes": 20_000, "max_loss_ratio": 0.01, "method": "poisson"}
        yield api, api.result("/v1/plans", {"trace_ids": trace_ids, "name": "<script>alert(1)</script>", **target})


def test_a_plan_of_two_traces_carries_both(planned):
    api, plan = planned
    total_bps = sum(trace["mean_rate_bps"] for trace in api.get("/v1/traces").json()["items"])
    assert plan["capacity_bps"] >= plan["replay_capacity_bps"] > 0.95 * total_bps


def test_the_report_is_a_page_that_can_run_no_script(planned):
    api, plan = planned
    report = api.get(plan["report_url"])
    assert report.headers["content-type"] == "text/html; charset=utf-8"
    assert report.headers["content-security-policy"].startswith("default-src 'none'; style-src 'unsafe-inline'")
    assert "&lt;script&gt;" in report.text
    assert "<script" not in report.text


def test_the_same_numbers_come_as_json_and_csv(planned):
    api, plan = planned
    assert api.get(plan["json_url"]).json() == plan
    rows = list(csv.reader(io.StringIO(api.get(plan["csv_url"]).text)))
    assert [float(row[-1]) for row in rows if row[0] == "capacity_bps"] == [plan["capacity_bps"]]


def test_only_a_plan_that_succeeded_has_a_report(api):
    upload = api.job("/v1/traces", content=BURST)
    queued = api.post("/v1/plans", json={"trace_id": upload["result"]["trace_id"], "max_mean_wait_s": 1}).json()
    refused(api.get(f"/v1/plans/{queued['id']}/report"), 409, "queued")
    refused(api.get(f"/v1/plans/{upload['id']}/report"), 404, "upload")

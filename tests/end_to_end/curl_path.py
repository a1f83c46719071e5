"""Upload, fit, queue and plan, with curl alone."""

import json
import subprocess

import pytest

from tests.shared_files import shared_path


def curl(service, path, *arguments):
    key = ["-H", f"Authorization: Bearer {service.key}"] if service.key else []
    command = ["curl", "-sS", "--fail-with-body", "--noproxy", "*", "-H", "Prefer: wait=60", *key, *arguments]
    done = subprocess.run([*command, service.url + path], capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def result_of(service, path, *arguments, **body):
    as_json = ["-H", "Content-Type: application/json", "-d", json.dumps(body)] if body else []
    job = json.loads(curl(service, path, *arguments, *as_json))
    while job["status"] in ("queued", "running"):
        job = json.loads(curl(service, f"/v1/jobs/{job['id']}"))
    assert job["status"] == "succeeded", job["error"]
    return job["result"]


def walk(service):
    """Check each answer against the one before it, and return the plan."""
    trace = result_of(service, "/v1/traces", "-F", f"file=@{shared_path('traces/bellcore-aug89-100k.TL')}")
    assert trace["packets"] == 100_001

    model = result_of(service, "/v1/fits", trace_id=trace["trace_id"], method="superposed")
    assert model["packet_rate_pps"] == pytest.approx(trace["packet_rate_pps"], rel=0.01)

    link = {"capacity_bps": 2 * trace["mean_rate_bps"], "buffer_bytes": 50_000}
    queue = result_of(service, "/v1/queues", model_id=model["model_id"], **link)
    assert queue["utilization"] == pytest.approx(0.5, rel=0.02) and 0 < queue["loss_ratio"] < 0.2

    question = {"trace_id": trace["trace_id"], "buffer_bytes": 100_000}
    plan = result_of(service, "/v1/plans", **question, max_loss_ratio=1e-3)
    replay = result_of(service, "/v1/queues", **question, capacity_bps=plan["capacity_bps"])
    assert replay["loss_ratio"] <= 1e-3
    assert plan["replay_capacity_bps"] <= plan["capacity_bps"] < 1.25 * plan["replay_capacity_bps"]
    assert "bellcore-aug89-100k.TL" in curl(service, plan["report_url"])
    return plan

"""Jobs submitted while the service is being broken, compared with the same jobs on an undisturbed one."""

import itertools
import signal
import zlib
from collections import Counter
from contextlib import contextmanager
from functools import partial

import httpx
import psutil

from burstline_service.store import tables
from tests.servers import signal_each, wait_until
from tests.worker.bench import ON_OFF, trace_text

LEASE_S = 3
_MADE = {"/v1/fits": tables.models, "/v1/superpositions": tables.models}
_MADE |= {"/v1/traces": tables.traces, "/v1/syntheses": tables.traces}


def slow_fit(trace_id, seed=0, iterations=400):
    """A fit that runs every iteration it is given, so that a fault finds it under way."""
    options = {"states": 6, "max_iterations": iterations, "tolerance": 0, "restarts": 0, "seed": seed}
    return "/v1/fits", {"trace_id": trace_id, "method": "map_em", **options}


def endless_simulation(model_id):
    """A job for the long lane that goes on until it is stopped."""
    options = {"solver": "simulation", "simulation_packets": 10**9, "buffers_packets": [10, 20, 30]}
    return "/v1/sweeps", {"model_id": model_id, "capacities_bps": [2e6, 3e6, 4e6], **options}


def job_row(service, job_id):
    return service.rows(tables.jobs, tables.jobs.c.id == job_id)[0]


def runner_of(service, job_id):
    """The process that holds the job, once one does."""
    row = wait_until(lambda: (row := job_row(service, job_id)).status != "queued" and row, "a runner", every_s=0.01)
    return psutil.Process(int(row.runner.rpartition(".")[2]))


def _worker_of(team, runner):
    return next(worker for worker in team.workers if runner in worker.family())


# Each fault is in force inside its block, where more jobs are submitted. It is given a job that is running.


@contextmanager
def kill_a_runner(service, runner, job_id):
    runner.kill()
    yield


@contextmanager
def kill_a_whole_worker(team, runner, job_id):
    worker = _worker_of(team, runner)
    worker.kill()
    yield
    worker.start()


@contextmanager
def kill_a_supervisor(service, runner, job_id):
    """The embedded `burstline-worker`, or a Celery node. Its children must follow it."""
    runner.parent().kill()
    yield


@contextmanager
def freeze_past_the_lease(team, runner, job_id):
    frozen = _worker_of(team, runner).family()
    signal_each(frozen, signal.SIGSTOP)
    try:
        yield
        wait_until(lambda: (row := job_row(team, job_id)).attempt > 1 or row.finished_at, "the lease to lapse")
    finally:
        signal_each(frozen, signal.SIGCONT)


@contextmanager
def flush_redis(team, runner, job_id):
    yield
    team.redis.flush()


@contextmanager
def restart_redis(team, runner, job_id):
    team.redis.kill()
    yield
    team.redis.start()


@contextmanager
def restart_postgres(team, runner, job_id):
    team.postgres.crash()
    yield
    team.postgres.start()


@contextmanager
def kill_the_api(service, runner, job_id):
    """In the embedded mode its worker is left to notice by itself."""
    service.api.popen.kill()
    service.api.popen.wait()
    yield
    service.api.start()


@contextmanager
def kill_everything(service, runner, job_id):
    service.api.kill()
    yield
    service.api.start()


TEAM_FAULTS = [kill_a_runner, kill_a_supervisor, kill_a_whole_worker, freeze_past_the_lease]
TEAM_FAULTS += [flush_redis, restart_redis, restart_postgres, kill_the_api]
EMBEDDED_FAULTS = [kill_a_runner, kill_a_supervisor, kill_the_api, kill_everything]


def run_with_faults(service, faults, *, rounds, jobs_a_round):
    """Assert that every job ends once and as it would have anyway. Returns the attempts lost, by fault."""
    trace_id = service.result("/v1/traces", trace_text(10_000))["trace_id"]
    model_id = service.submit("/v1/models", ON_OFF.parameters())["id"]
    batches = [list(_requests(trace_id, model_id, number, jobs_a_round)) for number in range(rounds)]
    requests = [request for batch in batches for request in batch]
    expected = [_outcome(service, service.ended(service.submit(*request)["id"])) for request in requests]
    before = {table: len(service.rows(table)) for table in (tables.jobs, tables.models, tables.traces)}

    ended, lost = [], Counter()
    for fault, batch in zip(itertools.cycle(faults), batches):
        jobs = _one_round(service, fault, batch, first_number=len(ended))
        lost[fault.__name__] += sum(job_row(service, job["id"]).attempt - 1 for job in jobs)
        ended += jobs

    assert [_outcome(service, job) for job in ended] == expected
    assert [service.job(job["id"]) for job in ended] == ended, "a job changed after it had ended"
    made = Counter(_MADE.get(path) for path, _ in requests) + Counter({tables.jobs: len(requests)})
    assert {table: len(service.rows(table)) - count for table, count in before.items()} == {t: made[t] for t in before}
    successes = Counter(line["job_id"] for line in service.log_lines() if line.get("outcome") == "succeeded")
    assert max(successes.values()) == 1
    return dict(lost)


def _requests(trace_id, model_id, number, count):
    yield slow_fit(trace_id, seed=number)
    for seed in range(number * count + 1, (number + 1) * count):
        simulated = {"model_id": model_id, "solver": "simulation", "simulation_packets": 1_000_000, "seed": seed}
        yield [
            ("/v1/queues", {**simulated, "capacity_bps": 2e6, "buffer_packets": 20}),
            ("/v1/syntheses", {"model_id": model_id, "packets": 20_000, "seed": seed}),
            ("/v1/traces", trace_text(500, seed)),
            ("/v1/sizings", {"trace_id": trace_id, "buffer_bytes": 10_000 + 100 * seed, "max_loss_ratio": 0.01}),
            ("/v1/superpositions", {"model_ids": [model_id] * (2 + seed % 3)}),
            slow_fit(trace_id, seed, iterations=20),
            ("/v1/sweeps", {**simulated, "capacities_bps": [2e6, 3e6], "buffers_packets": [20]}),
        ][seed % 7]


def _one_round(service, fault, batch, first_number):
    first, *others = enumerate(batch, first_number)
    job_ids = [wait_until(lambda: _try_to_submit(service, *first))]
    with fault(service, runner_of(service, job_ids[0]), job_ids[0]):
        for request in others:
            _try_to_submit(service, *request)
    # As a careful client does: again with the same key, whether or not the first try was answered.
    job_ids += [wait_until(partial(_try_to_submit, service, *request), "the API") for request in others]
    service.wait_until_ready()
    return [service.ended(job_id) for job_id in job_ids]


def _try_to_submit(service, number, request):
    path, body = request
    content = {"json" if isinstance(body, dict) else "content": body}
    try:
        response = service.http.post(path, headers={"Idempotency-Key": f"job-{number}"}, **content)
    except httpx.TransportError:
        return None
    assert response.status_code in (202, 503), response.text
    return response.json().get("id")


def _outcome(service, job):
    assert job["status"] == "succeeded", job
    result = {name: value for name, value in job["result"].items() if name != "fit_time_s"}
    if model_id := result.pop("model_id", None):
        result["parameters"] = service.http.get(f"/v1/models/{model_id}").json()["parameters"]
    if trace_id := result.pop("trace_id", None):
        (row,) = service.rows(tables.traces, tables.traces.c.id == trace_id)
        result["stored"] = zlib.crc32((service.data_dir / "blobs" / row.blob_key).read_bytes())
    return result

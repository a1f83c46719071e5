import errno
import itertools
import time

import numpy as np
import pytest

from burstline.errors import InputError
from burstline.record import Record
from burstline.traces import PacketTrace
from burstline_service.store import tables
from burstline_service.store.attempts import hand_back
from burstline_service.store.engines import StoreUnavailable
from burstline_service.store.processes import process_name
from burstline_worker.runner import Runner
from burstline_worker.sweeper import Sweeper
from tests.servers import wait_until
from tests.worker.bench import ON_OFF


def keep_things(job):
    job.keep_model(ON_OFF, "model", kind="fit")
    job.keep_trace(PacketTrace(np.arange(1000), None), "trace", {"kind": "packets"})
    job.keep_report("<p>report</p>")
    return Record()


def work_until_stopped(job):
    for _ in range(6000):
        try:
            job.progress(0.5, "working")
        except Exception:  # As code that tries one method after another does.
            continue
        time.sleep(0.01)
    return Record()


def assert_nothing_was_kept(bench):
    assert (bench.rows(tables.models), bench.rows(tables.traces), bench.files()) == ([], [], [])
    assert bench.stored_bytes() == sum(job.stored_bytes for job in bench.rows(tables.jobs))


@pytest.mark.parametrize(
    ("error", "name"),
    [
        (InputError("Row 3 is wrong."), "invalid-input"),
        (MemoryError(), "memory-limit"),
        (OSError(errno.ENOSPC, "No space left on device"), "storage-full"),
        (ZeroDivisionError("private detail"), "internal"),
    ],
)
def test_a_job_that_raises_fails_at_once_and_keeps_nothing(sqlite_bench, handle_with, error, name):
    def handle(job, request):
        keep_things(job)
        raise error

    handle_with(handle)
    job = sqlite_bench.run(upload=sqlite_bench.add_blob("payload"))
    assert (job.status, job.attempt, job.error["type"]) == ("failed", 1, f"urn:burstline:problem:{name}")
    assert "private" not in job.error["detail"]
    assert_nothing_was_kept(sqlite_bench)


def test_a_result_past_the_quota_fails_whole(bench, handle_with):
    handle_with(lambda job, request: keep_things(job))
    bench.set(max_stored_bytes=5000)
    job = bench.run()
    assert (job.status, job.result, job.error["type"]) == ("failed", None, "urn:burstline:problem:storage-quota")
    assert_nothing_was_kept(bench)


@pytest.mark.parametrize("then", [keep_things, work_until_stopped])
def test_a_cancel_wins_whether_or_not_the_job_notices(bench, handle_with, then):
    handle_with(lambda job, request: bench.cancel(job.id) or then(job))
    assert bench.run().status == "cancelled"
    assert_nothing_was_kept(bench)


def test_a_runner_whose_job_was_taken_away_keeps_nothing(bench, handle_with):
    def handle(job, request):
        with bench.store.write() as connection:
            hand_back(connection, [process_name()])
        return keep_things(job)

    handle_with(handle)
    assert bench.run().status == "queued"
    assert_nothing_was_kept(bench)


def test_a_commit_whose_answer_is_lost_keeps_one_of_each_and_its_blobs(bench, handle_with, monkeypatch):
    commit, calls = Runner._commit, itertools.count()

    def commit_then_lose_the_connection(*arguments):
        outcome = commit(*arguments)
        if next(calls) == 0:
            raise StoreUnavailable("database")
        return outcome

    monkeypatch.setattr(Runner, "_commit", commit_then_lose_the_connection)
    handle_with(lambda job, request: keep_things(job))
    assert bench.run().status == "succeeded"
    assert (len(bench.rows(tables.models)), len(bench.rows(tables.traces)), len(bench.files())) == (1, 1, 2)


def test_the_heartbeat_shows_progress_and_outlasts_the_lease(bench, handle_with):
    def handle(job, request):
        first_end = bench.job(job.id).lease_ends
        for fraction in (0.4, 0.2, float("nan")):
            job.progress(fraction, "halfway")
        wait_until(lambda: bench.job(job.id).lease_ends > first_end + 1)
        Sweeper(bench.store).recover()
        seen.append(bench.job(job.id))
        return Record()

    seen = []
    bench.set(lease_s=1)
    handle_with(handle)
    ended = bench.run()
    assert (seen[0].status, seen[0].progress, seen[0].stage) == ("running", 0.4, "halfway")
    assert (ended.status, ended.progress, ended.attempt) == ("succeeded", 1, 1)


def test_the_time_limit_stops_a_job(sqlite_bench, handle_with):
    sqlite_bench.set(max_job_time_s=0.1)
    handle_with(lambda job, request: work_until_stopped(job))
    assert sqlite_bench.run().error["type"] == "urn:burstline:problem:time-limit"


def test_a_mapped_file_does_not_count_as_memory(sqlite_bench, handle_with, tmp_path):
    def handle(job, request):
        mapped = np.memmap(tmp_path / "large", np.uint8, "r")
        assert mapped[::4096].sum() == 0
        time.sleep(0.3)
        job.progress(0.5, "read")
        return Record()

    with open(tmp_path / "large", "wb") as file:
        file.truncate(100 * 2**20)
    sqlite_bench.set(max_job_memory_bytes="50MiB")
    handle_with(handle)
    assert sqlite_bench.run().status == "succeeded"

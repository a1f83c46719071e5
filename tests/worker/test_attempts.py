import subprocess
from concurrent.futures import ThreadPoolExecutor

from burstline_service.store.attempts import claim, end_attempt, hand_back, renew
from burstline_service.store.processes import process_name
from burstline_worker.sweeper import Sweeper


def dead_process():
    with subprocess.Popen(["true"]) as process:
        return process_name(process.pid)


def finish(bench, attempt):
    with bench.store.write() as connection:
        return end_attempt(connection, attempt, status="succeeded")


def test_of_runners_that_race_one_gets_the_job(bench):
    job_id = bench.submit()

    def race(number):
        with bench.store.write() as connection:
            return claim(connection, job_id, f"runner.{number}", 60)

    with ThreadPoolExecutor(6) as pool:
        assert [attempt.attempt for attempt in pool.map(race, range(6)) if attempt] == [1]


def test_a_runner_that_lost_its_lease_can_change_nothing(bench):
    job_id = bench.submit()
    frozen = bench.claim(lease_s=-1)
    Sweeper(bench.store).recover()
    second = bench.claim()
    with bench.store.write() as connection:
        assert not renew(connection, frozen, 60, 0.5, "late")
    assert not finish(bench, frozen)
    assert finish(bench, second) and not finish(bench, second)
    assert (bench.job(job_id).attempt, bench.job(job_id).lost_attempts) == (2, 1)


def test_a_dead_runner_loses_its_job_at_once_and_a_live_one_keeps_it(bench):
    job_ids = [bench.submit() for _ in range(3)]
    for runner in (dead_process(), process_name(), "another-machine.999999999"):
        bench.claim(runner=runner)
    Sweeper(bench.store).recover()
    assert [bench.job(job_id).status for job_id in job_ids] == ["queued", "running", "running"]


def test_three_lost_attempts_fail_the_job_and_say_why(bench):
    job_id = bench.submit(upload=bench.add_blob("payload"))
    for _ in range(3):
        assert bench.claim(lease_s=-1)
        Sweeper(bench.store).recover()
    job = bench.job(job_id)
    assert (job.status, job.error["type"]) == ("failed", "urn:burstline:problem:worker-lost")
    assert bench.files() == []


def test_a_cancelled_job_is_not_run_again_when_its_runner_dies(bench):
    job_id = bench.submit()
    bench.claim(lease_s=-1)
    bench.cancel(job_id)
    Sweeper(bench.store).recover()
    assert bench.job(job_id).status == "cancelled"


def test_handing_back_costs_no_attempt(bench):
    job_id = bench.submit()
    bench.claim(runner="leaving.1")
    with bench.store.write() as connection:
        hand_back(connection, ["leaving.1"])
    assert (bench.job(job_id).status, bench.job(job_id).lost_attempts) == ("queued", 0)


def test_workspaces_take_turns_however_many_jobs_one_has(bench):
    busy = [bench.submit() for _ in range(5)]
    other = bench.add_workspace("other")
    late = [bench.submit(workspace=other) for _ in range(2)]
    order = []
    while attempt := bench.claim():
        order.append(attempt.id)
        finish(bench, attempt)
    assert order == [busy[0], late[0], busy[1], late[1], *busy[2:]]


def test_a_free_process_goes_to_the_workspace_with_the_fewest_running(bench):
    for _ in range(4):
        bench.submit()
    assert bench.claim() and bench.claim()
    other = bench.add_workspace("other")
    late = [bench.submit(workspace=other) for _ in range(2)]
    assert [bench.claim().id, bench.claim().id] == late


def test_the_quick_lane_takes_no_long_job(bench):
    bench.submit()
    question = bench.submit("queue", model_id=bench.add_model(), capacity_bps=1e6)
    assert bench.claim(["quick"]).id == question
    assert bench.claim(["quick"]) is None

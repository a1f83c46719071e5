from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest

from burstline_service.schemas.problems import Refusal
from burstline_service.settings import Settings
from burstline_service.store import Store, tables
from burstline_service.store.columns import utc_now
from burstline_service.store.housekeeping import remove_old_jobs, remove_orphans
from burstline_service.store.idempotency import Idempotency
from burstline_service.store.migrating import is_current
from tests.worker.bench import trace_text

SOON = timedelta(seconds=5)


def refusal_of(action, *arguments, **keywords):
    with pytest.raises(Refusal) as caught:
        action(*arguments, **keywords)
    return caught.value.name


def test_submissions_that_race_with_one_key_make_one_job(bench):
    def submit(_):
        return bench.submit(upload=bench.add_blob("1 100"), idempotency=Idempotency("key", "body"))

    with ThreadPoolExecutor(6) as pool:
        assert len(set(pool.map(submit, range(6)))) == 1
    assert len(bench.rows(tables.jobs)) == len(bench.files()) == 1
    assert refusal_of(bench.submit, idempotency=Idempotency("key", "other body")) == "idempotency-key-reused"


def test_the_queue_limit_holds_in_a_race_and_for_one_workspace_only(bench):
    bench.set(max_queued_jobs=3)
    with ThreadPoolExecutor(8) as pool:
        errors = [pool.submit(bench.submit) for _ in range(8)]
    assert [error.exception().name for error in errors if error.exception()] == ["queue-full"] * 5
    assert bench.submit(workspace=bench.add_workspace("other"))


def test_another_workspaces_model_is_not_found(bench):
    model_id = bench.add_model(workspace=bench.add_workspace("other"))
    assert refusal_of(bench.submit, "queue", model_id=model_id, capacity_bps=1e6) == "not-found"
    assert refusal_of(bench.delete, tables.models, model_id) == "not-found"
    assert refusal_of(bench.job, "nul\0") == "not-found"


def test_what_an_unfinished_job_needs_cannot_be_deleted(bench):
    model_id = bench.add_model()
    job_id = bench.submit("queue", model_id=model_id, capacity_bps=1e6)
    assert refusal_of(bench.delete, tables.models, model_id) == "conflict"
    assert refusal_of(bench.delete, tables.jobs, job_id) == "conflict"
    bench.cancel(job_id)
    bench.delete(tables.models, model_id)
    assert bench.job(job_id).status == "cancelled"


def test_deleting_everything_gives_every_byte_back(bench):
    trace_id = bench.add_trace()
    model_id = bench.result("fit", trace_id=trace_id, method="poisson")["model_id"]
    bench.cancel(bench.submit(upload=bench.add_blob(trace_text())))
    rows = [row for table in (tables.traces, tables.models, tables.jobs) for row in bench.rows(table)]
    assert bench.stored_bytes() == sum(row.stored_bytes for row in rows) > 36_000

    bench.delete(tables.traces, trace_id)
    assert [model.id for model in bench.rows(tables.models)] == [model_id]
    bench.delete(tables.models, model_id)
    for job in bench.rows(tables.jobs):
        bench.delete(tables.jobs, job.id)
    assert (bench.stored_bytes(), bench.files()) == (0, [])


def test_an_upload_past_the_quota_is_refused(bench):
    bench.set(max_stored_bytes=10_000)
    assert refusal_of(bench.submit, upload=bench.add_blob(trace_text())) == "storage-quota"
    assert (bench.stored_bytes(), bench.rows(tables.jobs)) == (0, [])


def test_retention_removes_ended_jobs_and_keeps_what_they_made(bench):
    bench.add_trace()
    waiting = bench.submit()
    assert remove_old_jobs(bench.store, utc_now() - SOON * 100) == 0
    assert remove_old_jobs(bench.store, utc_now() + SOON) == 1
    assert [job.id for job in bench.rows(tables.jobs)] == [waiting]
    assert len(bench.rows(tables.traces)) == len(bench.files()) == 1


def test_only_old_unnamed_blobs_of_known_workspaces_are_swept(bench):
    bench.add_trace()
    bench.submit(upload=bench.add_blob("waiting"))
    bench.add_blob("of another database", workspace="ws_unknown")
    wanted = set(bench.files())
    bench.add_blob("orphan")
    assert remove_orphans(bench.store, utc_now() - SOON * 100) == 0
    assert remove_orphans(bench.store, utc_now() + SOON) == 1
    assert set(bench.files()) == wanted


def test_a_full_sqlite_file_is_a_refusal_and_stores_nothing(sqlite_bench):
    store = sqlite_bench.store
    with pytest.raises(Refusal) as caught, store.write() as connection:
        connection.exec_driver_sql("PRAGMA max_page_count = 1")
        connection.execute(tables.workspaces.insert(), {"id": "big", "name": "x" * 100_000})
    assert caught.value.name == "storage-full"
    assert len(sqlite_bench.rows(tables.workspaces)) == 1


def test_an_unreachable_database_is_a_refusal_and_its_cause_is_logged_once(tmp_path, caplog):
    store = Store(Settings(data_dir=tmp_path, database_url=f"postgresql://user:secret@/db?host={tmp_path}"))
    assert [refusal_of(is_current, store) for _ in range(3)] == ["unavailable"] * 3
    assert len(caplog.records) == 1 and str(tmp_path) in caplog.text and "secret" not in caplog.text

"""Jobs and disks that run out. Each leaves nothing half made, and the service carries on."""

import shutil
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from burstline_service.settings import Settings
from burstline_service.store import Store, tables
from tests.servers import wait_until
from tests.services import Embedded
from tests.shared_files import unavailable
from tests.worker.bench import ON_OFF, Bench, trace_text

_PRIVATE_MOUNTS = ["unshare", "--map-root-user", "--mount"]


class OnSmallDisk(Embedded):
    """Its data folder is a 16 MB file system that only its own processes have mounted."""

    def serve_command(self):
        self.data_dir.mkdir()
        mount_then_run = 'mount -t tmpfs -o size=16m small "$0" && exec "$@"'
        return [*_PRIVATE_MOUNTS, "sh", "-c", mount_then_run, self.data_dir, *super().serve_command()]

    @property
    def disk(self):
        return Path(f"/proc/{self.api.popen.pid}/root{self.data_dir}")


def problem_of(service, path, body):
    job = service.ended(service.submit(path, body)["id"])
    assert (job["status"], job["result"]) == ("failed", None)
    return job["error"]["type"].rpartition(":")[2]


def assert_carries_on(service, model_id, folder):
    assert service.http.get("/v1/traces").json()["items"] == []
    wait_until(lambda: not [*folder.glob("blobs/*/*"), *folder.glob("scratch/*/*")], "leftovers to go")
    assert service.result("/v1/syntheses", {"model_id": model_id, "packets": 1000})["packets"] == 1000


def test_a_job_that_runs_out_of_memory(tmp_path):
    with Embedded(tmp_path, max_job_memory_bytes="400MiB") as service:
        model_id = service.submit("/v1/models", ON_OFF.parameters())["id"]
        assert problem_of(service, "/v1/syntheses", {"model_id": model_id, "packets": 150_000_000}) == "memory-limit"
        assert [job.attempt for job in service.rows(tables.jobs)] == [1]
        assert_carries_on(service, model_id, service.data_dir)


def test_a_full_disk(tmp_path):
    if not shutil.which("unshare") or subprocess.run([*_PRIVATE_MOUNTS, "true"]).returncode:
        unavailable("a small file system cannot be mounted here")
    with OnSmallDisk(tmp_path) as service:
        model_id = service.submit("/v1/models", ON_OFF.parameters())["id"]
        assert problem_of(service, "/v1/syntheses", {"model_id": model_id, "packets": 2_000_000}) == "storage-full"
        of_unknown_length = (b"1 100\n" * 100_000 for _ in range(40))
        assert service.http.post("/v1/traces", content=of_unknown_length).status_code == 507

        with pytest.raises(OSError, match="No space"):
            (service.disk / "filler").write_bytes(bytes(20_000_000))
        assert service.http.post("/v1/traces", content=trace_text()).status_code == 507
        assert service.http.post("/v1/syntheses", json={"model_id": model_id, "packets": 10}).status_code == 507
        assert len(service.http.get("/v1/jobs").json()["items"]) == 1
        (service.disk / "filler").unlink()
        assert_carries_on(service, model_id, service.disk)


_STUBBORN_RUNNER = """
import sys, time
from burstline_service.settings import Settings
from burstline_service.store import Store
from burstline_worker import runner

runner.handler_for = lambda kind: lambda job, request: time.sleep(600)
runner.Runner(Store(Settings(data_dir=sys.argv[1], max_job_time_s=0.1)), owns_process=True).run_next(["long"])
"""


def test_a_job_that_ignores_its_time_limit_takes_its_process_with_it(tmp_path):
    with closing(Store(Settings(data_dir=tmp_path))) as store:
        bench = Bench(store)
        job_id = bench.submit()
        assert subprocess.run([sys.executable, "-c", _STUBBORN_RUNNER, tmp_path], timeout=120).returncode == 1
        assert bench.job(job_id).error["type"] == "urn:burstline:problem:time-limit"

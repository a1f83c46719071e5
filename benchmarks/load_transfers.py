"""The memory of the API process while a trace of 100 million packets is exported and uploaded again.

The peak is the kernel's own high-water mark (Linux), so no moment is missed.
"""

import re
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.common import table
from tests.services import Embedded

PACKETS = 100_000_000
POISSON = {"type": "mmpp", "Q": [[0]], "rates_pps": [100_000], "packet_bytes": 1000}


def _peak_mb(service: Embedded) -> str:
    status = Path(f"/proc/{service.api.popen.pid}/status").read_text()
    return f"{int(re.search(r'VmHWM:[^0-9]*([0-9]+)', status)[1]) * 1024 / 1e6:.0f}"


def _export(service: Embedded, trace_id: str, path: Path) -> None:
    with service.http.stream("GET", f"/v1/traces/{trace_id}/export?format=csv", timeout=600) as answer:
        answer.raise_for_status()
        with path.open("wb") as file:
            file.writelines(answer.iter_raw())


def _upload(service: Embedded, path: Path, *, as_form: bool) -> None:
    """Only as far as the 202: the reading is a worker's."""
    with path.open("rb") as file:
        sent = {"files": {"file": file}} if as_form else {"content": file}
        job = service.http.post("/v1/traces", timeout=600, **sent).raise_for_status().json()
    service.http.post(f"/v1/jobs/{job['id']}/cancel")


def run() -> str:
    with TemporaryDirectory() as folder, Embedded(Path(folder)) as service:
        rows, path = [["Started", "", _peak_mb(service)]], Path(folder) / "trace.csv"
        model_id = service.submit("/v1/models", POISSON)["id"]
        trace_id = service.result("/v1/syntheses", {"model_id": model_id, "packets": PACKETS})["trace_id"]
        steps = {
            "Export as CSV": lambda: _export(service, trace_id, path),
            "Upload, raw": lambda: _upload(service, path, as_form=False),
            "Upload, multipart": lambda: _upload(service, path, as_form=True),
        }
        for label, step in steps.items():
            started = time.perf_counter()
            step()
            rows.append([label, f"{time.perf_counter() - started:.1f}", _peak_mb(service)])
        size_gb = path.stat().st_size / 1e9
    method = f"{PACKETS:,} packets leave the embedded service as {size_gb:.1f} GB of CSV, and come back twice."
    return f"{method}\n\n{table(['step', 'seconds', 'peak of the API process so far, MB'], rows)}"

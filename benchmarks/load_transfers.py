"""The service's memory while a trace of 100 million packets is exported, uploaded, replayed and planned.

Peaks are the kernel's own high-water marks (Linux), so no moment is missed. They count mapped files too.
"""

import re
import time
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.common import table
from tests.services import Embedded

PACKETS = 100_000_000
BURSTY = {
    "type": "bmap",
    "D0": [[-60_020, 20], [80, -260_080]],
    "arrivals": [
        {"size_bytes": 64, "D": [[40_000, 0], [0, 60_000]]},
        {"size_bytes": 1500, "D": [[20_000, 0], [0, 200_000]]},
    ],
}


def _peaks_mb(service: Embedded) -> list[str]:
    """Of the API process, and of the largest process under it."""
    peaks = []
    for process in service.api.family():
        with suppress(OSError, TypeError):
            status = Path(f"/proc/{process.pid}/status").read_text()
            peaks.append(int(re.search(r"VmHWM:\D*(\d+)", status)[1]) * 1024 / 1e6)
    return [f"{peaks[0]:,.0f}", f"{max(peaks[1:]):,.0f}"]


def _export(service: Embedded, trace_id: str, path: Path) -> None:
    with service.http.stream("GET", f"/v1/traces/{trace_id}/export?format=csv", timeout=600) as answer:
        answer.raise_for_status()
        with path.open("wb") as file:
            file.writelines(answer.iter_raw())


def _upload(service: Embedded, path: Path, *, as_form: bool) -> str:
    with path.open("rb") as file:
        sent = {"files": {"file": file}} if as_form else {"content": file}
        return service.http.post("/v1/traces", timeout=600, **sent).raise_for_status().json()["id"]


def run() -> str:
    with TemporaryDirectory() as folder, Embedded(Path(folder)) as service:
        rows, path = [["Start", "", *_peaks_mb(service)]], Path(folder) / "trace.csv"

        def step(label, work):
            started = time.perf_counter()
            result = work()
            rows.append([label, f"{time.perf_counter() - started:.1f}", *_peaks_mb(service)])
            return result

        synthesis = {"model_id": service.submit("/v1/models", BURSTY)["id"], "packets": PACKETS}
        made = step("Generate", lambda: service.result("/v1/syntheses", synthesis))
        step("Export as CSV", lambda: _export(service, made["trace_id"], path))
        read = step("Upload raw, and read", lambda: service.ended(_upload(service, path, as_form=False))["result"])
        assert (read["packets"], read["bytes"]) == (PACKETS, made["bytes"])
        link = {"trace_id": read["trace_id"], "buffer_bytes": 1_000_000}
        step("Replay", lambda: service.result("/v1/queues", link | {"capacity_bps": 2e9}))
        step("Plan", lambda: service.result("/v1/plans", link | {"max_loss_ratio": 1e-3}))
        step("Upload as multipart, to the 202", lambda: _upload(service, path, as_form=True))
        size_gb = path.stat().st_size / 1e9
    method = (
        f"{PACKETS:,} packets, {size_gb:.1f} GB as CSV, in the embedded service. Memory is each process's peak so far."
    )
    return f"{method}\n\n{table(['step', 'seconds', 'API process, MB', 'largest worker, MB'], rows)}"

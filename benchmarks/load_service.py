"""How quickly the embedded service answers on loopback: idle, under load, and with 100,000 jobs stored.

The service is a real `burstline serve` with its default workers. The clients share its machine, so they speak
HTTP over bare sockets to take little of it. Each sends its next request as soon as the last is answered.
"""

import asyncio
import json
import os
import re
import time
from itertools import cycle
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
import psutil
from sqlalchemy import insert

from benchmarks.common import reference, table
from burstline_service.settings import Settings
from burstline_service.store import Store, tables
from burstline_service.store.columns import new_id
from tests.servers import wait_until
from tests.services import Embedded

READERS, WAITERS, READING_S, STORED_JOBS = 50, 200, 15, 100_000
LISTS = ["/v1/jobs", "/v1/jobs?status=succeeded", "/v1/jobs?status=failed", "/v1/jobs?kind=plan"]
# An empty variable leaves a setting at its default.
_DEFAULTS = dict.fromkeys(("workers", "quick_workers", "worker_niceness"), "")


class Answer(NamedTuple):
    status: int
    body: bytes
    seconds: float


class Connection:
    def __init__(self, port: int) -> None:
        self._port, self._streams = port, None

    async def send(self, path: str, body: Any = None, wait_s: int = 0) -> Answer:
        reader, writer = self._streams = self._streams or await asyncio.open_connection("127.0.0.1", self._port)
        content, started = json.dumps(body) if body else "", time.perf_counter()
        headers = f"Host: localhost\r\nPrefer: wait={wait_s}\r\nContent-Length: {len(content)}"
        writer.write(f"{'POST' if body else 'GET'} {path} HTTP/1.1\r\n{headers}\r\n\r\n{content}".encode())
        head = await reader.readuntil(b"\r\n\r\n")
        answer = await reader.readexactly(int(re.search(rb"content-length: (\d+)", head)[1]))
        return Answer(int(head[9:12]), answer, time.perf_counter() - started)


def _row(label: str, answers: list[Answer]) -> list[object]:
    median_ms, tail_ms = np.percentile([1000 * answer.seconds for answer in answers], [50, 99])
    errors = sum(answer.status >= 300 or b'"status":"failed"' in answer.body[:100] for answer in answers)
    return [label, f"{len(answers):,}", errors, f"{median_ms:.1f}", f"{tail_ms:.1f}"]


async def _in_turn(port: int, count: int, path: str, body: Any = None) -> list[Answer]:
    connection = Connection(port)
    return [await connection.send(path, body, 60) for _ in range(count + 5)][5:]


async def _read_flat_out(port: int, paths: list[str]) -> list[Answer]:
    connection, answers, until = Connection(port), [], time.monotonic() + READING_S
    for path in cycle(paths):
        answer = await connection.send(path)
        answers.append(answer._replace(body=b""))
        if time.monotonic() > until:
            break
    return answers


async def _under_load(service: Embedded, model_id: str, question: dict[str, Any]) -> list[list[object]]:
    trace_id = service.result("/v1/syntheses", {"model_id": model_id, "packets": 1_000_000})["trace_id"]
    endless = {"trace_id": trace_id, "method": "map_em", "states": 16, "tolerance": 1e-12, "max_iterations": 10_000}
    cores = len(os.sched_getaffinity(0))
    fits = [service.submit("/v1/fits", endless)["id"] for _ in range(cores + 1)]
    wait_until(lambda: service.job(fits[cores - 1])["status"] == "running", "a fit on every core")
    held = [Connection(service.port).send(f"/v1/jobs/{fits[-1]}", wait_s=60) for _ in range(WAITERS)]
    waiting = asyncio.gather(*held)
    asked = await _in_turn(service.port, 30, "/v1/queues", question)
    paths = [f"/v1/jobs/{fits[0]}", f"/v1/traces/{trace_id}", f"/v1/models/{model_id}", "/v1/traces", "/v1/jobs"]
    turns = (paths[first % len(paths) :] + paths[: first % len(paths)] for first in range(READERS))
    reads = await asyncio.gather(*(_read_flat_out(service.port, own) for own in turns))
    assert all(service.job(fit)["status"] == "running" for fit in fits[:cores]), "the fits ended too soon"
    for fit in reversed(fits):
        service.http.post(f"/v1/jobs/{fit}/cancel")
    assert all(b'"cancelled"' in answer.body for answer in await waiting)
    busy = f"every core fitting, {WAITERS} requests waiting"
    return [
        _row(f"The same question; {busy}", asked),
        _row(f"{READERS} clients reading; {busy}", [answer for answers in reads for answer in answers]),
    ]


def _store_jobs(service: Embedded) -> None:
    """Copies of a real queue job, result and all."""
    job = service.rows(tables.jobs, tables.jobs.c.kind == "queue")[0]._asdict()
    with Store(Settings(data_dir=service.data_dir)).write() as connection:
        connection.execute(insert(tables.jobs), [job | {"id": new_id("job")} for _ in range(STORED_JOBS)])


async def _lists(service: Embedded, label: str) -> list[list[object]]:
    return [_row(f"`GET {path}`; {label}", await _in_turn(service.port, 200, path)) for path in LISTS]


async def _measure(service: Embedded) -> list[list[object]]:
    case = reference("on-off-sources.json")
    model_id = service.submit("/v1/models", case["model"])["id"]
    question = {"model_id": model_id, "capacity_bps": case["alone"]["capacity_bps"], "solver": "analytic"}
    rows = [_row("An analytic queue of 11 states, idle", await _in_turn(service.port, 100, "/v1/queues", question))]
    rows += await _under_load(service, model_id, question)
    rows += await _lists(service, "150 jobs stored")
    _store_jobs(service)
    return rows + await _lists(service, f"{STORED_JOBS:,} jobs stored")


def run() -> str:
    with TemporaryDirectory() as folder, Embedded(Path(folder), **_DEFAULTS) as service:
        rows = asyncio.run(_measure(service))
        memory_mb = psutil.Process(service.api.popen.pid).memory_info().rss / 1e6
    return (
        "Round trips to the embedded service on loopback, with the clients on the same machine. Questions are asked "
        "with `Prefer: wait`. Readers get a job, a trace, a model, the traces and 50 jobs in turn, with no pause.\n\n"
        + table(["request", "count", "errors", "median, ms", "99th percentile, ms"], rows)
        + f"\n\nThe API process ended at {memory_mb:.0f} MB."
    )

"""Compiling the common kernels before anybody waits for them.

One process of the lowest priority fills numba's cache on disk, while jobs go on and compile what they need.
When it is done, each worker process loads the kernels of the quick questions from that cache.
"""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path
from tempfile import TemporaryDirectory

from burstline.analysis.analyze import analyze
from burstline.dimensioning.sizings import size_capacity
from burstline.forecasting import forecast
from burstline.models.base import Model
from burstline.planning import plan
from burstline.queueing.link import UNLIMITED, Buffer, Target
from burstline.queueing.solving import solve_queue
from burstline.traces import Trace
from burstline_worker import stand_ins
from burstline_worker.handlers import handler_for
from burstline_worker.runner import Runner

log = logging.getLogger(__name__)

_CAPACITY_BPS = 2e6
_BUFFER = Buffer(buffer_bytes=20_000)
_TARGET = Target(max_loss_ratio=1e-2)


def compile_kernels(compiled: Connection) -> None:
    """Closing `compiled`, or dying, tells the worker processes to go ahead."""
    with compiled:
        for step in _quick_jobs():
            step()
    trace = stand_ins.packets()
    plan(trace, _TARGET, _BUFFER)
    plan(stand_ins.daily_counters(), _TARGET, _BUFFER, growth=2)
    analyze(trace)
    for stored in (True, False):
        forecast(stand_ins.counters(200 * 24, stored))
        size_capacity(stand_ins.counters(12, stored), _TARGET, _BUFFER, bursts=trace)
    for states in (48, 64):  # The larger is solved by iteration.
        solve_queue(stand_ins.sparse_model(states), _CAPACITY_BPS, Buffer(buffer_packets=20))
    log.info("Kernels are compiled")


def load_when_compiled(compiled: Connection | None, runner: Runner) -> None:
    """Returns at once. The loading takes turns with jobs, in steps too short to hold one up."""

    def load() -> None:
        assert compiled
        with suppress(BrokenPipeError):
            compiled.poll(None)
        kinds = ["queue", "upload", "plan"] if runner.lane == "long" else ["queue", "upload"]
        steps = list(_quick_jobs())
        steps += [partial(handler_for, kind) for kind in kinds]
        for step in steps:
            with runner.busy:
                step()
            time.sleep(0.01)  # Locks are not fair: without a pause, this thread would take it again at once.

    if compiled:
        threading.Thread(target=load, name="warming", daemon=True).start()


def _quick_jobs() -> Iterator[Callable[[], object]]:
    traces = stand_ins.packets(), stand_ins.counters(12)
    sources: list[Model | Trace] = [*stand_ins.small_models(), *traces]
    for source in sources:
        for buffer in (UNLIMITED, _BUFFER):
            yield partial(solve_queue, source, _CAPACITY_BPS, buffer, simulation_packets=10_000)
    for trace in traces:
        yield partial(size_capacity, trace, _TARGET, _BUFFER)
    for name, content in stand_ins.files().items():
        yield partial(_read_a_file, name, content)


def _read_a_file(name: str, content: bytes) -> None:
    from burstline.traces.reading import read_trace  # polars starts threads, so it must load after the fork.

    with suppress(OSError), TemporaryDirectory() as folder:
        Path(folder, name).write_bytes(content)
        read_trace(Path(folder, name))

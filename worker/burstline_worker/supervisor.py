"""The worker's first process. It computes nothing: it keeps the others alive, and shuts them down in order."""

import logging
import signal
import time
from contextlib import closing
from functools import partial
from multiprocessing import Pipe
from multiprocessing.connection import Connection

from burstline_service.garbage import keep_what_is_loaded
from burstline_service.schemas.problems import Refusal
from burstline_service.settings import Settings
from burstline_service.store import Store, workers
from burstline_service.store.attempts import hand_back
from burstline_service.store.migrating import is_current
from burstline_service.store.processes import is_known_dead, process_name
from burstline_worker.children import Child
from burstline_worker.poller import poll
from burstline_worker.sweeper import sweep
from burstline_worker.warming import compile_kernels

log = logging.getLogger(__name__)

_LOOK_EVERY_S = 0.1
_LOWEST_PRIORITY = 19


class Supervisor:
    def __init__(self, settings: Settings, parent: str | None = None) -> None:
        """`parent` names a process, `burstline serve`, that this one must not outlive."""
        self._settings, self._parent = settings, parent
        self._processes = {"quick": settings.quick_workers, "long": settings.workers}
        self._child = partial(Child, log_level=settings.log_level)
        self._stop_signals: list[int] = []

    def run(self) -> None:
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda received, _: self._stop_signals.append(received))
        if not self._wait_for_schema():
            return
        # Children then share what was imported, and their collections skip it.
        keep_what_is_loaded()
        helpers, compiled = self._start_compiling()
        runners = self._start_runners(compiled)
        sweeper = self._child("sweeper", partial(sweep, self._settings, process_name(), self._processes), niceness=0)
        log.info("Worker started", extra={"processes": self._processes})
        try:
            while not self._should_stop():
                for child in [*runners, sweeper]:
                    child.revive()
                for helper in helpers:
                    helper.is_alive()  # Reaps it.
                time.sleep(_LOOK_EVERY_S)
        finally:
            for child in [*helpers, sweeper]:
                child.kill()
            self._shut_down(runners)

    def _should_stop(self) -> bool:
        return bool(self._stop_signals) or self._is_orphan()

    def _is_orphan(self) -> bool:
        return self._parent is not None and is_known_dead(self._parent)

    def _wait_for_schema(self) -> bool:
        said = None
        while not self._should_stop():
            try:
                with closing(Store(self._settings)) as store:
                    if is_current(store):
                        return True
                cause = "The database is not at this release's schema. Run `burstline migrate`."
            except Refusal as refusal:
                cause = refusal.detail
            if cause != said:
                log.warning("Waiting for the database", extra={"cause": (said := cause)})
            time.sleep(0.5)
        return False

    def _start_compiling(self) -> tuple[list[Child], Connection | None]:
        if not self._settings.warm_up:
            return [], None
        compiled, compiling = Pipe(duplex=False)
        with compiling:
            return [self._child("compiler", partial(compile_kernels, compiling), niceness=_LOWEST_PRIORITY)], compiled

    def _start_runners(self, compiled: Connection | None) -> list[Child]:
        settings, runners = self._settings, []
        for lane, count in self._processes.items():
            # Quick jobs yield to the API, and long jobs to both.
            niceness = settings.worker_niceness // (2 if lane == "quick" else 1)
            if not settings.broker_url:
                work = partial(poll, settings, lane, compiled)
                runners += [self._child(lane, work, niceness=niceness) for _ in range(count)]
            elif count:
                from burstline_worker.celery_node import consume  # The embedded mode never pays for this import.

                runners.append(self._child(lane, partial(consume, settings, lane, count, compiled), niceness=niceness))
        return runners

    def _shut_down(self, runners: list[Child]) -> None:
        """Give running jobs a while to finish, and hand the rest back for another worker or the next start."""
        for runner in runners:
            runner.ask_to_stop()
        deadline = time.monotonic() + self._settings.shutdown_grace_s
        while any(runner.is_alive() for runner in runners) and time.monotonic() < deadline:
            if self._is_orphan() or len(self._stop_signals) > 1:
                break
            time.sleep(0.02)
        names = [process_name(process.pid) for runner in runners for process in runner.family()]
        for runner in runners:
            runner.kill()
        try:
            with closing(Store(self._settings)) as store, store.write() as connection:
                hand_back(connection, names)
                workers.announce(connection, process_name(), {}, 0)
        except Refusal as refusal:
            log.warning(
                "Running jobs could not be handed back; their leases will lapse", extra={"cause": refusal.detail}
            )
        log.info("Worker stopped")

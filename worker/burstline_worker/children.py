"""Child processes that are replaced when they die, and that die with their parent."""

import logging
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import psutil

from burstline_service.logs import configure_logging

log = logging.getLogger(__name__)

# A forked child starts at once, with all that its parent imported. Only Linux's libraries are safe to fork.
_CONTEXT: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
_LEAST_BETWEEN_STARTS_S = 1.0


class Child:
    """The parent must have no threads and no open connections when it calls `start` or `revive`."""

    def __init__(self, name: str, work: Callable[[], None], *, niceness: int, log_level: str) -> None:
        self._name, self._arguments = name, (work, niceness, log_level)
        self.start()

    def start(self) -> None:
        self._process = _CONTEXT.Process(target=_live, args=self._arguments, name=self._name)
        self._process.start()
        self._started = time.monotonic()
        log.debug("Process started", extra={"role": self._name, "child": self._process.pid})

    def is_alive(self) -> bool:
        return bool(self._process.is_alive())

    def revive(self) -> None:
        if not self.is_alive() and time.monotonic() - self._started > _LEAST_BETWEEN_STARTS_S:
            facts = {"role": self._name, "child": self._process.pid, "exit_code": self._process.exitcode}
            log.warning("A process ended, and is replaced", extra=facts)
            self._process.close()
            self.start()

    def ask_to_stop(self) -> None:
        self._process.terminate()

    def family(self) -> list[psutil.Process]:
        """The process and its descendants."""
        if self.is_alive():
            with suppress(psutil.NoSuchProcess):
                process = psutil.Process(self._process.pid)
                return [process, *process.children(recursive=True)]
        return []

    def kill(self) -> None:
        for process in self.family():
            with suppress(psutil.NoSuchProcess):
                process.kill()
        self._process.join()


def _live(work: Callable[[], None], niceness: int, log_level: str) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    # A terminal sends Ctrl-C to every process; the parent decides what it means.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    configure_logging(log_level)
    if hasattr(os, "nice"):
        os.nice(niceness)
    threading.Thread(target=_die_with_parent, daemon=True).start()
    try:
        work()
    except Exception:
        log.exception("A process failed")
        sys.exit(1)


def _die_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent
    # Forked siblings hold the pipe that `is_alive` watches, so it alone may notice late.
    while parent.is_alive() and (os.name != "posix" or os.getppid() == parent.pid):
        parent.join(0.25)
    os._exit(1)

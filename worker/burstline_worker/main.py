"""The `burstline-worker` command."""

import argparse
import os
import sys
from typing import TYPE_CHECKING, Any

from burstline.errors import BurstlineError
from burstline_service.garbage import collect_seldom

if TYPE_CHECKING:
    from burstline_service.settings import Settings

_THREAD_VARIABLES = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def main() -> None:
    collect_seldom()
    flags = _parse_flags()
    parent, only_check = flags.pop("parent"), flags.pop("check")
    # Before NumPy loads. The processes already fill the cores, and a result must not depend on a thread count.
    os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))
    from burstline_service.settings import load_settings

    try:
        settings = load_settings(**flags)
        if only_check:
            _check(settings)
        else:
            _work(settings, parent)
    except (BurstlineError, OSError) as error:
        sys.exit(f"burstline-worker: {error}")


def _work(settings: "Settings", parent: str | None) -> None:
    from burstline_service.logs import configure_logging
    from burstline_worker.supervisor import Supervisor

    configure_logging(settings.log_level)
    Supervisor(settings, parent).run()


def _check(settings: "Settings") -> None:
    from burstline_service.store import Store
    from burstline_service.store.migrating import is_current
    from burstline_service.store.processes import is_local
    from burstline_service.store.workers import live_workers

    store = Store(settings)
    with store.read() as connection:
        if not (is_current(store) and any(map(is_local, live_workers(connection)))):
            sys.exit("burstline-worker: No worker on this machine has reported to the database within a lease.")


def _parse_flags() -> dict[str, Any]:
    parser = argparse.ArgumentParser(
        prog="burstline-worker",
        description="Run Burstline's jobs: through Celery if BURSTLINE_BROKER_URL is set, else from the jobs table. "
        "Give it the same BURSTLINE_* variables as the API.",
    )
    parser.add_argument("--data-dir", help="folder for scratch files, and for data with no other home")
    parser.add_argument("--workers", type=int, help="processes for any job (default: one for each core, at most 8)")
    parser.add_argument("--quick-workers", type=int, help="processes kept for quick questions (default: 2)")
    parser.add_argument("--check", action="store_true", help="start nothing; fail unless a worker here is alive")
    parser.add_argument("--parent", help=argparse.SUPPRESS)
    return vars(parser.parse_args())

"""The `burstline-worker` command."""

import argparse
import os
import sys

from burstline.errors import BurstlineError

_THREAD_VARIABLES = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="burstline-worker",
        description="Run Burstline's jobs: through Celery if BURSTLINE_BROKER_URL is set, else from the jobs table. "
        "Give it the same BURSTLINE_* variables as the API.",
    )
    parser.add_argument("--data-dir", help="folder for scratch files, and for data with no other home")
    parser.add_argument("--workers", type=int, help="processes for any job (default: one for each core, at most 8)")
    parser.add_argument("--quick-workers", type=int, help="processes kept for quick questions (default: 2)")
    parser.add_argument("--parent", help=argparse.SUPPRESS)
    flags = vars(parser.parse_args())
    parent = flags.pop("parent")

    # Before NumPy loads. The processes already fill the cores, and a result must not depend on a thread count.
    os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))
    from burstline_service.logs import configure_logging
    from burstline_service.settings import load_settings
    from burstline_worker.supervisor import Supervisor

    try:
        settings = load_settings(**flags)
        configure_logging(settings.log_level)
        Supervisor(settings, parent).run()
    except (BurstlineError, OSError) as error:
        sys.exit(f"burstline-worker: {error}")

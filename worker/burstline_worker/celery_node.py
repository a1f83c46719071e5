"""Team mode's worker: a Celery node for one lane, whose pool processes run the jobs."""

import logging
import os
from functools import cache
from multiprocessing.connection import Connection
from typing import Any

import billiard
from celery import signals

from burstline_service.dispatch import LANES_SERVED, RUN_NEXT_TASK, celery_app, queue_name
from burstline_service.settings import Settings
from burstline_service.store import Store
from burstline_service.store.processes import process_name
from burstline_worker.runner import Runner
from burstline_worker.warming import load_when_compiled


def consume(settings: Settings, lane: str, processes: int, compiled: Connection | None) -> None:
    """Run jobs until SIGTERM, and finish those at hand."""

    @cache
    def runner() -> Runner:
        """First called in a pool process, so that no connection crosses the fork."""
        return Runner(Store(settings), owns_process=True)

    def run_next(job_lane: str) -> None:
        runner().run_next([job_lane])

    def start_process(**_: Any) -> None:
        load_when_compiled(compiled, runner(), lane)

    app = celery_app(settings)
    app.task(run_next, name=RUN_NEXT_TASK)
    app.conf.update(
        # Together these keep a busy node from holding a message that an idle one could serve.
        task_acks_late=True,
        worker_prefetch_multiplier=1,
        # A job outlives the broker: its lease is in the database.
        worker_cancel_long_running_tasks_on_connection_loss=False,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        worker_enable_remote_control=False,
        worker_proc_alive_timeout=60,
        worker_lost_wait=1,
    )
    signals.worker_process_init.connect(start_process, weak=False)
    signals.setup_logging.connect(_keep_logs_in_json)
    app.Worker(
        hostname=f"{lane}@{process_name()}",
        queues=[queue_name(served) for served in LANES_SERVED[lane]],
        concurrency=processes,
        quiet=True,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    ).start()


def _keep_logs_in_json(**_: Any) -> None:
    """Celery sets up no logging of its own when this listens. Its pool and its notices would still go around ours."""
    billiard.get_logger().propagate = True
    billiard.get_logger().setLevel(logging.WARNING)
    with open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), 1)

"""Running the API in this process, with the embedded worker beside it."""

import logging
import os
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, nullcontext
from pathlib import Path
from tempfile import TemporaryDirectory
from types import FrameType

import uvicorn

from burstline.errors import InputError
from burstline_service.garbage import keep_what_is_loaded
from burstline_service.logs import configure_logging
from burstline_service.settings import Settings, load_settings
from burstline_service.store import Store
from burstline_service.store.migrating import prepare
from burstline_service.store.processes import process_name

log = logging.getLogger(__name__)


def run_service(settings: Settings) -> None:
    """Serve until SIGTERM or Ctrl-C."""
    configure_logging(settings.log_level)
    # uvicorn raises the signal again once it has stopped. It must unwind this stack, not end the process.
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: sys.exit(0))
    with _service(settings) as (server, listener):
        log.info("Serving", extra={"url": _url(listener), "keys_required": settings.keys_required})
        if sys.stdout.isatty():
            print(f"Burstline is at {_url(listener)}, and its API at {_url(listener)}/docs. Ctrl-C stops it.")
        # A full collection over everything imported would stall all requests for a tenth of a second.
        keep_what_is_loaded()
        server.run([listener])


@contextmanager
def private_service(*, workers: int = 1) -> Iterator[str]:
    """The URL of an embedded service that lasts for the block, on a free port and with a temporary data folder.

    Limits come from the environment; the database, the broker and the blob store of a team never do.
    """
    with TemporaryDirectory(prefix="burstline-", ignore_cleanup_errors=True) as folder:
        settings = load_settings(
            data_dir=Path(folder),
            host="127.0.0.1",
            port=0,
            require_keys=False,
            log_level="error",
            warm_up=False,
            workers=workers,
            quick_workers=0,
            worker_niceness=0,
            shutdown_grace_s=0,
        ).model_copy(update=dict.fromkeys(["database_url", "broker_url", "blob_url"]))
        with _service(settings) as (server, listener):
            thread = threading.Thread(target=server.run, args=[[listener]], name="api", daemon=True)
            thread.start()
            try:
                yield _url(listener)
            finally:
                server.handle_exit(signal.SIGTERM, None)
                thread.join()


class _Server(uvicorn.Server):
    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        # Requests that wait for a job answer now, with the job as it stands.
        self.config.app.state.stopping.set()  # type: ignore[union-attr]
        super().handle_exit(sig, frame)


@contextmanager
def _service(settings: Settings) -> Iterator[tuple[_Server, socket.socket]]:
    with _listen(settings.host, settings.port) as listener:
        with closing(Store(settings)) as store:
            for name in prepare(store):
                log.warning("Shared blobs are kept: see `burstline installations list`", extra={"id": name})
        with nullcontext() if settings.broker_url else _embedded_worker(settings):
            # Imported only now, so that the worker loads its libraries while this process loads its own.
            from burstline_service.api.app import create_app

            config = uvicorn.Config(
                create_app(settings),
                log_config=None,
                access_log=False,
                server_header=False,
                # Longer than clients and proxies keep an idle connection, so that they are the ones to close it.
                timeout_keep_alive=75,
                timeout_graceful_shutdown=max(round(settings.shutdown_grace_s), 1),
            )
            yield _Server(config), listener


def _listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET, backlog=2048
        )
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else "no such address"
        raise InputError(f"Cannot listen on {host} port {port}: {cause}. Give another `--port` or `--host`.") from None
    # Accepted connections inherit this. Without it, a reply in two parts waits 40 ms for an acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _url(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


@contextmanager
def _embedded_worker(settings: Settings) -> Iterator[None]:
    """Keep a `burstline-worker` running for the block. It ends by itself if this process is killed."""
    # -P: a file in the user's current folder must not stand in for a module.
    command = [sys.executable, "-P", "-m", "burstline_worker", "--parent", process_name()]
    stopping = threading.Event()

    def keep_alive() -> None:
        while not stopping.is_set():
            # In a group of its own, Ctrl-C does not reach it: it stops after the API has.
            worker = subprocess.Popen(
                command, env=os.environ | settings.as_environment(), stdin=subprocess.DEVNULL, process_group=0
            )
            while not stopping.wait(0.5) and worker.poll() is None:
                pass
            if worker.returncode is not None:
                log.warning("The worker ended, and is replaced", extra={"exit_code": worker.returncode})
            _stop(worker, settings.shutdown_grace_s + 10)

    keeper = threading.Thread(target=keep_alive, name="worker keeper", daemon=True)
    keeper.start()
    try:
        yield
    finally:
        stopping.set()
        keeper.join()


def _stop(process: subprocess.Popen[bytes], patience_s: float) -> None:
    process.terminate()
    try:
        process.wait(patience_s)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()

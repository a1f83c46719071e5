"""Postgres, Redis and S3 servers of a test's own, on free loopback ports, so that it may kill them."""

import glob
import os
import random
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
import uuid
from contextlib import suppress
from pathlib import Path

import httpx
import psutil
import psycopg
import redis

from tests.shared_files import unavailable

# Below the ports that the system hands out: an outgoing connection could take one of those while a server is down.
_PORTS = iter(random.SystemRandom().sample(range(15_000, 32_000), 2000))


def free_port():
    for port in _PORTS:
        with suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return port
    raise AssertionError("no free port")


def wait_until(condition, what="the condition", timeout_s=120, every_s=0.05):
    """The condition's first true value."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited {timeout_s} s for {what}"
        time.sleep(every_s)
    return value


def signal_each(processes, number):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.send_signal(number)


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class Process:
    """A command that can be started again after it was killed. Its output gathers in `log`."""

    def __init__(self, command, log, **options):
        self.command, self.log, self.options = [str(part) for part in command], Path(log), options
        self.popen = None

    def answers(self):
        return True

    def start(self):
        with open(self.log, "ab") as log:
            self.popen = subprocess.Popen(
                self.command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, **self.options
            )
        try:
            wait_until(lambda: self.popen.poll() is not None or self.answers(), f"{self.command[0]} to answer")
            assert self.popen.poll() is None, self.log.read_text()[-3000:]
        except BaseException:
            self.kill()
            raise
        return self

    def family(self):
        """The process and its descendants."""
        if self.popen and self.popen.poll() is None:
            with suppress(psutil.NoSuchProcess):
                process = psutil.Process(self.popen.pid)
                return [process, *process.children(recursive=True)]
        return []

    def kill(self):
        family = self.family()
        signal_each(family, signal.SIGKILL)
        if self.popen:
            self.popen.wait()
        wait_until(lambda: all(map(is_gone, family)), "killed processes to end")

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()


class Postgres(Process):
    def __init__(self):
        initdb = _program("initdb", "/usr/lib/postgresql/*/bin")
        # Postgres refuses to run as root, and pytest's folders are closed to other users.
        self.folder, self.port = Path(tempfile.mkdtemp(prefix="burstline-postgres-")), free_port()
        options = {"cwd": self.folder}
        if os.geteuid() == 0:
            shutil.chown(self.folder, "nobody")
            options["user"] = "nobody"
        data = self.folder / "data"
        setup = [initdb, data, "--username=burstline", "--auth=trust", "--encoding=UTF8", "--locale=C", "--no-sync"]
        subprocess.run(setup, check=True, capture_output=True, **options)
        command = [initdb.with_name("postgres"), "-D", data, "-h", "127.0.0.1", "-p", self.port, "-k", "", "-F"]
        super().__init__(command, self.folder / "postgres.log", **options)

    def url(self, database="postgres"):
        return f"postgresql://burstline@127.0.0.1:{self.port}/{database}"

    def new_database(self):
        """The URL of an empty database."""
        name = f"test_{uuid.uuid4().hex}"
        with psycopg.connect(self.url(), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return self.url(name)

    def answers(self):
        with suppress(psycopg.OperationalError), psycopg.connect(self.url(), connect_timeout=2):
            return True
        return False

    def crash(self):
        """Stop with no checkpoint, so that the next start must recover. Unlike SIGKILL, it frees shared memory."""
        self.popen.send_signal(signal.SIGQUIT)
        self.popen.wait()

    def __exit__(self, *_):
        self.crash()
        shutil.rmtree(self.folder)


class Redis(Process):
    def __init__(self, folder):
        self.port = free_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"
        command = [_program("redis-server"), "--bind", "127.0.0.1", "--port", self.port, "--save", "", "--dir", folder]
        super().__init__(command, folder / "redis.log")

    def answers(self):
        return _accepts(self.port)

    def flush(self):
        with redis.Redis.from_url(self.url) as client:
            client.flushall()


class S3(Process):
    """moto, with one bucket. `variables` hold made-up credentials, so no client goes looking for real ones."""

    def __init__(self, folder):
        self.port = free_port()
        self.endpoint = f"http://127.0.0.1:{self.port}"
        self.variables = {
            "BURSTLINE_BLOB_URL": "s3://traces/burstline",
            "AWS_ENDPOINT": self.endpoint,
            "AWS_ENDPOINT_URL": self.endpoint,
            "AWS_ENDPOINT_URL_S3": self.endpoint,
            "AWS_REGION": "us-east-1",
            "AWS_ACCESS_KEY_ID": "testing",
            "AWS_SECRET_ACCESS_KEY": "testing",
            "AWS_EC2_METADATA_DISABLED": "true",
        }
        command = [sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", self.port]
        super().__init__(command, folder / "s3.log", env=os.environ | self.variables)

    def answers(self):
        return _accepts(self.port) and httpx.put(f"{self.endpoint}/traces", timeout=60, trust_env=False).is_success


def _accepts(port):
    with suppress(OSError), socket.create_connection(("127.0.0.1", port), timeout=1):
        return True
    return False


def _program(name, *folder_patterns):
    folders = [folder for pattern in folder_patterns for folder in sorted(glob.glob(pattern), reverse=True)]
    found = shutil.which(name) or shutil.which(name, path=os.pathsep.join(folders))
    if not found:
        unavailable(f"{name} is not installed")
    return Path(found).resolve() if folder_patterns else Path(found)

"""Names for processes, by which a neighbour on the same machine can tell that one has died."""

import os
import socket
import zlib
from functools import cache
from pathlib import Path

import psutil


def process_name(pid: int | None = None) -> str:
    """The name of this process, or of another on this machine."""
    return f"{_machine()}.{pid or os.getpid()}"


def is_local(name: str) -> bool:
    machine, _, pid = name.rpartition(".")
    return machine == _machine() and pid.isdecimal()


def is_known_dead(name: str) -> bool:
    """False for a process on another machine, about which nothing can be known from here."""
    if not is_local(name):
        return False
    try:
        return psutil.Process(int(name.rpartition(".")[2])).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
    except psutil.AccessDenied:
        return False


@cache
def _machine() -> str:
    # Containers may share a host name and still not see each other's processes.
    try:
        space = Path("/proc/sys/kernel/random/boot_id").read_text() + os.readlink("/proc/self/ns/pid")
    except OSError:
        space = ""
    return f"{socket.gethostname()}.{zlib.crc32(space.encode()):08x}"

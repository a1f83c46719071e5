"""Folders for files in the making, on the data folder's disk: the system's own may be small, or in memory."""

import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from burstline_service.store.processes import is_known_dead, process_name


class Scratch:
    def __init__(self, root: Path) -> None:
        self.root = root

    @contextmanager
    def folder(self) -> Iterator[Path]:
        """An empty folder, removed with all it holds when the block ends."""
        self.root.mkdir(exist_ok=True)
        with TemporaryDirectory(prefix=f"{process_name()}@", dir=self.root, ignore_cleanup_errors=True) as name:
            yield Path(name)

    def sweep(self, older_than_s: float) -> None:
        """Remove what dead processes left, and whatever nobody has written to for this long."""
        for folder in self.root.glob("*@*"):
            with suppress(FileNotFoundError):
                written = max(path.stat().st_mtime for path in (folder, *folder.iterdir()))
                if is_known_dead(folder.name.partition("@")[0]) or time.time() - written > older_than_s:
                    shutil.rmtree(folder, ignore_errors=True)

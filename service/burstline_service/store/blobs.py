"""Traces, uploads and reports as immutable files, in a folder or on S3.

A blob is written before the row that names it and deleted after that row, so no row ever lacks its blob.
"""

import errno
import logging
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit
from urllib.request import url2pathname

from obstore.exceptions import BaseError
from obstore.store import LocalStore, S3Store

from burstline.errors import InputError
from burstline_service.store.columns import new_id
from burstline_service.store.engines import StoreUnavailable
from burstline_service.store.scratch import Scratch

log = logging.getLogger(__name__)


class Blob(NamedTuple):
    key: str
    size_bytes: int


class Blobs:
    def __init__(self, url: str, scratch: Scratch) -> None:
        self._scratch = scratch
        self._folder = _local_folder(url)
        self._objects = LocalStore(self._folder, mkdir=True) if self._folder else _open_s3(url)

    def add(self, workspace_id: str, path: Path) -> Blob:
        """Store a file under a new key. The file may be moved, so it should lie in a scratch folder."""
        blob = Blob(f"{workspace_id}/{new_id('blob')}", path.stat().st_size)
        self.put(blob.key, path)
        return blob

    def put(self, key: str, path: Path) -> None:
        if self._folder:
            _move_durably(path, self._folder / key)
            return
        with _reaching_store():
            self._objects.put(key, path, chunk_size=2**23, max_concurrency=2)

    def read(self, key: str) -> bytes:
        with _reaching_store():
            return bytes(self._objects.get(key).bytes())

    @contextmanager
    def local_file(self, key: str) -> Iterator[Path]:
        """A file with the blob's bytes, only to be read. Raises `FileNotFoundError` if there is no such blob."""
        if self._folder:
            yield (self._folder / key).resolve(strict=True)
            return
        with self._scratch.folder() as folder:
            with _reaching_store(), open(folder / "blob", "wb") as file:
                for chunk in self._objects.get(key).stream():
                    file.write(chunk)
            yield folder / "blob"

    def discard(self, *keys: str) -> None:
        """Delete, if it can be done now. The sweep for orphans gets the rest."""
        for key in keys:
            try:
                self._objects.delete(key)
            except FileNotFoundError:
                pass
            except (BaseError, OSError) as error:
                log.warning("A blob could not be deleted", extra={"blob": key, "cause": str(error)})

    def written_before(self, workspace_id: str, time: datetime) -> Iterator[list[str]]:
        """The keys of a workspace's older blobs, in batches."""
        with _reaching_store():
            for batch in self._objects.list(workspace_id, chunk_size=200):
                yield [entry["path"] for entry in batch if entry["last_modified"] < time]

    def check(self) -> None:
        """Raise `StoreUnavailable` unless the store answers."""
        with _reaching_store():
            self._objects.list_with_delimiter("health")


def _local_folder(url: str) -> Path | None:
    if url.startswith("s3://"):
        return None
    if url.startswith("file://"):
        return Path(url2pathname(urlsplit(url).path))
    if "://" in url:
        raise InputError("BURSTLINE_BLOB_URL must be a folder, or look like s3://bucket/prefix.")
    return Path(url).expanduser().resolve()


def _open_s3(url: str) -> S3Store:
    """The endpoint, region and credentials come from the usual AWS variables."""
    return S3Store.from_url(
        url,
        # The default allows a whole download 30 s, however large. Plain HTTP is used only if AWS_ENDPOINT says so.
        client_options={"allow_http": True, "timeout": timedelta(hours=1), "read_timeout": timedelta(seconds=30)},
        retry_config={"max_retries": 3, "retry_timeout": timedelta(seconds=20)},
    )


@contextmanager
def _reaching_store() -> Iterator[None]:
    try:
        yield
    except BaseError as error:
        log.warning("The blob store failed", extra={"cause": str(error).partition("\n")[0]})
        raise StoreUnavailable("blob store") from error


def _move_durably(source: Path, target: Path) -> None:
    """obstore would copy the gigabytes, and return before they are on the disk."""
    target.parent.mkdir(exist_ok=True)
    try:
        _move(source, target)
        with open(target, "rb+") as file:
            os.fsync(file.fileno())
        if os.name == "posix":
            folder = os.open(target.parent, os.O_RDONLY)
            os.fsync(folder)
            os.close(folder)
    except BaseException:
        target.unlink(missing_ok=True)
        raise


def _move(source: Path, target: Path) -> None:
    try:
        os.replace(source, target)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        shutil.copyfile(source, target)

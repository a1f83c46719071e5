"""Unpacking compressed files and archives of one file, within the limit on size."""

import bz2
import errno
import gzip
import lzma
import re
import shutil
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import IO, Any

import ncompress
import zstandard

from burstline.errors import InputError, TooLargeError
from burstline.progress import no_progress, portion
from burstline.traces.collecting import check_packet_limit
from burstline.traces.formats import detect_format
from burstline.traces.readers import pcap, pcapng, xlsx
from burstline.traces.source import HEAD_BYTES, Source, listed, quoted
from burstline.traces.text import check_first_line

_MOST_LAYERS = 3
_MOST_TITLE_LINES = 100_000
_DAMAGE = (OSError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zstandard.ZstdError)
_ARCHIVE_DAMAGE = (zipfile.BadZipFile, tarfile.TarError, OverflowError)


class _Stopped(Exception):
    """Carries what a progress callback raised past the handlers of damage."""


class _Sink:
    """Takes the unpacked bytes. Stops at the limit, and at once if their start cannot be a trace."""

    def __init__(self, packed: Source, packed_file: IO[bytes], path: Path, file: IO[bytes]) -> None:
        self.packed, self.packed_file, self.path, self.file = packed, packed_file, path, file
        self.size, self.next_look = 0, max(2 * packed.limits.max_line_bytes, HEAD_BYTES)
        self.is_text: bool | None = None
        self.lines = 0

    def expect(self, size: int) -> None:
        if size > (limit := self.packed.limits.max_unpacked_bytes):
            raise TooLargeError(
                f"Unpacked, the file is over the limit of {limit:,} bytes. "
                "Upload a part of it, or only its times and sizes."
            )

    def write(self, data: bytes) -> int:
        self.size += len(data)
        self.expect(self.size)
        if self.is_text:
            self.lines += data.count(b"\n")
            check_packet_limit(self.packed, self.lines - _MOST_TITLE_LINES)
        self.file.write(data)
        if self.size >= self.next_look:
            self.next_look = self.size + (1 << 22)
            try:
                self.packed.progress(0.3 * self.packed_file.tell() / self.packed.size, "unpacking")
                self._look_at_start()
            except Exception as error:
                raise _Stopped(error) from None
        return len(data)

    def _look_at_start(self) -> None:
        if self.is_text is None:
            self.file.flush()
            start = replace(self.packed, path=self.path, progress=no_progress, decided={}, warnings=[])
            self.is_text = not _layer_of(start) and not start.head.startswith(b"PK") and detect_format(start) == "csv"
            if self.is_text:
                check_first_line(start)


def _streamed(opener: Callable[[IO[bytes]], Any]) -> Callable[[IO[bytes], _Sink], None]:
    def unpack(file: IO[bytes], sink: _Sink) -> None:
        with opener(file) as stream:
            while data := stream.read1(1 << 20):
                sink.write(data)

    return unpack


def _unzstd(file: IO[bytes], sink: _Sink) -> None:
    # The library's stream reader takes a file that is cut off for a whole one. Small bites bound each output.
    frame = None
    while data := file.read(1 << 12):
        while data:
            frame = frame or zstandard.ZstdDecompressor(max_window_size=2**31).decompressobj()
            sink.write(frame.decompress(data))
            frame, data = (None, frame.unused_data) if frame.eof else (frame, b"")
    if frame:
        raise EOFError


def _unzip(file: IO[bytes], sink: _Sink) -> None:
    with zipfile.ZipFile(file) as archive:
        member = archive.getinfo(_only([name for name in archive.namelist() if not name.endswith("/")]))
        if member.flag_bits & 1:
            raise InputError("The zip archive is encrypted. Unpack it and upload the trace itself.")
        sink.expect(member.file_size)
        with archive.open(member) as stream:
            shutil.copyfileobj(stream, sink)


def _untar(file: IO[bytes], sink: _Sink) -> None:
    with tarfile.open(fileobj=file, mode="r:") as archive:
        members = {member.name: member for member in archive if member.isfile()}
        member = members[_only(list(members))]
        sink.expect(member.size)
        if stream := archive.extractfile(member):
            shutil.copyfileobj(stream, sink)


def _only(names: list[str]) -> str:
    # macOS and Windows add hidden files of their own to an archive.
    names = [name for name in names if not re.match(r"\._|\.DS_Store$|Thumbs\.db$", PurePosixPath(name).name)]
    if len(names) != 1:
        holds = f"{len(names)} files ({listed([quoted(name) for name in names])})" if names else "no file"
        raise InputError(f"The archive holds {holds}. Upload one trace, or an archive of just one.")
    return names[0]


_LAYERS: dict[str, tuple[bytes, Callable[[Any, Any], object]]] = {
    "gzip": (rb"\x1f\x8b", _streamed(gzip.open)),
    "zstd": (rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18", _unzstd),
    "bzip2": (rb"BZh[1-9](1AY&SY|\x17rE8P\x90)", _streamed(bz2.open)),
    "xz": (rb"\xfd7zXZ\x00", _streamed(lzma.open)),
    "compress": (rb"\x1f\x9d", ncompress.decompress),
    "zip": (rb"PK(\x03\x04|\x05\x06)", _unzip),
    "tar": (rb"[^\x00].{98}\x00.{157}ustar[\x00 ]", _untar),
}


def _layer_of(source: Source) -> str | None:
    name = next((name for name, (magic, _) in _LAYERS.items() if re.match(magic, source.head, re.S)), None)
    return None if name == "zip" and xlsx.matches(source) else name


@contextmanager
def unpacked(source: Source) -> Iterator[Source]:
    """The source itself, or one on a temporary file with its unpacked content."""
    if not _layer_of(source):
        yield source
        return
    layers: list[str] = []
    with tempfile.TemporaryDirectory(prefix="burstline-") as folder:
        while layer := _layer_of(source):
            if len(layers) == _MOST_LAYERS:
                raise InputError(f"The file is packed more than {_MOST_LAYERS} times over. Upload it unpacked.")
            layers.append(layer)
            source = _unpack(source, layer, Path(folder) / str(len(layers)))
        source.decide(compression="+".join(layers))
        yield source


def _unpack(source: Source, layer: str, path: Path) -> Source:
    inner = replace(source, path=path, progress=portion(source.progress, 0.3, 1.0))
    try:
        with source.path.open("rb") as packed, path.open("wb") as file:
            _LAYERS[layer][1](packed, _Sink(source, packed, path, file))
    except _Stopped as stopped:
        raise stopped.args[0] from None
    except EOFError:
        if not (pcap.matches(inner) or pcapng.matches(inner)):
            raise InputError(f"The {layer} file is cut off before its end. Upload it again, whole.") from None
        inner.warn(f"The {layer} file is cut off before its end; the packets before the cut were kept.")
    except (*_DAMAGE, *_ARCHIVE_DAMAGE) as error:
        # A full disk is not the file's fault. A seek to a damaged offset is, and fails with EINVAL.
        if isinstance(error, InputError) or getattr(error, "errno", None) not in (None, errno.EINVAL):
            raise
        raise InputError(f"The {layer} file is damaged ({quoted(error, 100)}). Pack and upload it again.") from None
    return inner

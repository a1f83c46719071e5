"""Text in any encoding and with any line ends, as blocks of whole lines of UTF-8."""

import codecs
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from burstline.errors import InputError, TooLargeError
from burstline.traces.source import Source

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_CR, _LF = b"\r\n"
_CONTROLS = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")


class Lines(NamedTuple):
    data: bytes
    """Each line ends in LF or CRLF."""
    first: int
    """The number of the first line, from 1."""
    length: int

    def split(self) -> list[str]:
        return self.data.decode().replace("\r", "").split("\n")[:-1]


def encoding_of(source: Source) -> str:
    """Digits are the same in every legacy code page, so taking cp1252 for all can only misspell a name."""
    head = source.head
    if marked := next((name for mark, name in _MARKS.items() if head.startswith(mark)), None):
        return marked
    if source.options.encoding:
        name = codecs.lookup(source.options.encoding).name
        return f"{name}-{'be' if head[:1] == bytes(1) else 'le'}" if name in ("utf-16", "utf-32") else name
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > 0.35 * len(head) and min(even, odd) < 0.02 * len(head):
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def head_text(source: Source) -> str:
    """The start of the file, for telling its format; empty if it is not text."""
    text = source.head.decode(encoding_of(source), "replace").lstrip("\ufeff")
    if len(_CONTROLS.findall(text)) > max(1, 0.02 * len(text)):
        return ""
    return text.replace("\r\n", "\n").replace("\r", "\n")


def document(source: Source) -> str:
    """The whole text, for a format that cannot be parsed in pieces."""
    if source.size > source.limits.max_document_bytes:
        raise TooLargeError(
            f"The file has {source.size:,} bytes, and the limit for this format is "
            f"{source.limits.max_document_bytes:,}. Upload it as CSV, JSON Lines or Parquet."
        )
    source.decide(encoding=encoding_of(source))
    return source.path.read_bytes().decode(encoding_of(source), "replace").lstrip("\ufeff")


def line_blocks(source: Source) -> Iterator[Lines]:
    if not head_text(source):
        raise InputError("The file is not text. Leave out `format`; if it is text after all, give its `encoding`.")
    source.decide(encoding=encoding_of(source))
    rest, first = b"", 1
    for chunk in _utf8_chunks(source):
        data = rest + chunk
        # A final CR waits for the next chunk, which may begin with its LF.
        if b"\r" in data and _count(data, lambda part: (part[:-1] == _CR) & (part[1:] != _LF)):
            data = re.sub(rb"\r(?=[^\n])", b"\n", data)
        _check_line_lengths(data, first, source.limits.max_line_bytes)
        end = data.rfind(b"\n") + 1
        rest = data[end:]
        if end:
            block = Lines(data[:end], first, _count(data, lambda part: part[:-1] == _LF) + (data[-1] == _LF))
            first += block.length
            yield block
    if rest := rest.rstrip(b"\r\x1a"):  # DOS ends a file with Ctrl-Z.
        yield Lines(rest + b"\n", first, 1)


def _count(data: bytes, test: Callable[[np.ndarray], np.ndarray]) -> int:
    """In parts that stay in the cache, this is several times faster than `bytes.count`. Parts overlap by one byte."""
    codes, step = np.frombuffer(data, np.uint8), 1 << 16
    return sum(int(np.count_nonzero(test(codes[at : at + step + 1]))) for at in range(0, codes.size, step))


def check_first_line(source: Source) -> None:
    next(line_blocks(source), None)


def _utf8_chunks(source: Source) -> Iterator[bytes]:
    encoding = encoding_of(source)
    decoder = codecs.getincrementaldecoder(encoding)("replace")
    for chunk in source.chunks():
        if encoding == "utf-8" and chunk.isascii() and not decoder.getstate()[0]:
            yield chunk
        else:
            # Files that were joined end to end have marks in the middle too.
            yield decoder.decode(chunk).replace("\ufeff", "").encode(errors="replace")


def _check_line_lengths(data: bytes, first: int, limit: int) -> None:
    start = 0
    while len(data) - start > limit + 1:
        end = data.rfind(b"\n", start, start + limit + 1)
        if end < 0:
            line = first + data.count(b"\n", 0, start)
            raise TooLargeError(f"Line {line} is longer than the limit of {limit:,} bytes. Put each row on a line.")
        start = end + 1

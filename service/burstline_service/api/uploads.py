"""An uploaded file, streamed to disk: the raw body, or the part `file` of a multipart form."""

import hashlib
from pathlib import Path
from typing import BinaryIO, NamedTuple

from anyio import to_thread
from fastapi import Request
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import MultipartParser, parse_options_header

from burstline_service.api.bodies import body_chunks
from burstline_service.schemas.problems import Refusal

_BATCH_BYTES = 1 << 20
_MOST_HEADER_BYTES = 1 << 14
_HOW_TO_SEND = "Send it as `curl --data-binary @FILE` or `curl -F file=@FILE`, with options in the query."


class Upload(NamedTuple):
    size_bytes: int
    sha256: str
    filename: str | None


class _RawBody:
    """Writes and hashes a file's bytes."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._hash, self._size = file, hashlib.sha256(), 0
        self.filename: str | None = None

    def feed(self, data: bytes) -> None:
        self._file.write(data)
        self._hash.update(data)
        self._size += len(data)

    def finish(self) -> Upload:
        if not self._size:
            raise Refusal("invalid-input", f"The file is empty. {_HOW_TO_SEND}")
        return Upload(self._size, self._hash.hexdigest(), self.filename)


class _FormBody(_RawBody):
    """Keeps the one part of a form. Starlette's own parser would spool it to a second file first."""

    def __init__(self, file: BinaryIO, boundary: bytes) -> None:
        super().__init__(file)
        self._headers, self._parts, self._ended = bytearray(), 0, False
        write = super().feed
        self._parser = MultipartParser(
            boundary,
            {
                "on_header_field": self._add_to_headers,
                "on_header_value": self._add_to_headers,
                "on_header_end": lambda: self._headers.extend(b"\n"),
                "on_headers_finished": self._check_part,
                "on_part_data": lambda data, start, end: write(data[start:end]),
                "on_end": self._end,
            },
        )

    def feed(self, data: bytes) -> None:
        self._parser.write(data)

    def finish(self) -> Upload:
        if not self._ended:
            raise Refusal("malformed", "The form stops before its closing boundary. Send it again.")
        return super().finish()

    def _add_to_headers(self, data: bytes, start: int, end: int) -> None:
        self._headers += data[start:end]
        if len(self._headers) > _MOST_HEADER_BYTES:
            raise Refusal("malformed", f"The headers of the form's part are over {_MOST_HEADER_BYTES:,} bytes.")

    def _check_part(self) -> None:
        lines = bytes(self._headers).split(b"\n")
        disposition = next((line for line in lines if line.lower().startswith(b"content-disposition")), b"")
        _, options = parse_options_header(disposition)
        self._headers.clear()
        self._parts += 1
        if options.get(b"name") != b"file" or self._parts > 1:
            name = options.get(b"name", b"").decode(errors="replace")[:80]
            raise Refusal("invalid-input", f"The form takes one part, `file`, not one more `{name}`. {_HOW_TO_SEND}")
        self.filename = options.get(b"filename", b"").decode(errors="replace").replace("\0", "")[-255:] or None

    def _end(self) -> None:
        self._ended = True


async def receive_file(request: Request, path: Path, limit_bytes: int, too_large: Refusal) -> Upload:
    """Write the upload to `path`, holding about a megabyte of it at a time. The caller removes `path`."""
    media_type, options = parse_options_header(request.headers.get("content-type"))
    is_form = media_type.lower() == b"multipart/form-data"
    if is_form and not options.get(b"boundary"):
        raise Refusal("malformed", f"The form's Content-Type names no boundary. {_HOW_TO_SEND}")
    try:
        with path.open("wb") as file:
            body = _FormBody(file, options[b"boundary"]) if is_form else _RawBody(file)
            batch = bytearray()
            async for chunk in body_chunks(request, limit_bytes, too_large):
                batch += chunk
                if len(batch) >= _BATCH_BYTES:
                    await to_thread.run_sync(body.feed, bytes(batch))
                    batch.clear()
            await to_thread.run_sync(body.feed, bytes(batch))
            return body.finish()
    except FormParserError as error:
        raise Refusal("malformed", f"The form cannot be read: {error}. {_HOW_TO_SEND}") from None

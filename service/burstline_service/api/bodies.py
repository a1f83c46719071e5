"""Request bodies, read only after the key is checked and never past their limit."""

import asyncio
import json
import re
from collections.abc import AsyncIterator
from typing import Any, NoReturn, TypeVar

import numpy as np
from fastapi import Request
from pydantic import TypeAdapter, ValidationError

from burstline_service.schemas.problems import Refusal, invalid_fields
from burstline_service.settings import Settings

STALLED_AFTER_S = 120
MAX_REQUEST_BYTES = 1 << 18
_MOST_LISTED_FAULTS = 1000

_STRING = re.compile(rb'"[^"\\]*(?:\\.[^"\\]*)*"')
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))

_Parsed = TypeVar("_Parsed")


def declared_length(request: Request) -> int:
    length = request.headers.get("content-length", "")
    return int(length) if length.isdecimal() else 0


def body_too_large(limit_bytes: int, mend: str) -> Refusal:
    return Refusal("body-too-large", f"The body is over the limit of {limit_bytes:,} bytes. {mend}")


async def body_chunks(request: Request, limit_bytes: int, too_large: Refusal) -> AsyncIterator[bytes]:
    """The body as it arrives. A declared length past the limit is refused before any of it is read."""
    if declared_length(request) > limit_bytes:
        raise too_large
    received, stream = 0, request.stream()
    while True:
        try:
            async with asyncio.timeout(STALLED_AFTER_S):
                chunk = await anext(stream, None)
        except TimeoutError:
            raise Refusal("timeout", f"Nothing arrived for {STALLED_AFTER_S} s. Send the request again.") from None
        if chunk is None:
            return
        received += len(chunk)
        if received > limit_bytes:
            raise too_large
        yield chunk


async def json_bytes(request: Request, limit_bytes: int, mend: str) -> bytes:
    """The body, whatever type it declares: `curl -d` calls JSON a form."""
    if request.headers.get("content-type", "").lower().startswith("multipart/"):
        raise Refusal("unsupported-media-type", "This route takes JSON. Send files to `POST /v1/traces`.")
    chunks = body_chunks(request, limit_bytes, body_too_large(limit_bytes, mend))
    return b"".join([chunk async for chunk in chunks])


async def small_json(request: Request, settings: Settings) -> dict[str, Any]:
    """A body short enough to parse on the event loop."""
    limit_bytes = min(MAX_REQUEST_BYTES, settings.max_json_bytes)
    body = await json_bytes(request, limit_bytes, "Store traces and models first, and name them by id.")
    return json_object(body, settings.max_json_depth)


def json_object(body: bytes, max_depth: int) -> dict[str, Any]:
    too_deep = Refusal("too-large", f"The JSON is nested more than {max_depth} levels deep. No request needs that.")
    try:
        values = json.loads(body.decode("utf-8-sig"), parse_float=_number, parse_constant=_refuse_constant)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise Refusal("malformed", f"The body must be JSON in UTF-8, and it is not: {error}.") from None
    if _depth(body) > max_depth:
        raise too_deep
    if not isinstance(values, dict):
        raise Refusal("invalid-input", "The body must be a JSON object: named fields between { and }.")
    return values


def validated(adapter: TypeAdapter[_Parsed], values: dict[str, Any], *, tagged: bool = False) -> _Parsed:
    """Check strictly, so that `true` never passes for 1. Faults of a `tagged` union start with the tag, not a field."""
    try:
        return adapter.validate_json(json.dumps(values), strict=True)
    except ValidationError as error:
        if error.error_count() > _MOST_LISTED_FAULTS:
            detail = f"{error.error_count():,} values are wrong. Look for numbers in quotes, or a missing pair of [ ]."
            raise Refusal("invalid-input", detail) from None
        raise invalid_fields(error.errors(include_url=False, include_input=False), skip=int(tagged)) from None


def _number(text: str) -> float | int:
    """JSON has one kind of number, so 1e6 must serve where a whole number is wanted."""
    number = float(text)
    return int(number) if number.is_integer() and abs(number) < 2**63 else number


def _refuse_constant(name: str) -> NoReturn:
    raise Refusal("invalid-input", f"The body holds {name}; every number must be finite. Leave out what is unlimited.")


def _depth(valid_json: bytes) -> int:
    brackets = np.frombuffer(_STRING.sub(b"", valid_json).translate(None, _NOT_BRACKETS), dtype=np.uint8)
    opens = (brackets == ord("[")) | (brackets == ord("{"))
    return int(np.cumsum(2 * opens.astype(np.int8) - 1, dtype=np.int32).max(initial=0))

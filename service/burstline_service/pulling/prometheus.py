"""Prometheus's HTTP API, as far as a pull needs it."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import groupby
from time import sleep
from typing import Any, NamedTuple

import httpx
import numpy as np
from pydantic_core import from_json

from burstline.arrays import Floats
from burstline.errors import InputError, TooLargeError
from burstline_service.settings import is_loopback
from burstline_service.transport import ConnectionFailedError

# For `timestamp()`, Prometheus 2.42 walks each series from the range's start at every step, so its time grows as the
# square of the range. Under about this many steps, the requests themselves cost more.
PIECE_SLOTS = 200
_TRIES, _TIMEOUT_S = 4, 300
_PASSING_STATUSES = (429, 502, 503, 504)
_TOO_MUCH = ("too many samples", "exceeded maximum", "exceeded the maximum", "exceeds the limit", "timed out")


class Series(NamedTuple):
    labels: dict[str, str]
    times_s: Floats
    values: Floats


class Prometheus:
    """A name and password may stand in the URL. No message shows them."""

    def __init__(self, url: str, headers: Mapping[str, str]) -> None:
        try:
            address = httpx.URL(url)
        except httpx.InvalidURL:
            address = httpx.URL()
        if address.scheme not in ("http", "https") or not address.host:
            raise InputError("The address of Prometheus must look like http://host:9090.")
        # httpx would quote such a header, token and all, in its error.
        if not all(text.isascii() and text.isprintable() for pair in headers.items() for text in pair):
            raise InputError("The token and the headers for Prometheus must each be one line of ASCII.")
        self.address = str(address.copy_with(userinfo=b"", query=None)).rstrip("/")
        self.warnings: list[str] = []
        # A proxy named in the environment cannot reach this machine's loopback.
        options: dict[str, Any] = {"timeout": httpx.Timeout(_TIMEOUT_S, connect=10), "headers": dict(headers)}
        self._http = httpx.Client(base_url=address, trust_env=not is_loopback(address.host), **options)

    def close(self) -> None:
        self._http.close()

    def at(self, query: str, time_s: int) -> list[Series]:
        return self._ask("query", query=query, time=time_s)

    def between(self, query: str, first_s: int, last_s: int, step_s: int, presence: str | None = None) -> list[Series]:
        """Raises `TooLargeError` where a shorter time may do.

        With `presence`, the query is asked in short pieces, and only at the times when that other one has a point.
        """
        if presence is None:
            return self._ask("query_range", query=query, start=first_s, end=last_s, step=step_s)
        present_s = sorted({round(t) for each in self.between(presence, first_s, last_s, step_s) for t in each.times_s})
        pieces = (list(run) for _, run in groupby(present_s, lambda t: (t - first_s) // (PIECE_SLOTS * step_s)))
        return _joined(each for piece in pieces for each in self.between(query, piece[0], piece[-1], step_s))

    def _ask(self, route: str, **form: Any) -> list[Series]:
        answer = self._send(route, form)
        try:
            reply = from_json(answer.content)
            if reply["status"] == "success":
                self.warnings += [f"Prometheus warns: {warning}" for warning in reply.get("warnings") or []]
                return [_series(each) for each in reply["data"]["result"]]
            cause = str(reply["error"])[:500]
        except (ValueError, LookupError, TypeError, AttributeError):
            mend = "Give a token or a password" if answer.status_code in (401, 403) else "Check the address and query"
            status = f"{answer.status_code} {answer.reason_phrase}"
            raise InputError(
                f"{self.address} answered {status}, and not with series as Prometheus does. {mend}."
            ) from None
        error_type = TooLargeError if any(words in cause for words in _TOO_MUCH) else InputError
        raise error_type(f"Prometheus refused {form['query']}: {cause}")

    def _send(self, route: str, form: dict[str, Any]) -> httpx.Response:
        for tried in range(1, _TRIES + 1):
            try:
                answer = self._http.get(f"api/v1/{route}", params=form)
                if answer.status_code not in _PASSING_STATUSES or tried == _TRIES or b"timed out" in answer.content:
                    break
            except httpx.RequestError as error:
                if tried == _TRIES:
                    raise ConnectionFailedError(f"No answer from Prometheus at {self.address}: {error}.") from None
            sleep(0.25 * 2**tried)
        return answer


def _joined(pieces: Iterable[Series]) -> list[Series]:
    alike = defaultdict(list)
    for piece in pieces:
        alike[tuple(sorted(piece.labels.items()))].append(piece)
    return [
        Series(parts[0].labels, np.concatenate([p.times_s for p in parts]), np.concatenate([p.values for p in parts]))
        for _, parts in sorted(alike.items())
    ]


def _series(result: dict[str, Any]) -> Series:
    times_s, values = zip(*(result.get("values") or [result["value"]]), strict=True)
    return Series(result["metric"], np.array(times_s, float), np.array(values, float))

"""The client's HTTP layer: retries that are safe, and the server's problems as exceptions."""

import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from time import sleep
from typing import Any

import httpx
from pydantic import ValidationError

from burstline.errors import BurstlineError
from burstline_service.schemas.problems import Problem
from burstline_service.settings import is_loopback

_PASSING_STATUSES = (429, 502, 503, 504)
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.25, 30.0
_CHUNK_BYTES = 1 << 20


class ProblemError(BurstlineError):
    """The server refused a request, or a job did not succeed. `problem` is the server's own account."""

    def __init__(self, problem: Problem, job_id: str | None = None) -> None:
        super().__init__(problem, job_id)
        self.problem, self.job_id = problem, job_id

    def __str__(self) -> str:
        return self.problem.detail


class ConnectionFailedError(BurstlineError):
    """The server did not answer, even after the retries."""


class Transport:
    def __init__(self, url: str, api_key: str | None, retries: int, timeout_s: float) -> None:
        if not url.startswith(("http://", "https://")):
            raise ConnectionFailedError(f"The server's address must start with http:// or https://, unlike {url!r}.")
        self.retries = retries
        self.http = httpx.Client(
            base_url=url,
            headers={"Authorization": f"Bearer {api_key}"} if api_key else {},
            timeout=httpx.Timeout(timeout_s, connect=10),
            # A proxy named in the environment cannot reach this machine's loopback.
            trust_env=not is_loopback(httpx.URL(url).host),
        )

    def send(
        self,
        method: str,
        path: str,
        *,
        headers: dict[str, str] | None = None,
        body: Callable[[], Iterator[bytes]] | None = None,
        save_to: Path | None = None,
        **request: Any,
    ) -> httpx.Response:
        """Every try of a POST carries the same idempotency key, so it takes effect once. `body` restarts a stream."""
        headers = (headers or {}) | ({"Idempotency-Key": uuid.uuid4().hex} if method == "POST" else {})
        attempt = 0
        while True:
            pause_s = _FIRST_PAUSE_S * 2**attempt
            try:
                with self.http.stream(
                    method, path, headers=headers, content=body() if body else None, **request
                ) as answer:
                    _receive(answer, save_to)
            except httpx.TransportError as error:
                if attempt == self.retries:
                    address = self.http.base_url.copy_with(userinfo=b"")
                    raise ConnectionFailedError(f"No answer from {address}: {error}. Is the server running?") from error
            else:
                # A DELETE whose first answer was lost finds nothing on its next try.
                if answer.is_success or (method == "DELETE" and attempt and answer.status_code == 404):
                    return answer
                if answer.status_code not in _PASSING_STATUSES or attempt == self.retries:
                    raise ProblemError(_problem_in(answer))
                asked_s = answer.headers.get("Retry-After", "")
                pause_s = float(asked_s) if asked_s.isdecimal() else pause_s
            sleep(min(pause_s, _LONGEST_PAUSE_S))
            attempt += 1


def file_chunks(path: Path, sent: Callable[[int], None]) -> Iterator[bytes]:
    """The file's bytes. `sent` is told the running total."""
    with path.open("rb") as file:
        total = 0
        while chunk := file.read(_CHUNK_BYTES):
            yield chunk
            total += len(chunk)
            sent(total)


def _receive(answer: httpx.Response, save_to: Path | None) -> None:
    if save_to is None or not answer.is_success:
        answer.read()
        return
    # A download that breaks off must not leave half a file under the name that was asked for.
    partial = save_to.with_name(f".{save_to.name}.{uuid.uuid4().hex[:8]}")
    try:
        with partial.open("wb") as file:
            file.writelines(answer.iter_bytes())
        partial.replace(save_to)
    finally:
        partial.unlink(missing_ok=True)


def _problem_in(answer: httpx.Response) -> Problem:
    try:
        return Problem.model_validate_json(answer.content, extra="ignore")
    except ValidationError:
        detail = f"{answer.url.host} answered {answer.status_code} {answer.reason_phrase}, and not as Burstline does."
        return Problem(type="about:blank", title=answer.reason_phrase, status=answer.status_code, detail=detail)

"""What surrounds every request: its id, one line of log, its metrics, and a problem in place of any exception."""

import logging
import re
import secrets
import time

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.routing import Match
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from burstline.errors import BurstlineError
from burstline_service.api.metrics import Metrics
from burstline_service.api.responses import problem_response
from burstline_service.logs import log_context
from burstline_service.schemas.problems import Refusal, invalid_fields

log = logging.getLogger("burstline_service.api")

_PLAIN_ID = re.compile(r"[A-Za-z0-9._-]{1,64}")
_PROBES = ("/healthz", "/readyz", "/metrics")
_CLIENT_LEFT = 499


class Envelope:
    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app, self._metrics = app, metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        offered = Headers(scope=scope).get("x-request-id", "")
        request_id = offered if _PLAIN_ID.fullmatch(offered) else secrets.token_hex(8)
        scope.setdefault("state", {})["request_id"] = request_id
        status, started = 0, time.perf_counter()

        async def send_marked(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                marks = [(b"x-request-id", request_id.encode()), (b"x-content-type-options", b"nosniff")]
                message["headers"] = [*message.get("headers", ()), *marks]
            await send(message)

        with log_context(request_id=request_id):
            try:
                await self._app(scope, receive, send_marked)
            except ClientDisconnect:
                status = _CLIENT_LEFT
            except Exception as error:
                if status:
                    raise
                if not isinstance(error, BurstlineError):
                    log.exception("The request failed")
                await problem_response(error, request_id)(scope, receive, send_marked)
            finally:
                self._record(scope, status, time.perf_counter() - started)

    def _record(self, scope: Scope, status: int, duration_s: float) -> None:
        route = getattr(scope.get("route"), "path", "other")
        self._metrics.observe(scope["method"], route, status, duration_s)
        # The query and the headers stay out of the log: a careless client may have put a key in them.
        fields = {"method": scope["method"], "path": scope["path"][:200], "status": status}
        fields["duration_ms"] = round(duration_s * 1000, 1)
        if principal := scope["state"].get("principal"):
            fields |= {"workspace": principal.workspace, "key_id": principal.key_id}
        if job_id := scope["state"].get("job_id"):
            fields["job_id"] = job_id
        log.log(logging.DEBUG if route in _PROBES else logging.INFO, "Request", extra=fields)


def answer_framework_errors(app: FastAPI) -> None:
    """FastAPI catches these two before the envelope can."""

    @app.exception_handler(RequestValidationError)
    async def bad_query(request: Request, error: RequestValidationError) -> Response:
        return problem_response(invalid_fields(error.errors(), skip=1), request.state.request_id)

    @app.exception_handler(HTTPException)
    async def no_route(request: Request, error: HTTPException) -> Response:
        if error.status_code != 405:
            missing = Refusal("not-found", "There is no such route. /docs lists those there are.")
            refusal = missing if error.status_code == 404 else Refusal("malformed", str(error.detail))
            return problem_response(refusal, request.state.request_id)
        allowed = ", ".join(_allowed_methods(request))
        response = problem_response(Refusal("method-not-allowed", f"Use {allowed}."), request.state.request_id)
        response.headers["Allow"] = allowed
        return response


def _allowed_methods(request: Request) -> list[str]:
    """Starlette's own Allow header knows only the first route of the path."""
    return [
        method
        for method in ("GET", "POST", "DELETE")
        if any(route.matches({**request.scope, "method": method})[0] == Match.FULL for route in request.app.routes)
    ] or ["GET"]

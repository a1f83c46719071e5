"""Fits: one request and one result for each row of the core's table of methods."""

from typing import TYPE_CHECKING, Annotated, Any, Literal, Self, Union

from pydantic import Discriminator, Field, Tag, model_validator

from burstline.fitting.base import Input, Method
from burstline.fitting.table import METHODS
from burstline.record import Record
from burstline_service.schemas.base import Id, Named, Request, Seeded, Window, derived
from burstline_service.schemas.models import MadeModel

DEFAULT_METHOD = "auto"


class FitRequest(Window, Seeded, Named, Request):
    """What every method's request holds beside its own options."""

    method: str
    trace_id: Id | None = None
    """This method can also work from its options alone."""

    @model_validator(mode="after")
    def _window_has_a_trace(self) -> Self:
        if self.has_window and self.trace_id is None:
            raise ValueError("`start_s` and `end_s` cut a trace; give `trace_id` or leave them out")
        return self


class FitResult(MadeModel):
    """What every method's result holds beside its own details."""

    method: str
    fit_time_s: float
    warnings: list[str]


class MethodInfo(Record):
    name: str
    summary: str
    inputs: list[Input]
    """What it can be fitted to: a packet trace, a slot series, or `none` for its options alone."""
    options: dict[str, Any]
    """The JSON Schema of the options that stand beside `trace_id` and `method` in `POST /v1/fits`."""


def _title(method: Method) -> str:
    return method.name.title().replace("_", "")


def _own(part: type[Record]) -> tuple[type[Record], ...]:
    return () if part is Record else (part,)


def _request(method: Method) -> type[FitRequest]:
    fields: dict[str, Any] = {"method": (Literal[method.name], method.name if method.name == DEFAULT_METHOD else ...)}
    if "none" not in method.inputs:
        fields["trace_id"] = (Id, ...)
    return derived(f"{_title(method)}FitRequest", *_own(method.options), FitRequest, summary=method.summary, **fields)


def _result(method: Method) -> type[FitResult]:
    return derived(f"{_title(method)}FitResult", *_own(method.details), FitResult, method=(Literal[method.name], ...))


FIT_REQUESTS = {name: _request(method) for name, method in METHODS.items()}
FIT_RESULTS = {name: _result(method) for name, method in METHODS.items()}


def _method_of(request: Any) -> str:
    return str(request.get("method", DEFAULT_METHOD) if isinstance(request, dict) else getattr(request, "method", ""))


if TYPE_CHECKING:
    AnyFitRequest = FitRequest
    AnyFitResult = FitResult
else:
    AnyFitRequest = Annotated[
        Union[tuple(Annotated[request, Tag(name)] for name, request in FIT_REQUESTS.items())],  # noqa: UP007
        Discriminator(
            _method_of,
            custom_error_type="unknown_method",
            custom_error_message=f"`method` must be one of {', '.join(METHODS)}",
        ),
    ]
    AnyFitResult = Annotated[Union[tuple(FIT_RESULTS.values())], Field(discriminator="method")]  # noqa: UP007

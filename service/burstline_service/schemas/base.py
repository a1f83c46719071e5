"""The fields that requests share."""

from typing import Annotated, Any, Generic, Self, TypeVar

from pydantic import Field, create_model, model_validator

from burstline.record import Record
from burstline.traces import Trace

Id = Annotated[str, Field(min_length=1, max_length=64)]
Name = Annotated[str, Field(min_length=1, max_length=255, pattern=r"^[^\x00]*$")]
Capacity = Annotated[float, Field(ge=1e-9, le=1e18)]

_Part = TypeVar("_Part", bound=Record)
_Item = TypeVar("_Item")


def derived(title: str, *bases: type[Record], summary: str | None = None, **fields: Any) -> Any:
    """A schema for one row of a table. It has no source, and searching for its docstrings would slow each start."""
    options = {"use_attribute_docstrings": False}
    return create_model(title, __base__=bases, __doc__=summary, __cls_kwargs__=options, **fields)


class Request(Record):
    """The flat body of a POST that starts a job. It inherits the fields of the core's option sets."""

    @property
    def input_traces(self) -> list[str]:
        trace_id = getattr(self, "trace_id", None)
        return [trace_id] if trace_id else []

    @property
    def held_traces(self) -> list[str]:
        """Those that cannot be deleted while the job is unfinished: its sources, and any capture of bursts."""
        burst_trace_id = getattr(self, "burst_trace_id", None)
        return [*self.input_traces, burst_trace_id] if burst_trace_id else self.input_traces

    @property
    def input_models(self) -> list[str]:
        model_id = getattr(self, "model_id", None)
        return [model_id] if model_id else []

    def options(self, option_set: type[Record]) -> dict[str, Any]:
        """The values of the fields that came from one of the core's option sets."""
        return {name: getattr(self, name) for name in option_set.model_fields}

    def part(self, option_set: type[_Part]) -> _Part:
        return option_set.model_validate(self.options(option_set))


class Seeded(Record):
    seed: Annotated[int, Field(ge=0, le=2**64 - 1)] = 0
    """The same request and seed give the same result."""


class Named(Record):
    name: Name | None = None
    """A label for what is made."""


class Window(Record):
    start_s: Annotated[float, Field(ge=0, le=1e12)] | None = None
    """Use the trace from this many seconds after its start."""
    end_s: Annotated[float, Field(gt=0, le=1e12)] | None = None
    """Use the trace up to this many seconds after its start."""

    @model_validator(mode="after")
    def _starts_before_it_ends(self) -> Self:
        if self.end_s is not None and (self.start_s or 0.0) >= self.end_s:
            raise ValueError("`start_s` must be less than `end_s`; both count from the start of the trace")
        return self

    @property
    def has_window(self) -> bool:
        return self.start_s is not None or self.end_s is not None

    def windowed(self, trace: Trace) -> Trace:
        return trace.window(self.start_s or 0.0, self.end_s) if self.has_window else trace


class Source(Window):
    trace_id: Id | None = None
    """Give this or `model_id`."""
    model_id: Id | None = None
    """Give this or `trace_id`."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.trace_id is None) == (self.model_id is None):
            raise ValueError("give exactly one of `trace_id` and `model_id`")
        if self.model_id and self.has_window:
            raise ValueError("`start_s` and `end_s` cut a trace; leave them out for a model")
        return self


# As in `derived`: each `Page[…]` is a class with no source.
class Page(Record, Generic[_Item], use_attribute_docstrings=False):
    """Part of a list, newest first."""

    items: list[_Item]
    next_cursor: str | None = Field(description="Send it as `cursor` for the next page. Null on the last.")

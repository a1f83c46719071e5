"""What a caller may choose about how a queue is solved and what is reported."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from burstline.queueing.link import Quantile
from burstline.record import Record

MAX_BACKLOG_POINTS = 1 << 20
MAX_SIMULATION_PACKETS = 2_000_000_000


class QueueOptions(Record):
    solver: Literal["auto", "analytic", "simulation"] = "auto"
    """`auto` replays a trace, solves a Markov model, and simulates what it cannot solve accurately."""
    wait_quantiles: Annotated[list[Quantile], Field(max_length=32)] = Field(default=[0.5, 0.9, 0.95, 0.99, 0.999])
    """The quantiles of the wait to report."""
    simulation_packets: Annotated[int, Field(ge=10_000, le=MAX_SIMULATION_PACKETS)] | None = None
    """About how many packets a simulation measures: 4 million, or more for a sizing with a strict target."""
    backlog_step_bytes: Annotated[int, Field(ge=1, le=10**18)] | None = None
    """The step of `backlog_distribution`; 1 gives it byte by byte. By default it has at most 129 points."""
    backlog_max_bytes: Annotated[int, Field(ge=1, le=10**18)] | None = None
    """Where `backlog_distribution` ends. By default, where the backlog or its tail does."""

    @model_validator(mode="after")
    def _few_enough_points(self) -> Self:
        step, end = self.backlog_step_bytes, self.backlog_max_bytes
        if step and end and end // step > MAX_BACKLOG_POINTS:
            raise ValueError(
                f"the backlog distribution is limited to {MAX_BACKLOG_POINTS:,} steps; "
                "raise `backlog_step_bytes` or lower `backlog_max_bytes`"
            )
        return self

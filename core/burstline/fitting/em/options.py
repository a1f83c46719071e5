"""The options and details that the likelihood methods share."""

from typing import Annotated

from pydantic import Field

from burstline.record import Record

MOST_STATES = 64

States = Annotated[int, Field(ge=1, le=MOST_STATES)]


class LoopOptions(Record):
    max_iterations: int = Field(default=500, ge=1, le=1_000_000)
    """The most E-steps on the way from a starting point to the model."""
    tolerance: float = Field(default=1e-6, ge=0)
    """Stop once an iteration adds less than this to the log-likelihood of one gap or slot. 0 runs to the cap."""
    restarts: int = Field(default=4, ge=0, le=100)
    """Starting points to try after the first. Each gets a few iterations, and the most likely goes on."""


class EMOptions(LoopOptions):
    states: States | None = None
    """The number of states. If it is not given, BIC picks it."""


class LoopDetails(Record):
    iterations: int
    """E-steps on the way from the winning starting point to the model."""
    converged: bool
    """Whether `tolerance` was met before `max_iterations`."""
    log_likelihood: float
    """Of the returned model on the whole trace: the natural logarithm, with gaps in seconds."""
    clock_tick_s: float | None = None
    """If packets share a timestamp, the tick within which they were spread."""


class Tried(Record):
    states: int
    """Hidden states; for `erlang_hmm`, branches."""
    bic: float
    """On the observations that were searched. Lower is better."""


class EMDetails(LoopDetails):
    searched_observations: int
    """The gaps or slots on which starting points and sizes of model were compared. The winner was fitted to all."""
    tried: list[Tried]
    """Each size of model that was compared."""

"""The most likely hidden Markov model with Erlang gaps: a MAP that is quick to fit with many phases."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from burstline.fitting.base import Fit, Method
from burstline.fitting.em.arrivals import fit_gaps
from burstline.fitting.em.erlangs import ErlangHMMs
from burstline.fitting.em.gaps import Gaps
from burstline.fitting.em.options import MOST_STATES, EMDetails, LoopOptions, States
from burstline.fitting.em.search import LADDER
from burstline.progress import Progress, portion
from burstline.traces import PacketTrace


class ErlangOptions(LoopOptions):
    states: States | None = None
    """The model's states: the phases of all branches together. If it is not given, the data decides."""
    branches: States | None = None
    """The number of Erlang branches. If it is not given, BIC picks it."""
    orders: Annotated[list[States], Field(min_length=1)] | None = None
    """The phases of each branch. If they are not given, they are fitted."""

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if self.orders and sum(self.orders) > MOST_STATES:
            raise ValueError(f"`orders` sum to {sum(self.orders)} phases, and the limit is {MOST_STATES}.")
        if self.orders and (
            self.states not in (None, sum(self.orders)) or self.branches not in (None, len(self.orders))
        ):
            raise ValueError("`orders` settle `states` (their sum) and `branches` (their number). Give `orders` alone.")
        if self.states and self.branches and self.branches > self.states:
            raise ValueError("Each branch takes at least one state, so `branches` cannot be more than `states`.")
        return self

    def branch_counts(self) -> list[int]:
        if self.orders:
            return [len(self.orders)]
        if self.branches:
            return [self.branches]
        if self.states:
            return sorted({*(count for count in LADDER if count < self.states), self.states})
        return list(LADDER)


def fit_erlang_hmm(trace: PacketTrace, options: ErlangOptions, rng: np.random.Generator, progress: Progress) -> Fit:
    gaps = Gaps(trace, portion(progress, 0.0, 0.05))
    orders = tuple(options.orders) if options.orders else None
    families = [ErlangHMMs(gaps.symbols, count, options.states, orders) for count in options.branch_counts()]
    return fit_gaps(trace, gaps, families, options, rng, progress)


METHOD = Method(
    name="erlang_hmm",
    summary="The most likely hidden Markov model with Erlang gaps, by EM: a MAP that also suits very even traffic.",
    inputs=("packets",),
    run=fit_erlang_hmm,
    options=ErlangOptions,
    details=EMDetails,
)

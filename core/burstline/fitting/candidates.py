"""How a fitted model compares with replay."""

from typing import Literal

from burstline.record import Record


class Candidate(Record):
    """One method that was considered. Errors are relative errors in capacity: 0.02 is 2%."""

    method: str
    status: Literal["chosen", "scored", "failed", "left_out"]
    reason: str | None = None
    """Why it failed or was left out."""
    states: int | None = None
    error: float | None = None
    """The mean absolute error against replay, over buffers and loss targets that no model was tuned on."""
    worst_undersizing: float | None = None
    """The most by which it asked for too little in any of those cells; 0 if it never did."""
    score: float | None = None
    """`error` with undersizing counted twice. The lowest is chosen."""
    capacity_bps: float | None = None
    """In a plan, the model's answer to the plan's question, for the traffic as measured."""

"""Several methods fitted to one trace, and how each model compares with replay."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from burstline.errors import BurstlineError, InputError
from burstline.fitting.base import Fit
from burstline.fitting.cells import Cells, in_bytes, replay_cells
from burstline.fitting.lockstep import least_capacities
from burstline.fitting.stand_ins import stand_in
from burstline.progress import Progress, portion
from burstline.record import Record
from burstline.traces import PacketTrace, Trace

Status = Literal["chosen", "scored", "failed", "left_out"]

UNDERSIZING_WEIGHT = 2
POOR_ERROR = 0.1
_FIRST_LOOK, _CONTENDER = 0.2, 0.12
"""Only a model whose score is below the second on this share of a sample is given the whole."""
_WORST_ERROR = 10.0
"""Also the error of a cell where no capacity is enough for the model."""


class Candidate(Record):
    """One method that was considered. Errors are relative errors in capacity: 0.02 is 2%."""

    method: str
    status: Status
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


class Entry(NamedTuple):
    """A candidate with its fit and a long sample of its model, if it got that far."""

    candidate: Candidate
    fit: Fit | None = None
    sample: Trace | None = None


def suited_methods(trace: Trace) -> list[str]:
    """The likelihood methods are not among them: they take longer and queue less like the trace."""
    if isinstance(trace, PacketTrace):
        return ["queue_calibrated", "l_system", "dbmap", "superposed", "poisson"]
    return ["queue_calibrated", "l_system", "dmmpp", "rate_levels", "poisson"]


def compare(given: Trace, methods: Sequence[str], seed: int, progress: Progress) -> list[Entry]:
    """Fit and score each method. The best comes first, and those without a model last."""
    trace = in_bytes(given)
    cells = replay_cells(trace, True, portion(progress, 0.0, 0.05))
    efforts = np.cumsum([0, *(3 if method == "queue_calibrated" else 1 for method in methods)])
    ends = (0.05 + 0.95 * efforts / efforts[-1]).tolist()
    entries = [
        _enter(given, trace, method, cells, seed, portion(progress, start, end))
        for method, start, end in zip(methods, ends, ends[1:], strict=False)
    ]
    entries.sort(key=lambda entry: (entry.fit is None, entry.candidate.score or 0.0))
    return choose(entries, 0) if entries[0].fit else entries


def choose(entries: list[Entry], index: int) -> list[Entry]:
    """The entries with this one chosen and first."""
    ordered = [entries[index], *entries[:index], *entries[index + 1 :]]
    return [
        amended(entry, status="scored" if place else "chosen") if entry.fit else entry
        for place, entry in enumerate(ordered)
    ]


def amended(entry: Entry, **fields: Any) -> Entry:
    return entry._replace(candidate=entry.candidate.model_copy(update=fields))


def _enter(given: Trace, trace: Trace, method: str, cells: Cells, seed: int, progress: Progress) -> Entry:
    # The table of methods imports `auto`, which imports this module.
    from burstline.fitting.table import fit

    def watch(fraction: float, stage: str) -> None:
        progress(fraction, f"{method}: {stage}")

    try:
        fitted = fit(given, method, seed=seed, progress=portion(watch, 0.0, 0.6))
    except BurstlineError as error:
        status: Status = "left_out" if isinstance(error, InputError) else "failed"
        return Entry(Candidate(method=method, status=status, reason=str(error)))
    try:
        sample = stand_in(fitted.model, trace, seed, portion(watch, 0.6, 0.65), _FIRST_LOOK)
        scores = _scores(sample, cells, portion(watch, 0.65, 0.7))
        if scores.get("score", np.inf) < _CONTENDER:
            sample = stand_in(fitted.model, trace, seed, portion(watch, 0.7, 0.8))
            scores = _scores(sample, cells, portion(watch, 0.8, 1.0))
    except BurstlineError as error:
        return Entry(Candidate(method=method, status="failed", reason=str(error)))
    return Entry(Candidate(method=method, status="scored", states=fitted.model.states, **scores), fitted, sample)


def _scores(sample: Trace, cells: Cells, progress: Progress) -> dict[str, Any]:
    if not cells.loss_ratios.size:
        return {}
    needs = least_capacities(sample, *cells, progress, spread=1.1)
    errors = np.minimum(needs / cells.capacities_bps - 1, _WORST_ERROR)
    return {
        "error": np.abs(errors).mean(),
        "worst_undersizing": max(-errors.min(), 0.0),
        "score": np.maximum(errors, -UNDERSIZING_WEIGHT * errors).mean(),
    }


def poor_fit_warnings(best: Candidate) -> list[str]:
    if best.error is None:
        return ["The trace is too short to check any model against replay, so the choice of model is untested."]
    if best.error <= POOR_ERROR:
        return []
    return [
        f"No model fits this traffic well: the closest, `{best.method}`, is off by {best.error:.0%} in capacity on "
        f"average and asks for up to {best.worst_undersizing:.0%} too little. Trust replay over the model."
    ]

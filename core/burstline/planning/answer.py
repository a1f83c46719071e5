"""The recommendation for the traffic as measured: replay's answer, the best model's, and the interval."""

from typing import NamedTuple

from burstline.errors import BurstlineError, InputError
from burstline.fitting.candidates import Entry, amended, choose, compare, suited_methods
from burstline.planning import cautions, variation
from burstline.planning.question import Question, Replayer
from burstline.progress import Progress, portion
from burstline.queueing.sizing import size_capacity
from burstline.traces import PacketTrace, Trace

_NUDGE = 1.002


class Answer(NamedTuple):
    capacity_bps: float
    low_bps: float
    high_bps: float
    replay_bps: float
    model_bps: float | None
    entries: list[Entry]
    warnings: list[str]


def recommend(trace: Trace, question: Question, method: str, seed: int, progress: Progress) -> Answer:
    replay_bps = size_capacity(trace, *question, progress=portion(progress, 0.0, 0.03)).capacity_bps
    methods = suited_methods(trace) if method == "auto" else [method]
    entries = compare(trace, methods, seed, portion(progress, 0.03, 0.75))
    if method != "auto" and not entries[0].fit:
        raise InputError(f"`{method}` cannot be used: {entries[0].candidate.reason} Leave `method` out.")
    entries = _answered(entries, trace, question, replay_bps, seed, portion(progress, 0.75, 0.95))
    model_bps = entries[0].candidate.capacity_bps
    replayer = Replayer(trace, lambda *_: progress(0.95, "comparing parts of the trace"))
    lasting_bps = max(replay_bps, replayer.mean_rate_bps * (1 - (question.target.max_loss_ratio or 0.0)))
    down, up = variation.interval_factors(
        lasting_bps, variation.part_needs(trace, question, replay_bps, replayer.progress)
    )
    capacity_bps = max(lasting_bps, model_bps or 0.0)
    if question.shown_by(trace):
        # The trace is the witness here: a model that asks for more than the interval allows is simply wrong.
        high_bps = lasting_bps * up
        capacity_bps = min(capacity_bps, high_bps)
    else:
        high_bps = capacity_bps * up
    # With mixed sizes, a slightly faster link can drop a few packets more.
    while replayer.excess(capacity_bps, question) > 1:
        capacity_bps *= _NUDGE
    warnings = cautions.about_the_answer(replayer.mean_rate_bps, replay_bps, question)
    return Answer(
        capacity_bps, lasting_bps * down, max(high_bps, capacity_bps), replay_bps, model_bps, entries, warnings
    )


def _answered(
    entries: list[Entry], trace: Trace, question: Question, guess_bps: float, seed: int, progress: Progress
) -> list[Entry]:
    """Each model's answer. The best is sized as a stored model would be; the others by their samples."""
    if question.rarest_share == 0:
        return entries
    answered = [
        amended(entry, capacity_bps=Replayer(entry.sample, progress).need(question, guess_bps))
        if entry.sample and question.shown_by(entry.sample)
        else entry
        for entry in entries
    ]
    for index, entry in enumerate(answered):
        if not entry.fit:
            break
        sampled = entry.candidate.capacity_bps is not None
        if sampled and not isinstance(trace, PacketTrace):
            return choose(answered, index)
        if sampled or entry.fit.model.states:
            try:
                sizing = size_capacity(entry.fit.model, *question, seed=seed, progress=progress)
            except BurstlineError as error:
                answered[index] = amended(entry, reason=f"It has no answer to this question. {error}")
                continue
            answered[index] = amended(entry, capacity_bps=sizing.capacity_bps)
            return choose(answered, index)
        answered[index] = amended(entry, reason="It can only be simulated, and the target is too strict for that.")
    return answered

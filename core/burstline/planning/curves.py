"""Capacity, loss and wait against the link, for the trace and for a long sample of the chosen model."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from burstline.arrays import Floats
from burstline.planning.question import Question, Replayer
from burstline.planning.results import Curves, Line
from burstline.planning.rule import Rule
from burstline.planning.traffic import nullable
from burstline.progress import Progress, open_ended
from burstline.queueing.link import Buffer, Target
from burstline.queueing.sample_path.batched import least_capacities, loss_ratios
from burstline.traces import SlotSeries, Trace

Sources = Mapping[str, Replayer]
"""By the name of its line: the trace, then the sample of the chosen model."""

_POINTS = 16


def queue_curves(rule: Rule, samples: Mapping[str, Trace], progress: Progress) -> dict[str, Any]:
    """The plan's fields. A model of slot averages knows nothing of a capture's bursts, so with one it is not drawn."""
    question, capacity_bps = rule.question, rule.today.capacity_bps
    watch = open_ended(lambda fraction, _: progress(fraction, "drawing curves"))
    sources = {"replay": rule.link.reporting_to(watch)}
    sources |= {} if rule.bursts else {name: Replayer(sample, watch) for name, sample in samples.items()}
    buffers = buffer_axis(rule.link, question.buffer, capacity_bps)
    capacities = capacity_axis(rule.link.mean_rate_bps, capacity_bps)
    return {
        "curve_capacity_bps": capacity_bps,
        "capacity_by_buffer": capacity_by_buffer(sources, question, buffers, capacity_bps),
        "loss_by_buffer": _curves(
            sources, buffers, lambda each: _losses(each, np.full(_POINTS, capacity_bps), buffers)
        ),
        "loss_by_capacity": loss_by_capacity(sources, question.buffer, capacities),
        "wait_by_capacity": wait_by_capacity(sources, question, capacities),
    }


def buffer_axis(replayer: Replayer, buffer: Buffer, capacity_bps: float) -> Floats:
    """From a few packets, or a small part of a slot, to where the buffer rides out long bursts; and the asked one."""
    trace, bursts = replayer.trace, replayer.bursts
    total = replayer.mean_rate_bps / 8 * trace.duration_s
    if bursts:
        low = max(5 * bursts.largest_packet_bytes, capacity_bps / 8 * 1e-5)
        high = max(capacity_bps / 8 * 0.2, 10 * low)
    elif isinstance(trace, SlotSeries):
        unit = total / trace.values.size
        low, high = unit / 1000, min(30 * unit, total / 4)
    else:
        unit = total / trace.packets
        low = max(5 * unit, 2 * float(trace.require_sizes()[:100_000].max()))
        high = max(min(5000 * unit, total / 10), 10 * low)
    asked = buffer.limit_bytes(capacity_bps)
    if not np.isfinite(asked):
        return np.minimum(np.geomspace(low, high, _POINTS), 1e18)
    axis = np.geomspace(min(low, asked), max(high, 2 * asked), _POINTS)
    axis[np.argmin(np.abs(np.log(axis / asked)))] = asked
    return np.minimum(axis, 1e18)


def capacity_axis(mean_bps: float, capacity_bps: float) -> Floats:
    return np.geomspace(min(mean_bps * 1.02, capacity_bps * 0.8), max(capacity_bps, mean_bps) * 1.5, _POINTS)


def capacity_by_buffer(sources: Sources, question: Question, buffers: Floats, capacity_bps: float) -> Curves | None:
    """None without a limit on loss, since the smallest buffer then always wins."""
    target = question.target
    if target.max_loss_ratio is None:
        return None
    found = np.full(buffers.size, capacity_bps)

    def needs(replayer: Replayer) -> Floats:
        # The model's search starts from replay's answers.
        guesses = np.where(np.isfinite(found), found, capacity_bps)
        if question.limits_waits or replayer.bursts:
            for place, size in enumerate(buffers.tolist()):
                guess_bps = min(found[place - 1], 1e3 * capacity_bps) if place else guesses[0]
                asked = Question(target, Buffer(buffer_bytes=size))
                found[place] = replayer.required_capacity(asked, guess_bps) or np.inf
        else:
            targets, spread = np.full(buffers.size, target.max_loss_ratio), 2 if replayer is sources["replay"] else 1.05
            found[:] = least_capacities(replayer.trace, buffers, targets, guesses, replayer.progress, spread)
        return found

    # A sample too short to show the target would only give what it needs for no loss at all.
    rarest = Question(target, Buffer(buffer_bytes=1))
    return _curves(
        {name: each for name, each in sources.items() if name == "replay" or rarest.shown_by(each.trace)},
        buffers,
        needs,
    )


def loss_by_capacity(sources: Sources, buffer: Buffer, capacities: Floats) -> Curves | None:
    if buffer.unlimited:
        return None
    if buffer.buffer_packets:
        return _curves(sources, capacities, lambda each: np.array([_loss(each, at, buffer) for at in capacities]))
    buffers = np.array([buffer.limit_bytes(capacity) for capacity in capacities])
    return _curves(sources, capacities, lambda each: _losses(each, capacities, buffers))


def wait_by_capacity(sources: Sources, question: Question, capacities: Floats) -> Curves | None:
    if not question.limits_waits:
        return None
    # The excess over a limit of one second is the wait in seconds.
    probe = Question(Target(max_mean_wait_s=1.0), question.buffer)
    return _curves(sources, capacities, lambda each: np.array([each.excess(at, probe) for at in capacities]))


def _loss(replayer: Replayer, capacity_bps: float, buffer: Buffer) -> float:
    return 0.5 * replayer.excess(capacity_bps, Question(Target(max_loss_ratio=0.5), buffer))


def _losses(replayer: Replayer, capacities: Floats, buffers: Floats) -> Floats:
    if not replayer.bursts:
        return loss_ratios(replayer.trace, capacities, buffers, replayer.progress)
    links = zip(capacities.tolist(), np.minimum(buffers, 1e18).tolist(), strict=True)
    return np.array([_loss(replayer, capacity_bps, Buffer(buffer_bytes=size)) for capacity_bps, size in links])


def _curves(sources: Sources, x: Floats, values: Callable[[Replayer], Floats]) -> Curves:
    return Curves(
        x=x.tolist(), lines=[Line(name=name, values=nullable(values(each))) for name, each in sources.items()]
    )

"""The short episode, or the few, without which a trace needs far less. The greedy search is our own."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from burstline.planning.question import Question, Replayer
from burstline.queueing.link import UNLIMITED
from burstline.queueing.sample_path.fifo import Fifo
from burstline.statistics.quantiles import quantile
from burstline.traces import PacketTrace, SlotSeries, Trace

_MUCH_LESS, _NOTABLY_LESS = 0.7, 0.95
_OUTLYING = 2
"""Times the 99th percentile of a series."""
_AT_A_TIME, _MOST = 3, 10
_USUAL_QUANTILE, _OVER_THE_USUAL = 0.97, 1.2
_BRIDGED_SLOTS = 3
_CUT_SHARE = 0.01
_FEWEST_SLOTS, _FEWEST_PACKETS = 20, 100


class Rest(NamedTuple):
    trace: Trace
    start_s: float
    end_s: float
    """Of the last cut."""
    last_outlier: bool = False
    """Whether the last cut took out the last of the slots that stand far above all others."""


def without_episodes(replayer: Replayer, question: Question, need_bps: float) -> list[Rest]:
    """Episodes are cut, from the highest down, for as long as up to three more take 30% off the need.

    5% is enough where that leaves a series with no outlier.
    """
    trace = replayer.trace
    found: list[Rest] = []
    tried: list[Rest] = []
    for rest in _less_spikes(trace) if isinstance(trace, SlotSeries) else _less_worst_burst(trace, need_bps):
        if not rest.trace.mean_rate_bps:
            break
        less = Replayer(rest.trace, replayer.progress)
        most_bps = (_NOTABLY_LESS if rest.last_outlier else _MUCH_LESS) * need_bps
        # One replay mostly shows that the cut is not enough, and saves the search.
        enough = less.excess(most_bps, question) <= 1
        rest_bps = less.required_capacity(question, need_bps, question.kept_share) if enough else None
        tried.append(rest)
        if rest_bps and rest_bps <= most_bps:
            found, need_bps, tried = found + tried, rest_bps, []
        elif len(tried) == _AT_A_TIME:
            break
    return found


def _less_spikes(series: SlotSeries) -> Iterator[Rest]:
    """An episode is a run of slots well above nearly all others. Its slots become slots that were not measured."""
    if series.values.size - series.missing_slots < _FEWEST_SLOTS:
        return
    high = np.flatnonzero(series.values > _OVER_THE_USUAL * quantile(series.values, _USUAL_QUANTILE, "lower"))
    if not high.size:
        return
    highest_usual = quantile(series.values, 0.99, "lower")
    firsts = np.append(0, np.flatnonzero(np.diff(high) > _BRIDGED_SLOTS) + 1)
    ends, values = np.append(firsts[1:], high.size), series.values
    for run in np.argsort(-np.maximum.reduceat(values[high], firsts), kind="stable")[:_MOST]:
        slots, values = high[firsts[run] : ends[run]], values.copy()
        peak, values[slots] = values[slots].max(), np.nan
        span_s = float(slots[0] * series.slot_s), float((slots[-1] + 1) * series.slot_s)
        yield Rest(replace(series, values=values), *span_s, bool(peak > _OUTLYING * highest_usual >= np.nanmax(values)))


def _less_worst_burst(trace: PacketTrace, need_bps: float) -> Iterator[Rest]:
    """Less a hundredth of the time, around the longest backlog of a link that is too slow."""
    if trace.packets < _FEWEST_PACKETS:
        return
    fifo, most, worst, done = Fifo(_MUCH_LESS * need_bps, UNLIMITED), -1.0, 0, 0
    for block in trace.arrivals():
        found = fifo.record(block)
        if found.max() > most:
            most, worst = found.max(), done + int(found.argmax())
        done += found.size
    # A backlog is longest when its burst ends.
    at_s, cut_s = (int(trace.times_ns[worst]) - trace.start_ns) / 1e9, _CUT_SHARE * trace.duration_s
    span_s = max(at_s - 0.75 * cut_s, 0.0), min(at_s + 0.25 * cut_s, trace.duration_s)
    first, end = np.searchsorted(
        trace.times_ns, [trace.start_ns + round(span_s[0] * 1e9), trace.start_ns + round(span_s[1] * 1e9) + 1]
    )
    if end - first < trace.packets:
        cut = slice(first, end)
        yield Rest(PacketTrace(np.delete(trace.times_ns, cut), np.delete(trace.require_sizes(), cut)), *span_s)

"""What more sources like today's need: the multiplexing gain, measured by replay of 2, 4 and 8 of them together.

New sources keep the hours and the weekdays of the old. For a series with a cycle they are drawn histories, and for a
mostly idle one drawn transfers; otherwise they are copies of the trace, shifted in time and laid over each other.

n sources need n·e(n), where e (`_each_bps`) is interpolated in 1 / √n between those numbers and a crowd. It starts at
today's need and never rises. The rule is our own.
"""

import math
from dataclasses import replace
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from burstline.arrays import Floats
from burstline.planning.days import Days
from burstline.planning.drawn_needs import drawn_needs
from burstline.planning.history import History
from burstline.planning.overlay import overlay
from burstline.planning.question import Question, Replayer
from burstline.planning.resampling import DayModel
from burstline.planning.transfers import Transfers
from burstline.progress import Progress
from burstline.times import DAY_S
from burstline.traces import PacketTrace, SlotSeries, Trace

_COPIES = np.array([1, 2, 4, 8])
_MANY = (32, 128, 512)
"""Rare transfers are far from a crowd at eight sources."""
_CROWD = 1e6
_MOST_PACKETS, _FEW_PACKETS = 1_000_000, 200_000
_DRAWN_SLOTS, _FEW_SLOTS = 250_000, 20_000
_FACTORS = np.array([1, 1.1, 1.25, 1.5, 2, 3, 4, 8])
_LUCK_FADES, _MOST_LUCK = 4.0, 0.2
_STRIDES = (0.618, 0.414, 0.303, 0.236, 0.139)
"""Shifts from one copy to the next, as shares of the trace. No small multiple of one is a whole number."""
_SAME_DAY_SHIFT_S = 420.0


class MoreSources:
    """The need of each source falls about as one over the root of their number, to that of a crowd."""

    def __init__(
        self, history: History, question: Question, today_bps: float, stationary: bool, seed: int, progress: Progress
    ) -> None:
        model, transfers, crowd_bps = history.day_model, history.transfers, history.trace.mean_rate_bps or 0.0
        if model:
            factors, (each, crowd_bps) = _FACTORS, _of_drawn_days(model, question, today_bps, seed, progress)
        elif transfers and stationary:
            factors = np.array([*_COPIES, *filter(transfers.can_draw, _MANY)])
            each = _of_transfers(transfers, factors, question, today_bps, seed, progress)
            if transfers.weight < 1:
                strides = _STRIDES[:1] if transfers.totals.size > _FEW_SLOTS else _STRIDES
                copied = _of_copies(history, question, today_bps, stationary, progress, strides)
                usual = _between(factors, np.append(_COPIES, math.inf), np.append(copied, crowd_bps))
                each = usual + transfers.weight * (each - usual)
            crowd_bps *= transfers.crowding**transfers.weight
        else:
            factors, each = _COPIES, _of_copies(history, question, today_bps, stationary, progress)
        if transfers and (model or not stationary):
            # Days or copies show what keeps to its time, and hold too few transfers to show those that meet by chance.
            drawn = _of_transfers(transfers, factors, question, today_bps, seed, progress)
            each = each + transfers.weight * np.maximum(drawn - each, 0.0)
        each = np.maximum.accumulate(np.append(today_bps, (each * factors)[1:])) / factors
        self._each_bps = np.minimum.accumulate(np.maximum(np.append(each, crowd_bps), min(crowd_bps, today_bps)))
        self._factors = np.append(factors, math.inf)

    def need_bps(self, factor: float) -> float:
        each_bps = float(_between(factor, self._factors, self._each_bps))
        # Where the need hardly grows, the curve would rise above that of the next number of sources.
        following = np.searchsorted(self._factors, factor)
        most_bps = self._factors[following] * self._each_bps[following]
        return float(max(min(factor * each_bps, most_bps), self._each_bps[0]))

    def factor(self, capacity_bps: float) -> float | None:
        if capacity_bps < self.need_bps(1.0):
            return None
        most = 2 * capacity_bps / self._each_bps[-1]
        return math.exp(brentq(lambda log: self.need_bps(math.exp(log)) - capacity_bps, 0.0, math.log(most), xtol=1e-6))


def _between(factors: Floats | float, counts: np.ndarray, each_bps: ArrayLike) -> Floats:
    """What each source needs at `factors`, given that at `counts`: straight in 1 / √n."""
    return np.asarray(np.interp(-(factors**-0.5), -(counts**-0.5), np.asarray(each_bps)))


def _of_drawn_days(
    model: DayModel, question: Question, today_bps: float, seed: int, progress: Progress
) -> tuple[Floats, float]:
    """What each source needs, at each of `_FACTORS` and in a crowd."""
    rng, weeks = model.generator(seed), math.ceil(_DRAWN_SLOTS / model.profile.size)
    totals, each = np.zeros((1, weeks * model.profile.size)), []
    for sources in range(1, _COPIES[-1] + 1):
        progress(0.0, "adding sources")
        totals += model.draw(1, weeks, rng)
        if sources in _COPIES:
            each.append(model.rows(totals, question).together_bps(sources * today_bps) / sources)
    crowd = np.tile(model.profile.ravel(), (1, weeks)) * (_CROWD * totals.mean() / _COPIES[-1] / model.profile.mean())
    crowd_bps = model.rows(crowd, question).together_bps(_CROWD * each[-1]) / _CROWD
    # As far as drawn histories differ too, the trace's own need is luck, which says nothing of more sources. What else
    # sets it apart belongs to the one source that was measured.
    needs = drawn_needs(model, question, today_bps, rng, progress).each_bps
    luck_bps = np.clip(today_bps, needs.min(), needs.max()) - each[0]
    luck_bps = np.clip(luck_bps, *np.sort([0.0, today_bps - each[0]]))
    luck_bps = np.clip(luck_bps, -_MOST_LUCK * today_bps, _MOST_LUCK * today_bps)
    drawn = _between(_FACTORS, _COPIES, each)
    return drawn + luck_bps / _FACTORS**_LUCK_FADES + (today_bps - each[0] - luck_bps) / _FACTORS, crowd_bps


def _of_transfers(
    transfers: Transfers, factors: Floats, question: Question, today_bps: float, seed: int, progress: Progress
) -> Floats:
    """What each source needs, at each of `factors`."""
    rng, counts, each = np.random.default_rng(seed), np.intersect1d(factors, [*_COPIES, *_MANY]), [today_bps]
    for sources in map(int, counts[1:]):
        progress(0.0, "adding sources")
        each.append(transfers.likely_bps(question, sources, today_bps, rng) / sources)
    return _between(factors, counts, each)


def _of_copies(
    history: History,
    question: Question,
    today_bps: float,
    stationary: bool,
    progress: Progress,
    strides: tuple[float, ...] = _STRIDES,
) -> Floats:
    sample = _sample(history.trace)
    days = history.days if sample is history.trace else None
    # In a short trace one set of shifts may happen to lay the worst bursts on each other.
    strides = strides[:1] if days or (isinstance(sample, PacketTrace) and sample.packets > _FEW_PACKETS) else strides
    needs: list[float] = []
    for copies in _COPIES.tolist():
        guess_bps = 2 * needs[-1] if needs else today_bps
        crowds = (
            _like_days(sample, copies, days)
            if days and isinstance(sample, PacketTrace)
            else _shifted(sample, copies, stride, stationary and not history.days)
            for stride in (strides if needs else strides[:1])
        )
        found = [Replayer(crowd, progress).required_capacity(question, guess_bps) or guess_bps for crowd in crowds]
        needs.append(float(np.median(found)))
    return np.array(needs) / _COPIES * today_bps / needs[0]


def _sample(trace: Trace) -> Trace:
    """Of a very long trace, the middle."""
    if isinstance(trace, SlotSeries) or trace.packets <= _MOST_PACKETS:
        return trace
    part = slice((trace.packets - _MOST_PACKETS) // 2, (trace.packets + _MOST_PACKETS) // 2)
    return PacketTrace(trace.times_ns[part], trace.require_sizes()[part])


def _shifted(trace: Trace, copies: int, stride: float, stationary: bool) -> Trace:
    """Each copy starts at another point and wraps round. Shifts are short if the traffic changes along the trace."""
    period_s = trace.duration_s
    shifts_s = (np.arange(copies) * stride % 1 * (period_s if stationary else min(period_s, DAY_S / 2) / 16)).tolist()
    if isinstance(trace, PacketTrace):
        tails = [(trace, shift_s, 0.0, period_s - shift_s) for shift_s in shifts_s]
        return overlay(tails + [(trace, 0.0, period_s - shift_s, shift_s) for shift_s in shifts_s[1:]])
    values = np.nan_to_num(trace.values, nan=float(np.nanmean(trace.values)))
    return replace(trace, values=reduce(np.add, (np.roll(values, round(each / trace.slot_s)) for each in shifts_s)))


def _like_days(trace: PacketTrace, copies: int, days: Days) -> PacketTrace:
    """On each day, each copy sends another day of the same kind; with too few of those, one again a little later."""
    kinds, pieces = days.kinds(days.weekdays), []
    for kind in np.unique(kinds):
        rows = np.flatnonzero((kinds == kind) & np.isfinite(days.levels)).tolist()
        for place, row in enumerate(rows):
            for copy in range(copies):
                begin_s = row * DAY_S + copy // len(rows) * _SAME_DAY_SHIFT_S
                pieces.append((trace, days.start_s + rows[(place + copy) % len(rows)] * DAY_S, begin_s, DAY_S))
    return overlay(pieces)

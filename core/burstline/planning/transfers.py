"""A series that is mostly idle and has no daily cycle: transfers at random times, over a low background.

Its need is set by what a short trace seldom holds: transfers that coincide, and higher ones than any seen. So thousands
are drawn, each one of the trace's own or a record from `records`. Idle time beyond what the queue takes to empty is
cut out, and counts as traffic that met the target. The scheme is our own.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv

from burstline.arrays import Floats, Ints, kernel
from burstline.planning.needs_by_row import Rows
from burstline.planning.question import Question
from burstline.planning.records import record_factors
from burstline.planning.schedules import crowding
from burstline.queueing.search import least_meeting
from burstline.queueing.solver import buffer_as_bytes
from burstline.statistics.missing import measured
from burstline.statistics.quantiles import quantile
from burstline.traces import SlotSeries, Trace

_IDLE_SHARE = 0.85
_OVER_IDLE, _PLAIN = 2.0, (5.0, 10.0)
"""In the level that idle slots keep under: where a transfer starts, and how far above that its usual byte lies."""
_FEWEST_SLOTS, _IDLE_SHARES = (50, 100), (_IDLE_SHARE, 0.88)
"""Like `_PLAIN`: where a series begins to count as transfers, and where it does in full."""
_TRANSFERS, _BUSY_SLOTS, _MOST_SLOTS, _BACKGROUND_SLOTS = 12_000, 50_000, 1_000_000, 8000
_HIGHEST = 10
"""A record has the form of one of so many highest transfers."""
_LIKELY, _AT_MOST = 0.5, 0.95
_MOST_UNSEEN = 50.0
"""Times the trace's own need, which is next to nothing where the buffer holds all its transfers."""


class _Drawn(NamedTuple):
    """Transfers in order of time, in slots."""

    starts: Floats
    picks: Ints
    """Which of the trace's each is."""
    factors: Floats
    span: float
    stretch: float
    """From these slots to all, where transfers keep to some hours."""


@dataclass(frozen=True)
class Transfers:
    totals: Floats
    """Bytes in the measured slots, without the background."""
    firsts: Ints
    lengths: Ints
    background: Floats
    """Bytes in a sample of the idle slots."""
    crowding: float
    slot_s: float
    packet_bytes: int | None
    weight: float
    """How far the series counts as transfers, up to 1, so that no answer jumps where it begins to."""

    def likely_bps(self, question: Question, sources: int, today_bps: float, rng: np.random.Generator) -> float:
        """What so many sources need in the long run. `today_bps` is the trace's own need."""
        return self._need_bps(self._drawn(sources, _LIKELY, rng), question, sources, today_bps, rng)

    def unseen(self, question: Question, today_bps: float) -> float:
        """The logarithm by which the long-run need exceeds the trace's own in one case of twenty."""
        rng = np.random.default_rng(self.firsts[:8])
        most_bps = self._need_bps(self._drawn(1, _AT_MOST, rng), question, 1, today_bps, rng)
        return self.weight * math.log(min(max(most_bps / today_bps, 1.0), _MOST_UNSEEN))

    def can_draw(self, sources: int) -> bool:
        return sources * int(self.lengths.sum()) <= 2 * _BUSY_SLOTS and sources * self.firsts.size <= 2 * _TRANSFERS

    def _drawn(self, sources: int, confidence: float, rng: np.random.Generator) -> _Drawn:
        """With as much of what the trace has not shown as `confidence` asks."""
        count, busy = self.firsts.size, int(self.lengths.sum())
        repeats = max(min(_TRANSFERS // count, _BUSY_SLOTS // busy) // sources, 1)
        picks, factors = np.tile(np.arange(count), repeats * sources), np.ones(count * repeats * sources)
        peaks = np.maximum.reduceat(self.totals, self.firsts)
        records = record_factors(peaks, picks.size, confidence)
        forms = np.resize(rng.permutation(np.argsort(peaks)[-_HIGHEST:]), records.size)
        picks[: forms.size], factors[: forms.size] = forms, records * peaks.max() / peaks[forms]
        order = rng.permutation(picks.size).reshape(sources, -1)
        # Where a source's transfers overlap, the trace's own hold that. A few may not have had the chance to.
        crowded = self.crowding if sources > 1 else 1.0
        overlapping = min(-math.log1p(-confidence) * self.totals.size / (count * busy), 1.0) / self.crowding
        held = self.lengths[picks[order]] * (rng.random(order.shape) >= overlapping)
        # A few transfers leave their share of the time in doubt too, and more so if their lengths differ.
        worth = busy**2 / float(self.lengths @ self.lengths)
        whole = repeats * max(self.totals.size * worth / float(gammaincinv(worth + 0.5, confidence)), busy)
        span = max(whole / crowded, repeats * busy)
        # Even quantiles of the exponential law leave the number of overlaps little luck.
        gaps = -np.log((rng.permutation(order.size) + 0.5) / order.size).reshape(order.shape)
        gaps *= np.maximum(span - held.sum(axis=1, keepdims=True), 0.0) / gaps.sum(axis=1, keepdims=True)
        starts = (gaps + held).cumsum(axis=1) - held + span * rng.random((sources, 1))
        starts = np.floor(starts - span * (starts >= span)).ravel()
        in_time = starts.argsort(kind="stable")
        order = order.ravel()[in_time]
        return _Drawn(starts[in_time], picks[order], factors[order], span, whole / span)

    def _need_bps(
        self, drawn: _Drawn, question: Question, sources: int, today_bps: float, rng: np.random.Generator
    ) -> float:
        background = np.zeros(self.background.size)
        for shift in rng.integers(background.size, size=sources):
            background += np.roll(self.background, shift)
        totals, span = self._laid_out(drawn, background, question, sources, today_bps)
        kept = float(totals.sum())
        offered = kept + float(background.mean()) * max(span - totals.size, 0.0)
        mean_bps = 8 * offered / max(span, totals.size) / self.slot_s
        rows, alone = (Rows(each[None], self.slot_s, self.packet_bytes, question) for each in (totals, background))
        # The time that was cut out meets the target only on a link that carries the background.
        least_bps = mean_bps * (1.0 if question.buffer.unlimited else question.kept_share)
        least_bps = max(least_bps, alone.together_bps(least_bps))
        most_bps = 2 * max(8 * float(totals.max()) / self.slot_s, least_bps)
        found = least_meeting(lambda bps: float(rows.excesses(bps)[0]) * kept / offered, today_bps, least_bps, most_bps)
        assert found, "A link above the highest slot has no queue."
        return found

    def _laid_out(
        self, drawn: _Drawn, background: Floats, question: Question, sources: int, today_bps: float
    ) -> tuple[Floats, float]:
        """Bytes by slot without the idle time, and how many slots they stand for."""
        starts, picks, factors, span, stretch = drawn
        sizes, lengths = np.add.reduceat(self.totals, self.firsts)[picks] * factors, self.lengths[picks]
        queued = np.minimum(sizes, buffer_as_bytes(question.buffer, sources * today_bps, self.packet_bytes))
        spare = max(today_bps * self.slot_s / 8 - float(self.background.mean()), 1e-9 * float(sizes.max())) / 2
        works = lengths + np.ceil(queued / spare)
        # Lindley's recursion gives the time for which a server of these works has been idle.
        places = starts - np.maximum.accumulate(starts - works.cumsum() + works)
        count, slots = int(places.searchsorted(_MOST_SLOTS)), min(float(works.sum()), span + 1, _MOST_SLOTS)
        totals = np.resize(background, int(max(slots, places[count - 1]) + lengths.max()))
        _add(totals, self.totals, places[:count].astype(np.int64), self.firsts[picks], lengths, factors)
        return totals, stretch * (span if count == places.size else float(starts[count]))


def transfers_of(trace: Trace) -> Transfers | None:
    """None unless the trace is a series whose high slots are few, and stand far above the rest."""
    if not isinstance(trace, SlotSeries):
        return None
    return transfers_in(trace.totals("bytes"), trace.slot_s, trace.packet_bytes)


def transfers_in(slots: Floats, slot_s: float, packet_bytes: int | None) -> Transfers | None:
    """As `transfers_of`, for bytes by slot; NaN where there is no measurement."""
    if (totals := measured(slots)).size <= _FEWEST_SLOTS[0]:
        return None
    idle = quantile(totals, _IDLE_SHARE)
    busy = totals > _OVER_IDLE * idle
    above = totals[busy] - _OVER_IDLE * idle
    if above @ above <= _PLAIN[0] * idle * above.sum():
        return None
    height = float(above @ above / above.sum()) / idle if idle else math.inf
    signs = (height, _PLAIN), (totals.size, _FEWEST_SLOTS), (1 - busy.mean(), _IDLE_SHARES)
    weight = min(float(np.interp(sign, ends, (0.0, 1.0))) for sign, ends in signs)
    firsts, ends = np.flatnonzero(np.diff(busy, prepend=False, append=False)).reshape(-1, 2).T.copy()
    background, lengths = totals[~busy][-_BACKGROUND_SLOTS:], ends - firsts
    crowded = crowding(slots, _OVER_IDLE * idle, lengths, slot_s)
    own = (totals - background.mean()) * busy
    return Transfers(own, firsts, lengths, background, crowded, slot_s, packet_bytes, weight)


@kernel
def _add(drawn: Floats, totals: Floats, places: Ints, firsts: Ints, lengths: Ints, factors: Floats) -> None:
    for index in range(places.size):
        for slot in range(lengths[index]):
            drawn[places[index] + slot] += factors[index] * totals[firsts[index] + slot]

"""The part of a trace that a plan is made from, with its clock and its cycles."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from burstline.planning.clock import Clock
from burstline.planning.days import Days, days_of, mean_of
from burstline.planning.resampling import DayModel
from burstline.planning.segments import window_with_traffic
from burstline.planning.transfers import Transfers, transfers_of
from burstline.planning.trend import Move, moved_level
from burstline.times import DAY_S, WEEK_S
from burstline.traces import SlotSeries, Trace


@dataclass(frozen=True)
class History:
    whole: Trace
    clock: Clock
    """Of the whole."""
    trace: Trace
    """The whole, or its last weeks if the level has moved."""
    start_s: float
    move: Move | None
    days: Days | None
    """Of `trace`, if it has a cycle."""

    @cached_property
    def day_model(self) -> DayModel | None:
        if self.days is None or not isinstance(self.trace, SlotSeries):
            return None
        return DayModel(self.days, self.trace.packet_bytes)

    @cached_property
    def transfers(self) -> Transfers | None:
        """Of a mostly idle series with no daily cycle."""
        return self.day_model.transfers if self.day_model else transfers_of(self.trace)

    def like_days(self) -> list[Trace]:
        """The whole days of the busier kind."""
        if self.days is None:
            return []
        days, kinds = self.days, self.days.kinds(self.days.weekdays)
        busier = int(np.nanargmax([mean_of(days.levels[kinds == kind], 0) for kind in (0, 1)]))
        starts_s = days.start_s + DAY_S * np.flatnonzero((kinds == busier) & np.isfinite(days.levels))
        parts = (window_with_traffic(self.trace, start_s, start_s + DAY_S) for start_s in starts_s.tolist())
        return [part for part in parts if part]


def history_of(trace: Trace, time_zone: str) -> History:
    clock = Clock.of(trace, time_zone)
    days = days_of(trace, clock)
    move = moved_level(days) if days else None
    if move:
        start_s = max(trace.duration_s - move.weeks * WEEK_S, 0.0)
        if isinstance(trace, SlotSeries):
            start_s = math.ceil(start_s / trace.slot_s - 1e-9) * trace.slot_s
        if recent := window_with_traffic(trace, start_s, math.inf):
            start_s = (recent.start_ns - trace.start_ns) / 1e9
            return History(trace, clock, recent, start_s, move, _cyclic(days_of(recent, clock.later(start_s))))
    return History(trace, clock, trace, 0.0, None, _cyclic(days))


def _cyclic(days: Days | None) -> Days | None:
    return days if days and days.cycles else None

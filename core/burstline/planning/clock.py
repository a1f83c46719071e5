"""The dates and the local hours of a trace."""

import datetime as dt
from functools import lru_cache
from typing import NamedTuple, TypedDict
from zoneinfo import ZoneInfo

import numpy as np

from burstline.arrays import Ints
from burstline.times import DAY_S
from burstline.traces import Trace
from burstline.traces.wording import is_dated

EPOCH_WEEKDAY = 3
"""Day 0 of Unix time was a Thursday; Monday is 0."""

_QUARTER_S = 900.0


class PeriodFields(TypedDict):
    start_s: float
    end_s: float
    start: dt.datetime | None
    end: dt.datetime | None


class Clock(NamedTuple):
    """Every `offset_s` counts from the start of the trace."""

    start_s: float
    zone: ZoneInfo
    dated: bool

    @classmethod
    def of(cls, trace: Trace, time_zone: str = "UTC") -> "Clock":
        start_s = trace.start_ns / 1e9
        return cls(start_s, ZoneInfo(time_zone), is_dated(start_s) and is_dated(start_s + trace.duration_s))

    def later(self, offset_s: float) -> "Clock":
        """The clock of a window of the trace."""
        return self._replace(start_s=self.start_s + offset_s)

    def date(self, offset_s: float) -> dt.datetime | None:
        """With a fixed offset from UTC, which is all that JSON keeps."""
        if not self.dated:
            return None
        time_s = round(self.start_s + offset_s, 3)
        return dt.datetime.fromtimestamp(time_s, dt.timezone(dt.timedelta(seconds=_ahead_s(self.zone, time_s))))

    def period(self, start_s: float, end_s: float) -> PeriodFields:
        return {"start_s": start_s, "end_s": end_s, "start": self.date(start_s), "end": self.date(end_s)}

    def cells(self, slots: int, slot_s: float, cell_s: float, shift_s: float = 0.0) -> Ints:
        """For the middle of each slot, the whole `cell_s` since `shift_s` before 1970 by the clock on the wall."""
        times_s = np.arange(0.5, slots, dtype=np.float64)
        times_s *= slot_s
        times_s += self.start_s
        if self.dated and self.zone.key != "UTC":
            changes_s, aheads_s = _offsets(self.zone, int(times_s[0] // DAY_S), int(times_s[-1] // DAY_S))
            for part_s, ahead_s in zip(np.split(times_s, times_s.searchsorted(changes_s[1:])), aheads_s, strict=True):
                part_s += ahead_s
        times_s += shift_s
        times_s /= cell_s
        times_s += 1e-6
        return np.floor(times_s, out=times_s).astype(np.int64)


@lru_cache(16)
def _offsets(zone: ZoneInfo, first_day: int, last_day: int) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """The times from which the zone is ahead of UTC by each amount, to a quarter of an hour, and those amounts."""
    days_s = np.arange(first_day, last_day + 2, dtype=np.float64) * DAY_S
    changing_s = days_s[np.flatnonzero(np.diff([_ahead_s(zone, each) for each in days_s.tolist()]))]
    asked_s = np.append(days_s[0], changing_s[:, None] + np.arange(_QUARTER_S, DAY_S + 1, _QUARTER_S))
    ahead_s = np.array([_ahead_s(zone, each) for each in asked_s.tolist()])
    new = np.diff(ahead_s, prepend=np.nan) != 0
    return tuple(asked_s[new]), tuple(ahead_s[new])


def _ahead_s(zone: ZoneInfo, time_s: float) -> float:
    return (dt.datetime.fromtimestamp(time_s, zone).utcoffset() or dt.timedelta()).total_seconds()

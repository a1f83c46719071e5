"""The typical day and week: the median and the 95th percentile of the rate at each local time."""

import math

import numpy as np

from burstline.planning.clock import EPOCH_WEEKDAY, Clock
from burstline.planning.results import Curves, Line
from burstline.planning.traffic import nullable
from burstline.statistics.missing import block_means
from burstline.times import DAY_S, HOUR_S, WEEK_S
from burstline.traces import SlotSeries, Trace

_SLOT_S = 300.0
_DAY_STEP_S = 900.0


def typical_day(trace: Trace, clock: Clock) -> Curves | None:
    """None for under two days, or for slots of more than six hours."""
    return _folded(trace, clock, DAY_S, _DAY_STEP_S) if trace.duration_s >= 2 * DAY_S - HOUR_S else None


def typical_week(trace: Trace, clock: Clock) -> Curves | None:
    """None for under a week, and without dates."""
    return _folded(trace, clock, WEEK_S, HOUR_S) if clock.dated and trace.duration_s >= WEEK_S - HOUR_S else None


def _folded(trace: Trace, clock: Clock, period_s: float, least_step_s: float) -> Curves | None:
    series = trace if isinstance(trace, SlotSeries) else trace.slotted(_SLOT_S, "bytes")
    width = max(int(_SLOT_S / series.slot_s), 1)
    rates, slot_s = block_means(series.totals("bytes"), width) * 8 / series.slot_s, width * series.slot_s
    steps = math.floor(period_s / max(slot_s, least_step_s) + 1e-6)
    if steps < 4:
        return None
    since_monday_s = clock.local_s(np.arange(0.5, rates.size, dtype=np.float64) * slot_s) + EPOCH_WEEKDAY * DAY_S
    known = np.isfinite(rates)
    places = (since_monday_s[known] / period_s * steps + 1e-6).astype(np.int64) % steps
    counts = np.bincount(places, minlength=steps)
    ranked = np.append(rates[known][np.lexsort((rates[known], places))], 0.0)

    def line(name: str, share: float) -> Line:
        values = np.interp(np.cumsum(counts) - counts + share * (counts - 1), np.arange(ranked.size), ranked)
        return Line(name=name, values=nullable(np.where(counts, values, np.nan)))

    return Curves(x=(np.arange(steps) * period_s / steps).tolist(), lines=[line("median", 0.5), line("high", 0.95)])

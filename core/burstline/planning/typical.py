"""The typical day and week: the median and the 95th percentile of the rate at each local time."""

import math
from itertools import pairwise

import numpy as np

from burstline.arrays import Floats, Ints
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
    totals, slot_s = block_means(series.totals("bytes"), width), width * series.slot_s
    steps = math.floor(period_s / max(slot_s, least_step_s) + 1e-6)
    if steps < 4:
        return None
    cells = clock.cells(totals.size, slot_s, period_s / steps, EPOCH_WEEKDAY * DAY_S)
    ranked, firsts, counts = _ranked_by_place(totals, cells, steps)

    def line(name: str, share: float) -> Line:
        ranks = share * (counts - 1)
        low, high = (ranked.take(firsts + each(ranks).astype(np.int64), mode="clip") for each in (np.floor, np.ceil))
        rates = (low + ranks % 1 * (high - low)) * 8 / series.slot_s
        return Line(name=name, values=nullable(np.where(counts, rates, np.nan)))

    return Curves(x=(np.arange(steps) * period_s / steps).tolist(), lines=[line("median", 0.5), line("high", 0.95)])


def _ranked_by_place(totals: Floats, cells: Ints, steps: int) -> tuple[Floats, Ints, Ints]:
    """The totals of each place in the cycle, rising; where those of each begin; and how many were measured."""
    # Small integers are sorted by radix, and many short sorts take far less than one on two keys.
    places = (cells - cells // steps * steps).astype(np.min_scalar_type(steps))
    order = np.argsort(places, kind="stable")
    ranked, edges = totals.take(order), np.searchsorted(places, np.arange(steps + 1, dtype=places.dtype), sorter=order)
    for first, end in pairwise(edges.tolist()):
        ranked[first:end].sort()
    return ranked, edges[:-1], np.diff(edges) - np.bincount(places[np.isnan(totals)], minlength=steps)

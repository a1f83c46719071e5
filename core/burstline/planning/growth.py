"""What more traffic needs, by a given factor or by a forecast, and how much more a link can take."""

import math
from typing import NamedTuple

from burstline.errors import UnreachableTargetError
from burstline.forecasting import Forecast, outlook
from burstline.forecasting.forecaster import forecast_of
from burstline.planning.history import History
from burstline.planning.interval import Margins
from burstline.planning.more_sources import MoreSources
from burstline.planning.options import PlanOptions
from burstline.planning.results import Growth, Headroom, Outcome
from burstline.planning.rule import Need, Rule
from burstline.queueing.search import least_meeting
from burstline.statistics.quantiles import quantile
from burstline.traces import SlotSeries

_LEAST_GROWTH, _MOST_GROWTH = 1e-6, 1e9
_FORECAST_SLOT_S = 300.0


class Horizon(NamedTuple):
    factor: float
    margins: Margins
    forecast: Forecast


def horizon_of(history: History, settings: PlanOptions, time_zone: str) -> Horizon | None:
    """The highest 95th percentile forecast within the horizon, over that of the traffic that the plan is made from."""
    if settings.horizon_days is None:
        return None
    ahead = outlook(history.whole, settings.horizon_days, time_zone=time_zone)
    # A link far slower than its counters would have the forecast take real traffic for false spikes.
    if settings.present_capacity_bps and settings.present_capacity_bps >= ahead.p95_bps:
        ahead = outlook(
            history.whole, settings.horizon_days, capacity_bps=settings.present_capacity_bps, time_zone=time_zone
        )
    trace, growth = history.trace, ahead.growth_at(peak=True)
    series = trace if isinstance(trace, SlotSeries) else trace.slotted(_FORECAST_SLOT_S, "bytes")
    p95_bps = quantile(series.totals("bytes"), 0.95) * 8 / series.slot_s
    # The link must carry today's traffic too, so no factor is below 1.
    factor, low, high = (max(each * (ahead.p95_bps / p95_bps if p95_bps else 1.0), 1.0) for each in growth)
    return Horizon(factor, Margins.between(low, factor, high), forecast_of(ahead))


def grown(rule: Rule, need: Need, factor: float, more: MoreSources | None) -> Growth:
    """`need` is the rule's at this factor. A capture shows for itself how traffic grows, and needs no `more`."""
    today_bps = rule.today.capacity_bps
    faster_bps = max(need.capacity_bps, today_bps)
    more_bps = more.need_bps(factor) if more else faster_bps
    return Growth(factor=factor, today_bps=today_bps, more_sources_bps=more_bps, faster_sources_bps=faster_bps)


def headroom(rule: Rule, present_bps: float, more: MoreSources | None, replayed: Outcome) -> Headroom:
    today_bps = rule.today.capacity_bps
    faster = present_bps / today_bps

    def excess(slowing: float) -> float:
        try:
            return rule.need(1 / slowing).capacity_bps / present_bps
        except UnreachableTargetError:
            return math.inf

    if not rule.grows_in_proportion:
        slowing = least_meeting(excess, 1 / faster, 1 / _MOST_GROWTH, 1 / _LEAST_GROWTH, tolerance=2e-3)
        faster = 1 / slowing if slowing else 0.0
    return Headroom(
        present_capacity_bps=present_bps,
        utilization=(rule.trace.mean_rate_bps or 0.0) / present_bps,
        spare_bps=present_bps - today_bps,
        faster_sources_growth=faster,
        more_sources_growth=more.factor(present_bps) if more else faster if present_bps >= today_bps else None,
        replayed=replayed,
    )

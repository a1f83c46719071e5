"""One direction of one link: today's figures, its forecast, and when it runs out."""

import datetime as dt
import re
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from burstline.arrays import Ints
from burstline.bursts import BurstProfile
from burstline.errors import InputError
from burstline.forecasting import Outlook, outlook
from burstline.forecasting.history import read_history
from burstline.reviewing import recent
from burstline.reviewing.links import LinkSettings
from burstline.reviewing.needs import Need
from burstline.reviewing.results import DirectionReview
from burstline.traces import SlotSeries
from burstline.traces.glitches import check_speed

STALE_DAYS = 7
_LEAST_DAYS = 0.95


@dataclass(frozen=True)
class Assessment:
    """It holds 28 days of the history at most, so that a large failover group fits in memory."""

    figures: DirectionReview
    doubt: str | None = None
    """Why the data cannot show that this direction is fine."""
    last_days: SlotSeries | None = None
    growth: float = 1.0
    """The most that the traffic grows until the horizon."""
    set_by_target: bool = False
    sparkline: tuple[list[float | None], float | None] = field(default_factory=lambda: ([], None))
    warnings: list[str] = field(default_factory=list)
    surely_grows: bool = False
    """The whole interval of its growth is above 1."""


def assess(
    settings: LinkSettings, history: SlotSeries, bursts: BurstProfile | None, as_of: dt.datetime, horizon_days: int
) -> Assessment:
    series = recent.until(history, as_of)
    if series is None:
        return Assessment(DirectionReview(), "It has no data before the date of the review.")
    last_data = recent.newest_data(series)
    dated = Assessment(DirectionReview(last_data=last_data))
    if (age_days := (as_of - last_data) / dt.timedelta(days=1)) > STALE_DAYS:
        stale = f"Its data is stale: the newest is {age_days:,.0f} days old."
        return replace(dated, doubt=stale, sparkline=recent.sparkline(series))

    # The forecast must start from the percentile that the row shows, so glitches go first.
    series, warnings = _within_speed(series, last_data, settings.capacity_bps)
    ahead, doubt = _forecast(settings, series, as_of, horizon_days)
    spikes = ahead.spike_slots if ahead else recent.NO_SLOTS
    last_days = _last_days(series, last_data, spikes)
    dated = replace(dated, sparkline=recent.sparkline(series, spikes))
    if last_days is None or recent.measured_days(last_days.values, series.slot_s) < _LEAST_DAYS:
        return replace(dated, doubt="It has too little data: less than one of the last 28 days was measured.")

    p95_bps, capacity_bps = recent.percentile_95(recent.rates_bps(last_days)), settings.capacity_bps
    need = Need(settings, last_days, p95_bps, bursts)
    growth = ahead.growth_at(horizon_days, peak=True).factor if ahead else 1.0
    figures = DirectionReview(
        p95_bps=p95_bps,
        utilization=capacity_bps and p95_bps / capacity_bps,
        needed_bps=need.today_bps,
        growth_per_year=ahead.growth_per_year.factor if ahead else None,
        run_out=ahead.run_out(need.highest_p95_bps(capacity_bps)) if ahead and capacity_bps else None,
        horizon_needed_bps=need.grown_bps(growth) if ahead else None,
        last_data=last_data,
    )
    warnings = [*map(without_advice, warnings + (ahead.warnings if ahead else [])), *need.warnings]
    set_by_target, surely_grows = need.target_bps == need.today_bps > 0, bool(ahead and ahead.growth_per_year.low > 1)
    return Assessment(figures, doubt, last_days, growth, set_by_target, dated.sparkline, warnings, surely_grows)


def _forecast(
    settings: LinkSettings, series: SlotSeries, as_of: dt.datetime, horizon_days: int
) -> tuple[Outlook | None, str | None]:
    """The outlook, or why there is none."""
    days, capacity_bps = max(horizon_days, settings.lead_time_days), settings.capacity_bps
    try:
        return outlook(series, days, capacity_bps=capacity_bps, time_zone=settings.time_zone, as_of=as_of), None
    except InputError as error:
        return None, f"It has too little data for a forecast. {str(error).partition('. ')[0].rstrip('.')}."


def _within_speed(series: SlotSeries, end: dt.datetime, capacity_bps: float | None) -> tuple[SlotSeries, list[str]]:
    """Without the few slots of the last 28 days that the link could not have carried, and what to say of them."""
    window = recent.last_days(series, end, recent.WINDOW_DAYS)
    if window is None or capacity_bps is None:
        return series, []
    checked = check_speed(window, capacity_bps)
    if checked.is_wrong_speed:
        # A run of false spikes says nothing against the speed.
        with suppress(InputError):
            window = _last_days(series, end, read_history(series, capacity_bps).spike_slots) or window
            checked = check_speed(window, capacity_bps)
    if checked.glitches:
        values = series.values.copy()
        values[-window.values.size :][np.isnan(checked.series.values) & ~np.isnan(window.values)] = np.nan
        series = replace(series, values=values)
    return series, [checked.warning] if checked.warning else []


def _last_days(series: SlotSeries, end: dt.datetime, spikes: Ints) -> SlotSeries | None:
    """A copy of the last 28 days, without false spikes."""
    window = recent.last_days(series, end, recent.WINDOW_DAYS)
    if window is None:
        return None
    values = recent.tail_without(series.values, window.values.size, spikes)
    return None if np.isnan(values).all() else replace(window, values=values)


def without_advice(warning: str) -> str:
    """Sentences that name an option or a field of a reading or a forecast, which a review does not have."""
    return " ".join(sentence for sentence in re.split(r"(?<=\.) ", warning) if "`" not in sentence)

"""A link's traffic ahead, day by day: one fit that answers any number of questions."""

import datetime as dt
import math
from dataclasses import dataclass
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from pydantic import TypeAdapter

from burstline.arrays import Floats, Ints
from burstline.errors import InputError
from burstline.forecasting.history import History, read_history
from burstline.forecasting.options import MAX_HORIZON_DAYS, ForecastOptions
from burstline.forecasting.results import FalseSpike, ForecastPoint, LevelShift, RunOut
from burstline.forecasting.shifts import step_slots
from burstline.forecasting.trend import Trend, fit_trend
from burstline.forecasting.warnings import forecast_warnings
from burstline.forecasting.weeks import WINDOW_WEEKS
from burstline.times import DAY_S, EPOCH
from burstline.traces import SlotSeries, Trace

_HALF_DAY = dt.timedelta(hours=11, minutes=59)
_POINTS = TypeAdapter(list[ForecastPoint])
_MOST_SPIKES_LISTED = 100
_LOG_LARGEST_BPS = math.log(1e30)


class Factor(NamedTuple):
    """A factor and its 90% interval."""

    factor: float
    low: float
    high: float


@dataclass(frozen=True)
class Outlook:
    """Every `days` counts from `as_of`, which is the end of the series unless a later time was given."""

    history: History
    trend: Trend | None
    """None for a link that is idle."""
    options: ForecastOptions
    lag_days: int
    """From the end of the series to `as_of`."""
    paths_bps: Floats
    """The 28-day percentile, its lower and its upper end, on each day from the end of the series to the horizon."""

    @property
    def p95_bps(self) -> float:
        """Of the last 28 days of the series, by the default rule of `numpy.percentile`, without false spikes."""
        return self.history.p95_bps

    @property
    def end(self) -> dt.datetime:
        return self.time_of(self.history.series.values.size)

    @property
    def clipped(self) -> bool:
        return self.history.clipped

    @property
    def growth_per_year(self) -> Factor:
        if given := self.options.growth_per_year:
            return Factor(given, given, given)
        growth, margin = (self.trend.growth, self.trend.growth_margin) if self.trend else (0.0, 0.0)
        return Factor(math.exp(growth), math.exp(growth - margin), math.exp(growth + margin))

    @property
    def spike_slots(self) -> Ints:
        """The index of every false spike in the series."""
        return self.history.spike_slots

    @property
    def false_spikes(self) -> list[FalseSpike]:
        slots, rates = self.spike_slots, self.history.rates_bps(self.spike_slots)
        highest = np.sort(rates.argsort()[-_MOST_SPIKES_LISTED:])
        return [FalseSpike(time=self.time_of(int(slots[index])), rate_bps=rates[index]) for index in highest]

    @property
    def shifts(self) -> list[LevelShift]:
        steps = step_slots(self.history, self.trend.breaks) if self.trend else []
        # Days count back from the end of the series, so they seldom start at midnight.
        return [LevelShift(date=(self.time_of(slot) + _HALF_DAY).date(), factor=math.exp(size)) for slot, size in steps]

    @property
    def warnings(self) -> list[str]:
        return forecast_warnings(self.history, self.trend, self.options.growth_per_year is not None)

    def time_of(self, slot: int) -> dt.datetime:
        return _time_of(self.history.series, slot).astimezone(ZoneInfo(self.options.time_zone or "UTC"))

    def points(self) -> list[ForecastPoint]:
        """Weekly, with the last at the horizon."""
        days = np.arange(self.options.horizon_days, 0, -7)[::-1]
        first = self.end.date().toordinal() + self.lag_days
        rows = zip(days.tolist(), *self.paths_bps[:, days + self.lag_days].tolist(), strict=True)
        return _POINTS.validate_python(
            {"date": dt.date.fromordinal(first + day), "days": day, "p95_bps": middle, "low_bps": low, "high_bps": high}
            for day, middle, low, high in rows
        )

    def growth_at(self, days: int | None = None, *, peak: bool = False) -> Factor:
        """The percentile after `days` (the horizon by default) over `p95_bps`. With `peak`, the highest until then."""
        days = self.options.horizon_days if days is None else days
        if not 0 <= days <= self.options.horizon_days:
            raise InputError(f"`days` must be from 0 to the horizon of {self.options.horizon_days}, not {days}.")
        if self.trend is None:
            return Factor(1.0, 1.0, 1.0)
        last = self.lag_days + days
        return Factor(
            *(self.paths_bps[:, self.lag_days if peak else last : last + 1].max(axis=1) / self.p95_bps).tolist()
        )

    def run_out(self, threshold_bps: float) -> RunOut:
        """When the percentile passes a rate. With a later `as_of`, that may be before it, and `days` below 0."""
        end = self.end.date()
        middle, low, high = (int(over.argmax()) if over.any() else None for over in self.paths_bps > threshold_bps)
        date, latest, earliest = (None if day is None else end + dt.timedelta(day) for day in (middle, low, high))
        days = None if middle is None else middle - self.lag_days
        return RunOut(
            threshold_bps=threshold_bps, already=middle == 0, date=date, earliest=earliest, latest=latest, days=days
        )


def outlook(
    series: Trace,
    horizon_days: int = 365,
    *,
    capacity_bps: float | None = None,
    time_zone: str | None = None,
    growth_per_year: float | None = None,
    as_of: dt.datetime | None = None,
) -> Outlook:
    """A forecast without its backtest, for callers that make many. The options are those of `forecast`.

    `as_of` is the time from which the horizon counts, in UTC if it has no zone. Slots after it are not used. If it is
    after the end of the series, the forecast is carried across the days between, and its interval widens over them.
    """
    asked = {"capacity_bps": capacity_bps, "time_zone": time_zone, "growth_per_year": growth_per_year}
    options = ForecastOptions.checked({"horizon_days": horizon_days, **asked})
    if as_of is not None:
        as_of = as_of if as_of.tzinfo else as_of.replace(tzinfo=dt.UTC)
        span_s = (as_of - EPOCH).total_seconds() - series.start_ns / 1e9
        if span_s <= 0:
            raise InputError("The series starts after `as_of`, so there is no history to forecast from.")
        series = series.window(0, span_s) if span_s < series.duration_s else series
    history = read_history(series, options.capacity_bps)
    end, zone = _time_of(history.series, history.series.values.size), ZoneInfo(options.time_zone or "UTC")
    lag_days = max((as_of.astimezone(zone).date() - end.astimezone(zone).date()).days, 0) if as_of else 0
    if lag_days > MAX_HORIZON_DAYS:
        raise InputError(f"`as_of` is {lag_days:,} days after the end of the series, which is too far to forecast.")

    days = np.arange(lag_days + options.horizon_days + 1)
    past = history.levels.until(history.weekly_bps.size)
    if history.p95_bps == 0 or np.isnan(past.weekly).all() or np.isnan(past.monthly).all():
        return Outlook(history, None, options, lag_days, np.full((3, days.size), history.p95_bps))
    ahead = max(math.ceil(days[-1] / 7), WINDOW_WEEKS)
    trend = fit_trend(past, ahead, options.growth_per_year)
    logs = np.array([np.interp(days / 7, np.arange(ahead + 1), path) for path in (trend.middle, trend.low, trend.high)])
    paths_bps = np.exp(np.minimum(logs, _LOG_LARGEST_BPS))
    if not history.clipped:
        paths_bps[:, 0] = history.p95_bps
    return Outlook(history, trend, options, lag_days, paths_bps)


def _time_of(series: SlotSeries, slot: int) -> dt.datetime:
    seconds = series.start_ns / 1e9 + slot * series.slot_s
    if not -2e9 < seconds < 1e10:
        raise InputError(f"The series reaches {seconds / DAY_S / 365.25 + 1970:.0f} as a year. Check its `time_unit`.")
    return EPOCH + dt.timedelta(seconds=round(seconds, 3))

"""A series as the weekly figures that a forecast works on."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from burstline.arrays import Floats, Ints
from burstline.errors import InputError
from burstline.forecasting.cleaning import spike_limits, well_measured, without_outages
from burstline.forecasting.clipping import unclipped
from burstline.forecasting.weeks import PERCENTILE, WINDOW_WEEKS, sorted_weeks
from burstline.times import DAY_S
from burstline.traces import SlotSeries, Trace

MIN_DAYS = 14
_MIN_MEASURED_DAYS = 10
_MAX_WEEKS = 8 * 52
"""Older weeks say nothing more about the level, the slope or the season."""


class Levels(NamedTuple):
    """Logarithms of rates, one for each week. NaN marks a week that does not count."""

    weekly: Floats
    """The week's 95th percentile."""
    medians: Floats
    monthly: Floats
    """The 95th percentile of the four weeks that end with it."""

    @property
    def now(self) -> float:
        return float(self.monthly[np.isfinite(self.monthly)][-1])

    def until(self, weeks: int) -> "Levels":
        """What a forecast from the end of the first `weeks` works on."""
        kept = slice(max(weeks - _MAX_WEEKS, 0), weeks)
        return Levels(self.weekly[kept], self.medians[kept], self.monthly[kept])


@dataclass(frozen=True)
class History:
    series: SlotSeries
    edges: Ints
    """The first slot of each week, and the end of the last."""
    levels: Levels
    weekly_bps: Floats
    monthly_bps: Floats
    """The percentiles as measured, outages and clipping included."""
    spike_slots: Ints
    clipped: bool

    @property
    def p95_bps(self) -> float:
        return float(self.monthly_bps[np.isfinite(self.monthly_bps)][-1])

    def rates_bps(self, slots: slice | Ints) -> Floats:
        return self.series.values[slots] * _bps_per_total(self.series)


def read_history(series: Trace, capacity_bps: float | None) -> History:
    series = _checked(series)
    weeks = sorted_weeks(series.values, series.slot_s, _bps_per_total(series))
    measured_days = weeks.counts.sum() * series.slot_s / DAY_S
    if measured_days < _MIN_MEASURED_DAYS:
        raise InputError(
            f"A forecast needs two weeks of history, and only {measured_days:.3g} days of this series were measured."
        )
    limits = spike_limits(weeks, series.slot_s, capacity_bps)
    kept = weeks.at_most(limits)
    spike_slots = [np.empty(0, np.int64)]
    for week in np.flatnonzero(kept < weeks.stops):
        first, last = weeks.edges[week : week + 2]
        rates = (series.values[first:last] * _bps_per_total(series)).astype(np.float32)
        spike_slots.append(first + np.flatnonzero(rates > limits[week]))
    spikes = np.concatenate(spike_slots)
    weeks = replace(weeks, stops=kept)
    weekly_bps, monthly_bps = weeks.quantile(PERCENTILE), weeks.quantile(PERCENTILE, WINDOW_WEEKS)
    if weeks.counts[-WINDOW_WEEKS:].any():
        monthly_bps[-1] = _exact_percentile(series, int(weeks.edges[-WINDOW_WEEKS - 1 :][0]), spikes)

    up = without_outages(weeks)
    busy = up.quantile(PERCENTILE)
    busy[~well_measured(up) | (busy == 0)] = np.nan
    monthly = monthly_bps if (up.starts == weeks.starts).all() else up.quantile(PERCENTILE, WINDOW_WEEKS)
    demand = unclipped(up, busy, capacity_bps)
    if demand is not None:
        hidden = np.nan_to_num(np.log(demand / busy))
        busy, monthly = demand, monthly * np.exp(np.convolve(hidden, np.ones(WINDOW_WEEKS))[: busy.size] / WINDOW_WEEKS)
    levels = Levels(*(np.log(np.where(rates > 0, rates, np.nan)) for rates in (busy, up.quantile(0.5), monthly)))
    return History(series, weeks.edges, levels, weekly_bps, monthly_bps, spikes, demand is not None)


def _exact_percentile(series: SlotSeries, first: int, spikes: Ints) -> float:
    """From slot `first` on, to every digit, since users check today's figure against their own."""
    totals = series.values[first:].copy()
    totals[spikes[spikes >= first] - first] = np.nan
    place = PERCENTILE * (totals.size - np.count_nonzero(np.isnan(totals)) - 1)
    totals.partition(math.ceil(place))
    below, above = totals[: int(place) + 1].max(), totals[math.ceil(place)]
    return float(below + (place - int(place)) * (above - below)) * _bps_per_total(series)


def _bps_per_total(series: SlotSeries) -> float:
    return 8 * (1 if series.unit == "bytes" else series.packet_bytes or 0) / series.slot_s


def check_duration(duration_s: float) -> None:
    days = duration_s / DAY_S
    # Two weeks of counter readings make one slot less than two weeks.
    if days < MIN_DAYS - 1 / 24 - 1e-9:
        length = f"{np.floor(days * 10) / 10:g} days" if days >= 1 else "less than a day"
        raise InputError(
            f"A forecast needs at least two weeks (14 days) of history, and this has {length}. "
            "Export a longer span of the link's counters, or plan with a `growth` of your own."
        )


def _checked(series: Trace) -> SlotSeries:
    check_duration(series.duration_s)
    if not isinstance(series, SlotSeries):
        series = series.slotted(300.0, "bytes")
    if series.slot_s > 1.05 * DAY_S:
        raise InputError(
            f"A forecast needs slots of a day or less, and these last {series.slot_s / DAY_S:.3g} days. "
            "Export the history at a finer step."
        )
    if not series.has("bytes"):
        raise InputError("A forecast is in bits a second, and this series counts packets. Give `packet_bytes`.")
    if np.fmax.reduce(series.values) * _bps_per_total(series) > 1e30:
        raise InputError(
            "The series has rates above 1e30 bits a second, which no link carries. Check its `value_unit`."
        )
    return series

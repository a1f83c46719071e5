"""The last 28 days of a history, on which today's figures rest, and its sparkline."""

import datetime as dt
import math
from dataclasses import replace

import numpy as np

from burstline.arrays import Floats, Ints
from burstline.times import DAY_S, EPOCH
from burstline.traces import SlotSeries

WINDOW_DAYS = 28
NO_SLOTS: Ints = np.empty(0, np.int64)
_BILLING_SLOT_S = 300
_SPARKLINE_DAYS, _SPARKLINE_POINTS = 364, 26


def start_s(series: SlotSeries) -> float:
    return series.start_ns / 1e9


def newest_data(series: SlotSeries) -> dt.datetime:
    """The end of the last slot that was measured."""
    slots = series.values.size - int(np.isnan(series.values[::-1]).argmin())
    return EPOCH + dt.timedelta(seconds=round(start_s(series) + slots * series.slot_s, 3))


def last_days(series: SlotSeries, end: dt.datetime, days: float) -> SlotSeries | None:
    """The slots that lie wholly in the `days` before `end`, or None if none of them was measured."""
    end_slots = (end.timestamp() - start_s(series)) / series.slot_s
    # A time is told to the millisecond.
    slack = min(1e-3 / series.slot_s, 0.5)
    first = math.ceil(max(end_slots - days * DAY_S / series.slot_s - slack, 0))
    values = series.values[first : max(math.floor(end_slots + slack), 0)]
    if np.isnan(values).all():
        return None
    return replace(series, values=values, start_ns=series.start_ns + round(first * series.slot_s * 1e9))


def until(series: SlotSeries, end: dt.datetime) -> SlotSeries | None:
    """From its start to the last slot that was measured by `end`."""
    part = last_days(series, end, math.inf)
    return part and last_days(part, newest_data(part), math.inf)


def tail_without(values: Floats, count: int, slots: Ints) -> Floats:
    """A copy of the last `count` values, in which `slots`, which count from the first of all, are missing."""
    first = max(values.size - count, 0)
    tail = values[first:].copy()
    tail[slots[slots >= first] - first] = np.nan
    return tail


def rates_bps(series: SlotSeries) -> Floats:
    return series.totals("bytes") * (8 / series.slot_s)


def measured_days(rates: Floats, slot_s: float) -> float:
    return np.count_nonzero(~np.isnan(rates)) * slot_s / DAY_S


def percentile_95(rates: Floats) -> float:
    return float(np.percentile(rates[~np.isnan(rates)], 95))


def rates_during(series: SlotSeries, grid: SlotSeries) -> Floats:
    """The rate of `series` in the middle of each slot of `grid`; NaN where it has none."""
    if series is grid:
        return rates_bps(series)
    middles_s = (grid.start_ns - series.start_ns) / 1e9 + (np.arange(grid.values.size) + 0.5) * grid.slot_s
    places = np.floor(middles_s / series.slot_s + 1e-6).astype(np.int64)
    return np.append(rates_bps(series), np.nan)[places.clip(-1, series.values.size)]


def billed_bps(series: SlotSeries) -> float:
    """Carriers bill the 95th percentile of five-minute averages, so finer slots are averaged first."""
    if series.slot_s >= _BILLING_SLOT_S:
        return percentile_95(rates_bps(series))
    rates = rates_bps(series)
    middles_s = start_s(series) % _BILLING_SLOT_S + (np.arange(rates.size) + 0.5) * series.slot_s
    measured = ~np.isnan(rates)
    places = np.floor(middles_s[measured] / _BILLING_SLOT_S + 1e-6).astype(np.int64)
    with np.errstate(invalid="ignore"):
        return percentile_95(np.bincount(places, rates[measured]) / np.bincount(places))


def sparkline(series: SlotSeries, spikes: Ints = NO_SLOTS) -> tuple[list[float | None], float]:
    """The 95th percentile in equal parts of the last year, and the days that they span.

    A part is whole weeks or whole days where the history allows, so that no cycle shows as a zigzag.
    """
    days = min(series.duration_s / DAY_S, _SPARKLINE_DAYS)
    unit_days = 7 if days >= 8 * 7 else 1 if days >= 4 else days / _SPARKLINE_POINTS
    part_days = unit_days * (math.ceil(days / unit_days / _SPARKLINE_POINTS - 1e-9) if unit_days == 7 else 1)
    width = max(round(part_days * DAY_S / series.slot_s), 1)
    parts = max(min(int(days * DAY_S / series.slot_s + 1) // width, series.values.size // width), 1)
    table = tail_without(series.totals("bytes"), parts * width, spikes).reshape(parts, -1)
    table.sort(axis=1)
    counts = np.count_nonzero(~np.isnan(table), axis=1)
    points = table[np.arange(parts), np.round(0.95 * np.maximum(counts - 1, 0)).astype(int)] * (8 / series.slot_s)
    return [None if math.isnan(rate) else float(f"{rate:.3g}") for rate in points], table.size * series.slot_s / DAY_S

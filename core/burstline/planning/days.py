"""Traffic laid out as a table with a row for each local day, and the cycles that the table shows.

The daily cycle is tested by a two-way analysis of variance of the hours, with each day's own level taken out. The
thresholds are our own.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.ndimage import uniform_filter1d

from burstline.arrays import Floats, Ints, kernel
from burstline.planning.clock import EPOCH_WEEKDAY, Clock
from burstline.planning.weekends import SATURDAY_AND_SUNDAY, odd_departures, weekend_of
from burstline.statistics.missing import block_means
from burstline.statistics.quantiles import quantile
from burstline.times import DAY_S, HOUR_S
from burstline.traces import SlotSeries, Trace

_SHORTEST_S = 20 * HOUR_S
_MOST_CELLS = 120_000
_PACKET_SLOT_S = 300.0
_OVER_THE_99TH = 1.5
_DAILY_SHARE, _SMOOTH_SHARE = 0.25, 0.7
_ECHO = 0.85
_FLAT = 0.15
"""Of the widest swing within a day."""


@dataclass(frozen=True)
class Days:
    """A row starts at the quietest time of day, so that no busy period is split."""

    totals: Floats
    """Bytes in each slot; NaN where there is no measurement."""
    capped: Floats
    """With spikes cut down, for what is typical."""
    slot_s: float
    weekdays: Ints
    """Of each row, at its busiest time. Monday is 0."""
    start_s: float
    """Of the first row, from the start of the trace: 0 or less."""

    @cached_property
    def busy(self) -> np.ndarray:
        """The times of day at which traffic is at least 60% of its usual peak."""
        usual = _smoothed(means := mean_of(self.capped, 0))
        least, highest = 0.6 * usual.max(), usual[np.isfinite(means)].max()
        # A spike beside hours that were never measured is smoothed to a peak within them.
        return usual >= min(least, highest)

    @cached_property
    def levels(self) -> Floats:
        """The logarithm of each day's busy hours against the usual; NaN if under half of them were measured."""
        cells = self.capped.compress(self.busy, axis=1)
        known = np.isfinite(cells)
        measured, usual = np.count_nonzero(known, axis=1), known @ np.nan_to_num(mean_of(cells, 0))
        ratios = mean_of(cells, 1) * measured / np.maximum(usual, 1e-300)
        return np.where(2 * measured > measured.max(), np.log(np.maximum(ratios, 1e-3)), np.nan)

    @cached_property
    def odd(self) -> Floats:
        """How far the level of an outage, a holiday or an event is from that of its kind; 0 for other days."""
        return odd_departures(self.levels, self.weekdays)

    @cached_property
    def weekend(self) -> tuple[int, ...]:
        ordinary = np.isfinite(self.levels) & (self.odd == 0)
        return weekend_of(self.levels[ordinary], self.weekdays[ordinary])

    @cached_property
    def daily(self) -> bool:
        """An outage or a flat weekend has no hours to repeat, so the other days may show the cycle alone."""
        if _has_daily_cycle(hours := _hours(self.capped)) or _weekend_echoes(hours, self.weekdays):
            return True
        known = np.isfinite(self.levels) & np.isfinite(hours).any(axis=1) & (self.odd >= 0)
        hours = hours[known]
        swings = np.sqrt(mean_of((hours - mean_of(hours, 1)[:, None]) ** 2, 1))
        flat = swings < _FLAT * swings.max(initial=0.0)
        if np.unique(self.weekdays[known][flat]).size > 2 or not (flat.any() or self.odd.min() < 0):
            return False
        return _has_daily_cycle(hours[~flat]) and any(_falls_again(day) for day in hours[~flat])

    def kinds(self, weekdays: Ints) -> Ints:
        """1 for a day of the weekend, and 0 for others. Given a week, Saturday and Sunday are always kept apart."""
        weekend = self.weekend or (SATURDAY_AND_SUNDAY if np.isfinite(self.levels).sum() >= 7 else ())
        return np.isin(weekdays, weekend).astype(np.int64)

    @property
    def cycles(self) -> list[Literal["daily", "weekly"]]:
        found: list[Literal["daily", "weekly"]] = ["daily"] if self.daily else []
        # Under a week, a quiet day cannot be told from a step in the level, unless the hours keep their rhythm.
        return [*found, "weekly"] if self.weekend and (self.daily or self.levels.size >= 14) else found


def days_of(trace: Trace, clock: Clock) -> Days | None:
    """None for under about a day of traffic, and for slots longer than a day."""
    own_s = trace.slot_s if isinstance(trace, SlotSeries) else _PACKET_SLOT_S
    if trace.duration_s < _SHORTEST_S or own_s > 1.05 * DAY_S or trace.duration_s > _MOST_CELLS * DAY_S:
        return None
    values = (trace if isinstance(trace, SlotSeries) else trace.slotted(own_s, "bytes")).totals("bytes")
    width = _whole_share(math.ceil(values.size / _MOST_CELLS), round(DAY_S / own_s))
    values, slot_s = block_means(values, width) * width if width > 1 else values, own_s * width
    per_day = max(round(DAY_S / slot_s), 1)
    cells = clock.cells(values.size, slot_s, DAY_S / per_day)
    first, lowest, highest = int(cells[0]), int(cells.min()), int(cells.max())
    # With a spare day at each end, a table may start at any time of day.
    origin = lowest - per_day
    cells -= origin
    laid_out = np.full(highest + per_day - origin, np.nan)
    laid_out[cells] = values

    def table(flat: Floats, start: int) -> Floats:
        begin = lowest - (lowest - start) % per_day
        return flat[begin - origin :][: ((highest - begin) // per_day + 1) * per_day].reshape(-1, per_day)

    # What most days reach is no spike, however short it is.
    daily_peak = quantile(np.fmax.reduce(table(laid_out, 0), axis=1), 0.5, "lower")
    capped = np.minimum(laid_out, max(_OVER_THE_99TH * quantile(laid_out, 0.99), daily_peak) or np.inf)
    usual = mean_of(table(capped, 0), 0)
    if not np.nansum(usual):
        return None
    usual = _smoothed(usual, 3)
    quietest = int(usual.argmin())
    totals, capped = table(laid_out, quietest), table(capped, quietest)
    first_day = (lowest - quietest) // per_day + (usual.argmax() < quietest)
    weekdays = (first_day + EPOCH_WEEKDAY + np.arange(len(totals))) % 7
    start_s = -float((first - quietest) % per_day) * DAY_S / per_day
    return Days(totals, capped, slot_s, weekdays, start_s)


def mean_of(table: Floats, axis: int) -> Floats:
    """Of what was measured; NaN where nothing was."""
    before, after = table.shape[:axis], table.shape[axis:][1:]
    folded = np.ascontiguousarray(table).reshape(math.prod(before), table.shape[axis], math.prod(after))
    return _middle_means(folded).reshape(before + after)


@kernel
def _middle_means(table: Floats) -> Floats:
    outer, middle, inner = table.shape
    sums, counts = np.zeros((outer, inner)), np.zeros((outer, inner))
    for row in range(outer):
        if inner == 1:
            # Sums that stay in registers are much quicker.
            total = count = 0.0
            for place in range(middle):
                value = table[row, place, 0]
                total += 0.0 if np.isnan(value) else value
                count += not np.isnan(value)
            sums[row, 0], counts[row, 0] = total, count
            continue
        for place in range(middle):
            for column in range(inner):
                value = table[row, place, column]
                sums[row, column] += 0.0 if np.isnan(value) else value
                counts[row, column] += not np.isnan(value)
    return sums / counts


def filled(cycle: Floats) -> Floats:
    """A day's values, with straight lines across what is missing."""
    known = np.flatnonzero(np.isfinite(cycle))
    return np.interp(np.arange(cycle.size), known, cycle[known], period=cycle.size)


def _hours(table: Floats) -> Floats:
    width = max(table.shape[1] // 24, 1)
    return mean_of(table[:, : table.shape[1] // width * width].reshape(len(table), -1, width), 2)


def _has_daily_cycle(hours: Floats) -> bool:
    known = np.isfinite(hours)
    seen, counts = hours[known], np.count_nonzero(known, axis=1)
    if hours.shape[1] < 2 or not seen.size or seen.std() < 0.01 * seen.mean():
        return False
    if seen.size < 1.8 * hours.shape[1]:
        # One day cannot show that it repeats. A smooth swing that ends where it began is taken for a daily cycle.
        day = filled(mean_of(hours, 0))
        power = np.abs(np.fft.rfft(day)[1:]) ** 2
        return bool(day.size >= 12 and power[:2].sum() > _SMOOTH_SHARE * power.sum() and day.max() > 1.5 * day.min())
    shapes = hours / np.maximum(mean_of(hours, 1), 1e-3 * seen.mean())[:, None]
    whole = counts >= 0.75 * counts.max()
    shapes = shapes[whole] if whole.sum() > 2 else hours / seen.mean()
    seen = shapes[np.isfinite(shapes)]
    # Neighbouring hours are alike in any traffic with a memory, so chance alone explains more than the F test allows.
    within, total = np.nansum((shapes - mean_of(shapes, 0)) ** 2), ((seen - seen.mean()) ** 2).sum()
    days = seen.size / hours.shape[1]
    return bool(within * days / max(days - 1, 0.1) < (1 - min(_DAILY_SHARE, 2.5 / days) - 0.5 / days) * total)


def _weekend_echoes(hours: Floats, weekdays: Ints) -> bool:
    """Whether a quiet weekend rises and falls with the weekdays, where the trace has too few of those to compare."""
    apart = np.isin(weekdays, SATURDAY_AND_SUNDAY)
    if len(hours) > 4 or apart.all() or not apart.any():
        return False
    both = np.array([mean_of(hours[~apart], 0), mean_of(hours[apart], 0)])
    week, weekend = both = both[:, np.isfinite(both).all(axis=0)]
    if week.size < 12 or not 0 < np.ptp(weekend) < np.ptp(week) or week.max() < 1.5 * week.min():
        return False
    return bool(np.corrcoef(both)[0, 1] > _ECHO)


def _falls_again(hours: Floats) -> bool:
    """Whether a day starts and ends low, as one with a step in the level does not."""
    seen = hours[np.isfinite(hours)]
    return bool(max(seen[0], seen[-1]) < (seen.min() + seen.max()) / 2)


def _smoothed(cycle: Floats, hours: int = 1) -> Floats:
    return uniform_filter1d(filled(cycle), max(hours * cycle.size // 24, 1), mode="wrap")


def _whole_share(least: int, whole: int) -> int:
    """The first number from `least` that divides `whole`, if one is near."""
    return next((width for width in range(least, 2 * least) if whole % width == 0), least)

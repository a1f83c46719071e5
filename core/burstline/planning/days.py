"""Traffic laid out as a table with a row for each local day, and the cycles that the table shows.

The daily cycle is tested by a two-way analysis of variance of the hours, with each day's own level taken out. The
weekend is found by one-way analyses of variance of the days' levels, so it may fall on any days of the week.

For k groups of n values in all, F = (`between` / (k − 1)) / (`within` / (n − k)).

Source: Wolfram MathWorld, "ANOVA". The thresholds are our own.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import fdtrc

from burstline.arrays import Floats, Ints, kernel
from burstline.planning.clock import EPOCH_WEEKDAY, Clock
from burstline.statistics.missing import block_means
from burstline.statistics.quantiles import quantile
from burstline.times import DAY_S, HOUR_S
from burstline.traces import SlotSeries, Trace

_SHORTEST_S = 20 * HOUR_S
_MOST_CELLS = 120_000
_PACKET_SLOT_S = 300.0
_OVER_THE_99TH = 1.5
_DAILY_SHARE, _SMOOTH_SHARE = 0.25, 0.7
_SATURDAY_AND_SUNDAY = (5, 6)
_WEEKENDS = [days for day in range(7) for days in ((day, (day + 1) % 7), (day,))]
_IN_WEEKEND = np.array([[day in days for day in range(7)] for days in _WEEKENDS])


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
    daily: bool

    @cached_property
    def busy(self) -> np.ndarray:
        """The times of day at which traffic is at least 60% of its usual peak."""
        usual = _smoothed(mean_of(self.capped, 0))
        return usual >= 0.6 * usual.max()

    @cached_property
    def levels(self) -> Floats:
        """The logarithm of each day's busy hours against the usual; NaN if under half of them were measured."""
        cells = self.capped.compress(self.busy, axis=1)
        known = np.isfinite(cells)
        measured, usual = np.count_nonzero(known, axis=1), known @ np.nan_to_num(mean_of(cells, 0))
        ratios = mean_of(cells, 1) * measured / np.maximum(usual, 1e-300)
        return np.where(2 * measured > measured.max(), np.log(np.maximum(ratios, 1e-3)), np.nan)

    @cached_property
    def weekend(self) -> tuple[int, ...]:
        """The days of the week that plainly differ from the rest, if any do."""
        known, found = np.isfinite(self.levels), []
        levels, apart = self.levels[known], _IN_WEEKEND[:, self.weekdays[known]]
        counts = np.count_nonzero(apart, axis=1)
        inside, outside = apart @ levels / np.maximum(counts, 1), ~apart @ levels / np.maximum(levels.size - counts, 1)
        withins = ((levels - np.where(apart, inside[:, None], outside[:, None])) ** 2).sum(axis=1)
        for days, count, gap, within in zip(_WEEKENDS, counts, abs(inside - outside), withins, strict=True):
            if 0 < count < levels.size and gap > 0.01:
                chance = _chance(gap**2 * count * (1 - count / levels.size), 1, within, levels.size)
                # Any other weekend is one of thirteen guesses, and needs more evidence.
                usual = days == _SATURDAY_AND_SUNDAY
                doubt = (0.15 if levels.size < 5 else 0.02) if usual else 0.001
                if chance < doubt or (gap > 0.25 and (usual or chance < 0.1)):
                    found.append((chance / (20 if usual else 1), days))
        return min(found, key=lambda each: each[0])[1] if found else ()

    def kinds(self, weekdays: Ints) -> Ints:
        """1 for a day of the weekend, and 0 for others. Given a week, Saturday and Sunday are always kept apart."""
        weekend = self.weekend or (_SATURDAY_AND_SUNDAY if np.isfinite(self.levels).sum() >= 7 else ())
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
    capped = np.minimum(laid_out, _OVER_THE_99TH * quantile(laid_out, 0.99) or np.inf)

    def table(flat: Floats, start: int) -> Floats:
        begin = lowest - (lowest - start) % per_day
        return flat[begin - origin :][: ((highest - begin) // per_day + 1) * per_day].reshape(-1, per_day)

    usual = mean_of(table(capped, 0), 0)
    if not np.nansum(usual):
        return None
    usual = _smoothed(usual, 3)
    quietest = int(usual.argmin())
    totals, capped = table(laid_out, quietest), table(capped, quietest)
    first_day = (lowest - quietest) // per_day + (usual.argmax() < quietest)
    weekdays = (first_day + EPOCH_WEEKDAY + np.arange(len(totals))) % 7
    start_s = -float((first - quietest) % per_day) * DAY_S / per_day
    return Days(totals, capped, slot_s, weekdays, start_s, _has_daily_cycle(capped))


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


def chance_of_groups(values: Floats, groups: Ints) -> float:
    """The p-value of the F test that all groups have one mean; 1 where it cannot be made."""
    counts = np.bincount(groups)
    within = ((values - (np.bincount(groups, values) / np.maximum(counts, 1))[groups]) ** 2).sum()
    return _chance(values.var() * values.size - within, int(np.count_nonzero(counts)) - 1, within, values.size)


def _chance(between: float, effects: int, within: float, values: int) -> float:
    freedom = values - effects - 1
    if min(effects, freedom) < 1 or between < 1e-12:
        return 1.0
    return float(fdtrc(effects, freedom, between / effects / max(within / freedom, 1e-300)))


def _has_daily_cycle(table: Floats) -> bool:
    width = max(table.shape[1] // 24, 1)
    hours = mean_of(table[:, : table.shape[1] // width * width].reshape(len(table), -1, width), 2)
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


def _smoothed(cycle: Floats, hours: int = 1) -> Floats:
    return uniform_filter1d(filled(cycle), max(hours * cycle.size // 24, 1), mode="wrap")


def _whole_share(least: int, whole: int) -> int:
    """The first number from `least` that divides `whole`, if one is near."""
    return next((width for width in range(least, 2 * least) if whole % width == 0), least)

"""The axes of charts: their range, and ticks at round values in units that fit."""

import datetime as dt
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from burstline.times import DAY_S
from burstline_service.units import duration_text, figures

Text = Callable[[float], str]

_ROUND_TIMES_S = (1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 0.1, 1, 10, 60, 600, 3600, 6 * 3600, DAY_S, 7 * DAY_S, 30 * DAY_S)
_CLOCK_STEPS_S = (60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200, DAY_S)
_DAY_STEPS, _MONTH_STEPS = (1, 2, 7, 14), (1, 2, 3, 6, 12, 24, 60, 120, 600)
_UNITS_S = {"days": DAY_S, "hours": 3600, "minutes": 60, "seconds": 1, "milliseconds": 1e-3, "microseconds": 1e-6}
_MOST_TICKS = 8
"""A narrow chart shows every other one."""


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    ticks: Sequence[tuple[float, str]]
    label: str = ""
    log: bool = False

    def shares(self, values: ArrayLike) -> NDArray[np.float64]:
        """How far along the axis each value lies; NaN for one that it cannot show."""
        given = np.asarray(values, dtype=float)
        if not self.log:
            return (given - self.low) / (self.high - self.low)
        return np.log(np.where(given > 0, given, np.nan) / self.low) / math.log(self.high / self.low)


def linear_axis(low: float, high: float, text: Text, label: str = "", most: int = 6) -> Axis:
    high = high if high > low else low + (abs(low) or 1.0)
    power = 10.0 ** math.floor(math.log10((high - low) / most))
    step = next(digit * power for digit in (1, 2, 5, 10) if (high - low) / (digit * power) <= most)
    values = [step * count for count in range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)]
    return Axis(low, high, [(value, text(value) if value else "0") for value in values], label)


def log_axis(low: float, high: float, text: Text, label: str = "") -> Axis:
    low, high = low / 1.2, high * 1.2
    decades = math.log10(high / low)
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    values: Sequence[float] = [
        digit * 10.0**power for power in powers for digit in ((1,) if decades > 2 else (1, 2, 5))
    ]
    if text is duration_text and high > 300 and decades > 1.5:
        # Powers of ten of a second make odd minutes and hours.
        values = _ROUND_TIMES_S
    values = [value for value in values if low <= value <= high]
    if len(values) < 2:
        return Axis(low, high, linear_axis(low, high, text, most=4).ticks, label, log=True)
    return Axis(low, high, [(value, text(value)) for value in values[:: math.ceil(len(values) / 6)]], label, log=True)


def elapsed_axis(duration_s: float) -> Axis:
    """Seconds from a start that has no date."""
    unit = next((name for name, length in _UNITS_S.items() if duration_s >= 2 * length), "microseconds")
    ticks = linear_axis(0, duration_s / _UNITS_S[unit], figures, most=_MOST_TICKS).ticks
    return Axis(
        0, duration_s, [(value * _UNITS_S[unit], text) for value, text in ticks], f"Time from the start, in {unit}"
    )


def date_axis(start: dt.datetime, duration_s: float, label: str = "") -> Axis:
    """Seconds from `start`, with ticks at round times of its zone."""
    if duration_s < 3 * _CLOCK_STEPS_S[0]:
        return elapsed_axis(duration_s)
    midnight, least_s = start.replace(hour=0, minute=0, second=0, microsecond=0), duration_s / _MOST_TICKS
    if least_s <= _CLOCK_STEPS_S[-2]:
        step_s = next(step for step in _CLOCK_STEPS_S if step >= least_s)
        first = int((start - midnight).total_seconds() // step_s)
        times = [midnight + dt.timedelta(seconds=step_s * count) for count in range(first, first + _MOST_TICKS + 2)]
        texts = [f"{time:%H:%M}" if time.hour or time.minute else f"{time.day} {time:%b}" for time in times]
    elif least_s <= _DAY_STEPS[-1] * DAY_S:
        days = next(step for step in _DAY_STEPS if step * DAY_S >= least_s)
        first = -start.weekday() if days >= 7 else 0
        times = [midnight + dt.timedelta(first + days * count) for count in range(_MOST_TICKS + 2)]
        texts = [f"{time.day} {time:%b}" for time in times]
    else:
        months = next((step for step in _MONTH_STEPS if step * 30.5 * DAY_S >= least_s), _MONTH_STEPS[-1])
        first = (12 * start.year + start.month - 1) // months * months
        counts = range(first, first + months * (_MOST_TICKS + 2), months)
        times = [midnight.replace(year=count // 12, month=count % 12 + 1, day=1) for count in counts]
        texts = [f"{time:%Y}" if months >= 12 else f"{time:%b %Y}" for time in times]
    ticks = [(time.timestamp() - start.timestamp(), text) for time, text in zip(times, texts, strict=True)]
    return Axis(0, duration_s, [tick for tick in ticks if 0 <= tick[0] <= duration_s], label)

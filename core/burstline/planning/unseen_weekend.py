"""Whether a weekend that a trace lacks may be busier than its weekdays.

Offices are quiet at weekends, and homes may be busier. Traffic from homes builds up through the day and peaks late,
which shows in any time zone. The rule is our own.
"""

import numpy as np

from burstline.arrays import Floats
from burstline.planning.days import Days
from burstline.planning.weekends import SATURDAY_AND_SUNDAY

BUSIER_SD = 0.06
"""Of the half-normal logarithm by which a busier weekend raises the need."""
_LATE_HOURS, _CHANCES = (0.5, 1.0), (0.0, 0.5)
_PEAK_POWER = 6


def chance_of_busier_weekend(days: Days, profile: Floats) -> float:
    """0 if a weekend was measured. `profile` has a row for each day of the week."""
    if days.weekend or np.isin(days.weekdays[np.isfinite(days.levels)], SATURDAY_AND_SUNDAY).any():
        return 0.0
    return float(np.interp(_lateness_hours(profile.mean(axis=0)), _LATE_HOURS, _CHANCES))


def _lateness_hours(day: Floats) -> float:
    """From the middle of the day's traffic to the middle of its peak, round the clock."""
    above, clock = day - day.min(), np.exp(2j * np.pi * np.arange(day.size) / day.size)
    return float(np.angle((above**_PEAK_POWER @ clock) * np.conj(above @ clock))) * 12 / np.pi

"""Whether rare transfers keep to a time of day, though they are too few to show a daily cycle.

The days are laid over each other, and transfers that then coincide are counted against chance. The rule is our own.
"""

import numpy as np
from scipy.special import gammainc

from burstline.arrays import Floats, Ints
from burstline.times import DAY_S

_CHANCE = 0.005


def crowding(slots: Floats, busy_over: float, lengths: Ints, slot_s: float) -> float:
    """How many times as often as at random the transfers of two sources coincide; 1 unless that is plain."""
    per_day = round(DAY_S / slot_s)
    if not 1 < per_day < slots.size:
        return 1.0
    busy_slots, missing = np.flatnonzero(slots > busy_over), np.flatnonzero(np.isnan(slots))
    # Transfers can be seen only at the times of day that were measured.
    measured = slots.size // per_day + (np.arange(per_day) < slots.size % per_day)
    measured -= np.bincount(missing % per_day, minlength=per_day)
    meeting = float(measured @ measured) / float(measured.sum()) ** 2
    days, squares = np.bincount(busy_slots % per_day), float(lengths @ lengths)
    shared, expected = float(days @ (days - 1)) / 2, (busy_slots.size**2 - squares) / 2 * meeting
    # Two transfers that meet share many slots, and count once.
    length = squares / busy_slots.size
    return (
        shared / expected if 0 < expected < shared and gammainc(shared / length, expected / length) < _CHANCE else 1.0
    )

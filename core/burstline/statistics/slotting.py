"""Default units, slot lengths and grids of scales."""

import math
from typing import Protocol

import numpy as np

from burstline.arrays import Ints
from burstline.errors import InputError
from burstline.traces import SlotSeries, Trace, Unit

PACKETS_PER_SLOT = 10
_FEW_SLOTS, _MANY_SLOTS = 2048, 1 << 20


class HasPacketRate(Protocol):
    @property
    def packet_rate_pps(self) -> float | None: ...


def default_unit(source: HasPacketRate) -> Unit:
    """What a series was measured in; for a packet trace or a model, packets where there are packets."""
    if isinstance(source, SlotSeries):
        return source.unit
    return "bytes" if source.packet_rate_pps is None else "packets"


def round_slot_s(least_s: float) -> float:
    """The first of 1, 2 and 5 times a power of ten that is at least `least_s`, and at least a nanosecond."""
    least_s = max(least_s, 1e-9)
    power = math.floor(math.log10(least_s))
    return next(slot for digit in (1, 2, 5, 10) if (slot := float(f"{digit}e{power}")) >= least_s * (1 - 1e-9))


def default_slot_s(trace: Trace) -> float:
    """A series' own slot. For packets, about ten to a slot: fewer in a short trace, more in a very long one."""
    if isinstance(trace, SlotSeries):
        return trace.slot_s
    require_duration(trace)
    slots = min(max(trace.packets / PACKETS_PER_SLOT, _FEW_SLOTS), trace.packets, _MANY_SLOTS)
    return min(round_slot_s(trace.duration_s / slots), trace.duration_s)


def require_duration(trace: Trace) -> None:
    if not trace.duration_s:
        raise InputError("The trace lasts no time: all its packets come at one instant. Check its time column.")


def slot_series(trace: Trace, slot_s: float | None = None, unit: Unit | None = None) -> SlotSeries:
    """The trace as totals per slot, with the defaults for what is not given."""
    require_duration(trace)
    return trace.slotted(slot_s or default_slot_s(trace), unit or default_unit(trace))


def log_spaced(low: int, high: int, per_octave: int = 2) -> Ints:
    """Distinct whole numbers from `low` (1 or more) to at most `high`, evenly spaced in their logarithm."""
    if high < low:
        return np.empty(0, dtype=np.int64)
    steps = np.arange(math.floor(per_octave * math.log2(high / low) + 1e-9) + 1)
    return np.unique(np.rint(low * 2.0 ** (steps / per_octave)).astype(np.int64))

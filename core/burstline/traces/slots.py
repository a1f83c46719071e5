"""Traffic known only as a total per time slot."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from burstline.arrays import Floats
from burstline.errors import InputError

Unit = Literal["packets", "bytes"]

MAX_SLOTS = 50_000_000
NEEDS_PACKET_BYTES = (
    "This question is in bytes, and the traffic has no packet sizes. "
    "Give `packet_bytes` when you upload the trace or define the model."
)


@dataclass(frozen=True, eq=False)
class SlotSeries:
    """Packets or bytes in each of a run of equal slots. NaN marks a slot that was not measured."""

    values: Floats
    slot_s: float
    unit: Unit
    start_ns: int = 0
    packet_bytes: int | None = None

    def __post_init__(self) -> None:
        values = np.ascontiguousarray(self.values, dtype=np.float64)
        object.__setattr__(self, "values", values)
        if not (math.isfinite(self.slot_s) and self.slot_s > 0):
            raise InputError(f"`slot_s` must be above 0, not {self.slot_s}.")
        if self.unit not in ("packets", "bytes"):
            raise InputError(f"`unit` must be 'packets' or 'bytes', not {self.unit!r}.")
        if values.ndim != 1 or np.isnan(values).all():
            raise InputError("A slot series needs a flat list with at least one measured value.")
        bad = np.flatnonzero((values < 0) | np.isinf(values))
        if bad.size:
            raise InputError(f"Slot {bad[0]} holds {values[bad[0]]}; traffic is finite and not negative.")

    @property
    def duration_s(self) -> float:
        return self.values.size * self.slot_s

    @property
    def missing_slots(self) -> int:
        return int(np.isnan(self.values).sum())

    def has(self, unit: Unit) -> bool:
        """Whether the series can be told in this unit."""
        return unit == self.unit or self.packet_bytes is not None

    def totals(self, unit: Unit) -> Floats:
        """Each slot's total in `unit`; NaN where it is missing."""
        if unit == self.unit:
            return self.values
        if self.packet_bytes is None:
            if unit == "bytes":
                raise InputError(NEEDS_PACKET_BYTES)
            raise InputError("This needs packet counts, and the series is in bytes. Give `packet_bytes`.")
        return self.values * self.packet_bytes if unit == "bytes" else self.values / self.packet_bytes

    @property
    def packet_rate_pps(self) -> float | None:
        return float(np.nanmean(self.totals("packets"))) / self.slot_s if self.has("packets") else None

    @property
    def mean_rate_bps(self) -> float | None:
        return 8 * float(np.nanmean(self.totals("bytes"))) / self.slot_s if self.has("bytes") else None

    def slotted(self, slot_s: float, unit: Unit) -> "SlotSeries":
        """The series in slots a whole number of times as long. One missing part leaves a slot missing."""
        factor = round(slot_s / self.slot_s)
        if factor < 1 or abs(factor * self.slot_s - slot_s) > 1e-9 * slot_s:
            raise InputError(f"`slot_s` must be a whole multiple of the series' own {self.slot_s:g} s.")
        slots = self.values.size // factor
        if slots == 0:
            raise InputError(f"`slot_s` is longer than the series, which lasts {self.duration_s:g} s.")
        totals = self.totals(unit)[: slots * factor].reshape(slots, factor).sum(axis=1)
        return replace(self, values=totals, slot_s=slot_s, unit=unit)

    def window(self, start_s: float = 0.0, end_s: float | None = None) -> "SlotSeries":
        """The slots that lie wholly between two times, in seconds from the series' start."""
        end_s = self.duration_s if end_s is None else min(end_s, self.duration_s)
        first = math.ceil(min(max(start_s, 0.0), self.duration_s) / self.slot_s - 1e-9)
        values = self.values[first : max(math.floor(end_s / self.slot_s + 1e-9), 0)]
        if np.isnan(values).all():
            raise InputError(f"The window holds no measured slot; the series lasts {self.duration_s:g} s.")
        return replace(self, values=values, start_ns=self.start_ns + round(first * self.slot_s * 1e9))

"""Traffic known only as a total per time slot."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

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
    """Packets or bytes in each of a run of equal slots.

    Parameters
    ----------
    values
        Each slot's total, not its rate. NaN marks a slot that was not measured.
    slot_s, unit
        The slots' length, and `packets` or `bytes`.
    start_ns
        When the first slot starts, in nanoseconds since 1970 (UTC).
    packet_bytes
        The size of every packet, with which the series can be told in the other unit.

    Raises
    ------
    InputError
        If no slot was measured, a value is negative or infinite, or the length or the unit is wrong.

    Examples
    --------
    >>> import burstline
    >>> series = burstline.SlotSeries([3e9, float("nan"), 6e9], 300, "bytes")
    >>> series.mean_rate_bps, series.missing_slots
    (120000000.0, 1)
    """

    values: Floats
    slot_s: float
    unit: Unit
    start_ns: int = 0
    packet_bytes: int | None = None

    if TYPE_CHECKING:
        # The field is an array, and the argument may be a list.
        def __init__(
            self, values: ArrayLike, slot_s: float, unit: Unit, start_ns: int = 0, packet_bytes: int | None = None
        ) -> None: ...

    def __post_init__(self) -> None:
        values = np.ascontiguousarray(self.values, dtype=np.float64)
        object.__setattr__(self, "values", values)
        if not (math.isfinite(self.slot_s) and self.slot_s > 0):
            raise InputError(f"`slot_s` must be above 0, not {self.slot_s}.")
        if self.unit not in ("packets", "bytes"):
            raise InputError(f"`unit` must be 'packets' or 'bytes', not {self.unit!r}.")
        if values.ndim != 1 or math.isnan(highest := np.fmax.reduce(values, initial=math.nan)):
            raise InputError("A slot series needs a flat list with at least one measured value.")
        if highest == math.inf or np.fmin.reduce(values) < 0:
            bad = np.flatnonzero((values < 0) | np.isinf(values))
            raise InputError(f"Slot {bad[0]} holds {values[bad[0]]}; traffic is finite and not negative.")

    @property
    def duration_s(self) -> float:
        """Of all the slots, missing ones included."""
        return self.values.size * self.slot_s

    @property
    def missing_slots(self) -> int:
        """How many were not measured."""
        return int(np.count_nonzero(np.isnan(self.values)))

    def has(self, unit: Unit) -> bool:
        """Whether the series can be told in a unit.

        Parameters
        ----------
        unit
            `packets` or `bytes`.

        Returns
        -------
        bool

        Examples
        --------
        >>> import burstline
        >>> burstline.SlotSeries([10, 30], 300, "packets").has("bytes")
        False
        """
        return unit == self.unit or self.packet_bytes is not None

    def totals(self, unit: Unit) -> Floats:
        """Each slot's total in a unit.

        Parameters
        ----------
        unit
            `packets` or `bytes`.

        Returns
        -------
        ndarray
            NaN where a slot is missing.

        Raises
        ------
        InputError
            If that is the other unit, and the series has no `packet_bytes`.

        Examples
        --------
        >>> import burstline
        >>> series = burstline.SlotSeries([10, 30, 20, 60], 300, "packets", packet_bytes=1000)
        >>> series.totals("bytes").tolist()
        [10000.0, 30000.0, 20000.0, 60000.0]
        """
        if unit == self.unit:
            return self.values
        if self.packet_bytes is None:
            if unit == "bytes":
                raise InputError(NEEDS_PACKET_BYTES)
            raise InputError("This needs packet counts, and the series is in bytes. Give `packet_bytes`.")
        return self.values * self.packet_bytes if unit == "bytes" else self.values / self.packet_bytes

    @property
    def packet_rate_pps(self) -> float | None:
        """Over the measured slots. None for bytes with no `packet_bytes`."""
        return _mean(self.totals("packets")) / self.slot_s if self.has("packets") else None

    @property
    def mean_rate_bps(self) -> float | None:
        """Over the measured slots. None for packets with no `packet_bytes`."""
        return 8 * _mean(self.totals("bytes")) / self.slot_s if self.has("bytes") else None

    def slotted(self, slot_s: float, unit: Unit) -> "SlotSeries":
        """The series in longer slots.

        Parameters
        ----------
        slot_s, unit
            A whole multiple of its own slot, and `packets` or `bytes`.

        Returns
        -------
        SlotSeries
            One missing part leaves a slot missing.

        Raises
        ------
        InputError
            If the slot is no such multiple or is longer than the series, or the series cannot be told in `unit`.

        Examples
        --------
        >>> import burstline
        >>> series = burstline.SlotSeries([10, 30, 20, 60], 300, "packets", packet_bytes=1000)
        >>> series.slotted(600, "packets").values.tolist()
        [40.0, 80.0]
        """
        factor = round(slot_s / self.slot_s)
        if factor < 1 or abs(factor * self.slot_s - slot_s) > 1e-9 * slot_s:
            raise InputError(f"`slot_s` must be a whole multiple of the series' own {self.slot_s:g} s.")
        slots = self.values.size // factor
        if slots == 0:
            raise InputError(f"`slot_s` is longer than the series, which lasts {self.duration_s:g} s.")
        totals = self.totals(unit)[: slots * factor]
        totals = totals.reshape(slots, factor).sum(axis=1) if factor > 1 else totals.copy()
        return replace(self, values=totals, slot_s=slot_s, unit=unit)

    def window(self, start_s: float = 0.0, end_s: float | None = None) -> "SlotSeries":
        """The slots that lie wholly between two times.

        Parameters
        ----------
        start_s, end_s
            In seconds from the series' start.

        Returns
        -------
        SlotSeries

        Raises
        ------
        InputError
            If the window holds no measured slot.

        Examples
        --------
        >>> import burstline
        >>> series = burstline.SlotSeries([10, 30, 20, 60], 300, "packets", packet_bytes=1000)
        >>> series.window(100, 900).values.tolist()
        [30.0, 20.0]
        """
        end_s = self.duration_s if end_s is None else min(end_s, self.duration_s)
        first = math.ceil(min(max(start_s, 0.0), self.duration_s) / self.slot_s - 1e-9)
        values = self.values[first : max(math.floor(end_s / self.slot_s + 1e-9), 0)]
        if np.isnan(values).all():
            raise InputError(f"The window holds no measured slot; the series lasts {self.duration_s:g} s.")
        return replace(self, values=values, start_ns=self.start_ns + round(first * self.slot_s * 1e9))


def _mean(totals: Floats) -> float:
    """Of the measured slots. `nanmean` takes several times as long."""
    missing = np.isnan(totals)
    return float((totals[~missing] if missing.any() else totals).mean())

"""Observations as a sequence of symbols, so that an E-step computes one matrix for each symbol and looks it up."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from burstline.arrays import Floats, Ints
from burstline.traces.packets import BLOCK_PACKETS

Codes = NDArray[np.uint16]

_CODES = 1 << 16
_STRETCHES = 32


@dataclass(frozen=True, eq=False)
class Symbols:
    """Observation i stands at `values[sequence[i]]`. The values rise; a last one of NaN means "not measured"."""

    sequence: Codes
    values: Floats

    @classmethod
    def binned(cls, blocks: Iterable[Floats], length: int, bin_of: Callable[[Floats], Ints]) -> "Symbols":
        """One symbol for each bin in use. It stands at the mean of its members, which keeps the total."""
        sequence, done = np.empty(length, np.uint16), 0
        members, totals = np.zeros(_CODES), np.zeros(_CODES)
        for block in blocks:
            bins = bin_of(block)
            sequence[done : done + block.size] = bins
            members += np.bincount(bins, minlength=_CODES)
            totals += np.bincount(bins, block, _CODES)
            done += block.size
        return cls._without_unused(sequence, totals / np.maximum(members, 1), members > 0)

    @classmethod
    def _without_unused(cls, sequence: Codes, values: Floats, used: NDArray[np.bool_]) -> "Symbols":
        renumbered = (np.cumsum(used) - 1).astype(np.uint16)
        for start in range(0, sequence.size, BLOCK_PACKETS):
            block = sequence[start : start + BLOCK_PACKETS]
            block[:] = renumbered[block]
        return cls(sequence, values[used])

    def __len__(self) -> int:
        return self.sequence.size

    @cached_property
    def members(self) -> Ints:
        """How often each symbol occurs."""
        members = np.zeros(self.values.size, np.int64)
        for start in range(0, len(self), BLOCK_PACKETS):
            members += np.bincount(self.sequence[start : start + BLOCK_PACKETS], minlength=members.size)
        return members

    @cached_property
    def observations(self) -> int:
        return int(self.members[~np.isnan(self.values)].sum())

    @cached_property
    def total(self) -> float:
        return float(np.nansum(self.members * self.values))

    @property
    def squared_variation(self) -> float:
        """The variance over the square of the mean: 1 for Poisson's gaps."""
        return float(np.nansum(self.members * self.values**2)) * self.observations / self.total**2 - 1

    def stretches(self, length: int) -> Ints:
        """About `length` positions, in runs whose means are spread evenly in rank, so the extremes are among them."""
        if len(self) <= length:
            return np.arange(len(self))
        run = length // _STRETCHES
        firsts = np.minimum(np.arange(0, len(self), run), len(self) - run)
        values = np.nan_to_num(self.values, nan=self.total / self.observations)
        ranked = firsts[np.argsort([values[self.sequence[first : first + run]].sum() for first in firsts])]
        chosen = ranked[np.linspace(0, ranked.size - 1, _STRETCHES).round().astype(np.int64)]
        return np.unique(chosen[:, None] + np.arange(run))

    def at(self, positions: Ints) -> "Symbols":
        sequence = self.sequence[positions]
        return self._without_unused(sequence, self.values, np.bincount(sequence, minlength=self.values.size) > 0)

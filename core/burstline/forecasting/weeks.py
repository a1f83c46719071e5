"""A history cut into weeks that count back from its end, each sorted once so that every percentile is cheap."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from burstline.arrays import Floats, Ints, kernel
from burstline.times import WEEK_S

Singles = NDArray[np.float32]

PERCENTILE = 0.95
WINDOW_WEEKS = 4
"""The percentile that is forecast is taken over this many weeks."""
_DIGITS = 2048


@dataclass(frozen=True)
class Weeks:
    """Week `w` is the slots `edges[w]:edges[w + 1]`. The rates that count are `ranked[starts[w]:stops[w]]`, rising."""

    edges: Ints
    ranked: Singles
    starts: Ints
    stops: Ints

    @property
    def counts(self) -> Ints:
        return self.stops - self.starts

    def quantile(self, share: float, weeks: int = 1) -> Floats:
        """Over the `weeks` that end with each week, by the rule of `numpy.quantile`; NaN where nothing counts."""
        return _merged_quantiles(self.ranked, self.starts, self.stops, share, weeks)

    def at_most(self, limits: Floats) -> Ints:
        """For each week, the place in `ranked` after its last rate within that week's limit."""
        return _places(self.ranked, self.starts, self.stops, limits)


def sorted_weeks(totals: Floats, slot_s: float, bps_per_total: float) -> Weeks:
    """The oldest week may be a part of one."""
    weeks = math.ceil(totals.size * slot_s / WEEK_S - 1e-9)
    slots_back = np.floor(np.arange(weeks, -1, -1) * (WEEK_S / slot_s) + 1e-6).astype(np.int64)
    edges = np.maximum(totals.size - slots_back, 0)
    ranked = np.multiply(totals, bps_per_total, out=np.empty(totals.size, np.float32), casting="same_kind")
    _radix_sort(ranked.view(np.uint32), edges)
    return Weeks(edges, ranked, edges[:-1], _places(ranked, edges[:-1], edges[1:], np.full(weeks, np.inf)))


@kernel
def _radix_sort(bits: NDArray[np.uint32], edges: Ints) -> None:
    """Sorts each week of single floats to four digits, which is plenty for a trend, in a third of NumPy's time.

    Without their signs, floats are in the order of their bits, with NaN last. Two passes of 11 bits take the exponent
    and 14 bits of the fraction.
    """
    # Weeks differ by a slot at most, but for a short first one.
    spare, places = np.empty(edges[-1] - edges[-2] + 1, np.uint32), np.empty((2, _DIGITS), np.uint32)
    for week in range(edges.size - 1):
        values = bits[edges[week] : edges[week + 1]]
        places[:] = 0
        for value in values:
            places[0, (value >> 9) % _DIGITS] += 1
            places[1, (value >> 20) % _DIGITS] += 1
        low = high = 0
        for digit in range(_DIGITS):
            places[0, digit], low = low, low + places[0, digit]
            places[1, digit], high = high, high + places[1, digit]
        for value in values:
            spare[places[0, (value >> 9) % _DIGITS]] = value & 0x7FFFFFFF
            places[0, (value >> 9) % _DIGITS] += 1
        for value in spare[: values.size]:
            values[places[1, value >> 20]] = value
            places[1, value >> 20] += 1


@kernel
def _places(ranked: Singles, starts: Ints, stops: Ints, limits: Floats) -> Ints:
    places = np.empty_like(starts)
    for week in range(starts.size):
        low, high = starts[week], stops[week]
        while low < high:
            middle = (low + high) // 2
            if ranked[middle] <= limits[week]:
                low = middle + 1
            else:
                high = middle
        places[week] = low
    return places


@kernel
def _merged_quantiles(ranked: Singles, starts: Ints, stops: Ints, share: float, weeks: int) -> Floats:
    """Discards from the tops of the weeks down to the quantile, in strides too short to pass it."""
    found, tops = np.empty(starts.size), np.empty_like(stops)
    for last in range(starts.size):
        first, count = max(last - weeks + 1, 0), 0
        for week in range(first, last + 1):
            tops[week] = stops[week]
            count += stops[week] - starts[week]
        place = share * (count - 1)
        below = above = np.nan
        left = count - int(place) if count else 0
        while left:
            stride = max((left - 1) // weeks, 1)
            above, below, highest = below, -1.0, first
            for week in range(first, last + 1):
                if tops[week] > starts[week] and ranked[max(tops[week] - stride, starts[week])] > below:
                    below, highest = np.float64(ranked[max(tops[week] - stride, starts[week])]), week
            stride = min(stride, tops[highest] - starts[highest])
            tops[highest], left = tops[highest] - stride, left - stride
        found[last] = below if np.isnan(above) else below + (place - int(place)) * (above - below)
    return found

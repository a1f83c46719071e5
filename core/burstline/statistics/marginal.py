"""The distribution of one slot's total."""

import math

import numpy as np

from burstline.arrays import Floats
from burstline.record import Record
from burstline.statistics.missing import centred, is_constant, measured

QUANTILES = (0.01, 0.05, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99, 0.999)
_MOST_BINS = 128


class Marginal(Record):
    """The distribution of the total in one slot."""

    mean: float
    variance: float
    skewness: float | None
    """Null for a constant series."""
    min: float
    max: float
    quantiles: dict[str, float]
    """Keyed by the share of slots at or below the value, such as "0.95"."""
    bin_edges: list[float]
    """A bin runs from one edge up to but not including the next. Whole totals get whole edges."""
    probabilities: list[float]
    """The share of slots in each bin."""


def marginal(values: Floats) -> Marginal:
    values = measured(values)
    deviations = centred(values)
    variance = float(np.mean(deviations**2))
    edges = _bin_edges(values)
    return Marginal(
        mean=values.mean(),
        variance=variance,
        skewness=np.mean((deviations / math.sqrt(variance)) ** 3) if variance else None,
        min=values.min(),
        max=values.max(),
        quantiles=dict(zip(map(str, QUANTILES), np.quantile(values, QUANTILES, method="inverted_cdf"), strict=True)),
        bin_edges=edges.tolist(),
        probabilities=(np.histogram(values, edges)[0] / values.size).tolist(),
    )


def _bin_edges(values: Floats) -> Floats:
    low, high = float(values.min()), float(values.max())
    if is_constant(values):
        return np.array([low, high + max(1.0, high * 1e-9)])
    if (values == np.floor(values)).all():
        # Bins that hold unequal numbers of whole values would show a comb that is not in the traffic.
        width = float(math.ceil((high - low + 1) / _MOST_BINS))
        return low + width * np.arange((high - low) // width + 2)
    return np.linspace(low, np.nextafter(high, np.inf), _MOST_BINS + 1)


def share_above(values: Floats, levels: Floats) -> Floats:
    """The share of the measured slots that hold more than each level."""
    ordered = np.sort(measured(values))
    return 1 - np.searchsorted(ordered, levels, side="right") / ordered.size


def kolmogorov_distance(first: Floats, second: Floats) -> float:
    """The widest gap between the distribution functions of two samples."""
    levels = np.union1d(measured(first), measured(second))
    return float(np.abs(share_above(first, levels) - share_above(second, levels)).max())

"""Quantiles of what was measured. They equal those of NumPy's `nan` functions, which take several times as long."""

import math
from typing import Literal

import numpy as np

from burstline.arrays import Floats


def quantile(values: Floats, share: float, method: Literal["linear", "lower", "inverted_cdf"] = "linear") -> float:
    """Of an array that holds at least one number. Selection is vectorised only when it is for a single rank."""
    count = values.size - np.count_nonzero(np.isnan(values))
    place = max(math.ceil(share * count) - 1, 0) if method == "inverted_cdf" else share * (count - 1)
    rank = math.floor(place)
    parted = np.partition(values, rank, axis=None)
    if method == "lower" or place == rank:
        return float(parted[rank])
    return float(parted[rank] + (place - rank) * (np.fmin.reduce(parted[rank + 1 :]) - parted[rank]))


def row_medians(table: Floats) -> Floats:
    """NaN for a row in which nothing was measured."""
    ranked, rows, counts = np.sort(table, axis=1), np.arange(len(table)), np.count_nonzero(~np.isnan(table), axis=1)
    return (ranked[rows, (counts - 1) // 2] + ranked[rows, counts // 2]) / 2

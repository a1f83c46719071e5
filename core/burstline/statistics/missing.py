"""Series with slots that were not measured, which are NaN."""

import numpy as np

from burstline.arrays import Floats

MAX_MISSING_SHARE = 0.2
"""A block or a wavelet coefficient that rests on more missing slots than this is left out."""


def measured(values: Floats) -> Floats:
    missing = np.isnan(values)
    return values[~missing] if missing.any() else values


def is_constant(values: Floats) -> bool:
    """Whether the measured slots differ by rounding at most."""
    low, high = np.nanmin(values), np.nanmax(values)
    return bool(high - low <= 1e-12 * max(abs(low), abs(high)))


def centred(values: Floats) -> Floats:
    """Each slot less the mean; exactly 0 throughout a constant series."""
    return values * 0.0 if is_constant(values) else values - measured(values).mean()


def bridged(values: Floats) -> Floats:
    """The series with a straight line across each gap."""
    missing = np.isnan(values)
    if not missing.any():
        return values
    filled = values.copy()
    filled[missing] = np.interp(np.flatnonzero(missing), np.flatnonzero(~missing), values[~missing])
    return filled


def block_means(values: Floats, width: int) -> Floats:
    """The mean of the measured slots in each whole block of `width`; NaN where too many are missing."""
    if width == 1:
        return values.astype(np.float64)
    blocks = values[: values.size // width * width].reshape(-1, width)
    counts = width - np.isnan(blocks).sum(axis=1)
    enough = counts >= (1 - MAX_MISSING_SHARE) * width
    return np.where(enough, np.nansum(blocks, axis=1) / np.maximum(counts, 1), np.nan)

"""Months of slots as fewer than a hundred levels of load, each with its share of the traffic.

A level pools slots of neighbouring rank. Its rate is their mean by bytes, Σr² / Σr, and its share is Σr over that of
all slots. r is `totals`. The scheme is our own.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from burstline.arrays import Floats
from burstline.bursts.profile import BurstProfile
from burstline.errors import InputError
from burstline.queueing.sample_path.batched import measured_bytes
from burstline.traces import SlotSeries

NEEDS_SERIES = (
    "A capture of bursts goes with a series of counters or flow records. "
    "Packets and models have bursts of their own, so leave it out."
)

_RANK_STEP, _WIDEST_SHARE = 0.2, 0.025
_USUAL_SDS = 2.5


class Levels(NamedTuple):
    rates_bps: Floats
    """From the highest down."""
    shares: Floats
    slot_s: float


def require_series(source: object) -> SlotSeries:
    if not isinstance(source, SlotSeries):
        raise InputError(NEEDS_SERIES)
    return source


def check_finer(capture_slot_s: float | None, series_slot_s: float) -> None:
    if (capture_slot_s or 0.0) >= series_slot_s:
        raise InputError(
            f"The capture of bursts has slots of {capture_slot_s:g} s, so it shows nothing within the series' slots "
            f"of {series_slot_s:g} s. Capture packets, or byte counts of about a millisecond."
        )


def series_in_bytes(profile: BurstProfile, series: SlotSeries, growth: float) -> SlotSeries:
    """The series after growth. Where it has no packet size of its own, the capture's serves."""
    require_series(series)
    if not 0 < growth < np.inf:
        raise InputError(f"`growth` must be a factor above 0, not {growth:g}.")
    check_finer(profile.capture.slot_s, series.slot_s)
    if not series.has("bytes") and profile.capture.mean_packet_bytes:
        totals = series.values * profile.capture.mean_packet_bytes
    else:
        totals = series.totals("bytes")
    if not (totals > 0).any():
        raise InputError("The traffic carries no bytes, so there is no capacity to size.")
    return replace(series, values=totals * growth, unit="bytes")


def load_levels(profile: BurstProfile, series: SlotSeries) -> Levels:
    """The busiest slots are a level each, and the rest are pooled ever more widely by rank."""
    totals = np.sort(_beyond_capture(profile, measured_bytes(series), series.slot_s))
    totals = totals[np.searchsorted(totals, 1e-12 * totals[-1], side="right") :]
    ranks = [0]
    while ranks[-1] < totals.size:
        ranks.append(ranks[-1] + max(int(min(_RANK_STEP * ranks[-1], _WIDEST_SHARE * totals.size)), 1))
    firsts = np.maximum(totals.size - np.array(ranks[:0:-1]), 0)
    sums = np.add.reduceat(totals, firsts)[::-1]
    squares = np.add.reduceat(np.square(totals, out=totals), firsts)[::-1]
    return Levels(squares / sums * (8 / series.slot_s), sums / sums.sum(), series.slot_s)


def _beyond_capture(profile: BurstProfile, totals: Floats, slot_s: float) -> Floats:
    """Where the capture spans several slots, the series keeps only the swings that the capture does not also hold."""
    slots = min(round(profile.capture.duration_s / slot_s), totals.size)
    if slots < 2:
        return totals
    smooth = np.maximum(uniform_filter1d(totals, slots, mode="reflect"), 0.0)
    edges = np.linspace(0, profile.loads.size, min(round(profile.capture.duration_s / slot_s), profile.loads.size) + 1)
    carried = np.interp(edges, np.arange(profile.loads.size + 1), np.append(0.0, np.cumsum(profile.loads)))
    held, swings = np.var(np.diff(carried) / edges[1]), np.sum((totals - smooth) ** 2) / np.sum(smooth**2)
    kept = smooth + np.sqrt(1 - held / swings) * (totals - smooth) if swings > held else smooth
    # A rare spike adds little to the variance, and yet is none of the capture's.
    return np.maximum(kept, totals - _USUAL_SDS * np.sqrt(held) * smooth)

"""Samples of a model as counts per slot, and how near a fit comes to that model."""

import numpy as np
import pytest

from burstline.statistics.marginal import kolmogorov_distance
from burstline.traces import SlotSeries


def counts_of(model, slot_s, slots, seed=0):
    return SlotSeries(model.slot_totals(slot_s, slots, np.random.default_rng(seed), "packets"), slot_s, "packets")


def assert_recovers(fitted, true, slot_s, *, widths=(1, 3, 10, 30, 100, 300), variance=0.1, distance=0.03):
    assert fitted.packet_rate_pps == pytest.approx(true.packet_rate_pps, rel=0.02)
    times_s = slot_s * np.array(widths)
    assert fitted.variance_time(times_s) == pytest.approx(true.variance_time(times_s), rel=variance)
    samples = (counts_of(model, slot_s, 100_000, seed=1).values for model in (fitted, true))
    assert kolmogorov_distance(*samples) < distance

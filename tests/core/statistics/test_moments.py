import numpy as np
import pytest
from scipy import signal, stats

from burstline.statistics.autocovariance import autocovariance
from burstline.statistics.marginal import kolmogorov_distance, marginal
from burstline.statistics.slotting import default_slot_s, log_spaced, round_slot_s
from burstline.statistics.variance_time import variance_time
from burstline.traces import PacketTrace


def autoregression(slots, missing_share=0.0):
    """Mean 100, and the autocovariance 0.8^k / 0.36."""
    rng = np.random.default_rng(0)
    values = 100 + signal.lfilter([1], [1, -0.8], rng.standard_normal(slots))
    return np.where(rng.random(slots) < missing_share, np.nan, values)


def test_autocovariance_is_the_direct_sum():
    values = autoregression(500)
    centred = values - values.mean()
    assert autocovariance(values, 40) == pytest.approx(np.correlate(centred, centred, "full")[499:540] / 500)


@pytest.mark.parametrize("missing_share", [0.0, 0.05])
def test_moments_match_the_closed_form_whether_or_not_slots_are_missing(missing_share):
    values, exact = autoregression(200_000, missing_share), 0.8 ** np.arange(100) / 0.36
    assert autocovariance(values, 10) == pytest.approx(exact[:11], abs=0.05)
    widths = np.array([1, 3, 10, 100])
    variances = [exact[np.abs(np.subtract.outer(range(width), range(width)))].sum() for width in widths]
    assert variance_time(values, widths) == pytest.approx(variances, rel=0.06)


def test_a_long_gap_is_not_taken_for_silence_or_for_a_ramp():
    values = autoregression(20_000)
    gapped = np.concatenate([values[:10_000], np.full(30_000, np.nan), values[10_000:]])
    widths = np.array([1, 10, 100])
    assert variance_time(gapped, widths) == pytest.approx(variance_time(values, widths), rel=0.02)


def test_marginal_of_poisson_counts():
    found = marginal(np.append(np.random.default_rng(0).poisson(4, 200_000), np.nan))
    assert (found.mean, found.variance, found.skewness) == pytest.approx((4, 4, 0.5), rel=0.03)
    assert found.quantiles["0.95"] == stats.poisson.ppf(0.95, 4)
    assert found.probabilities == pytest.approx(stats.poisson.pmf(found.bin_edges[:-1], 4), abs=0.003)


@pytest.mark.parametrize("values", [[3.0], [0.1] * 7, [0, 1e15], [0.5, 1.25, 9.0], [1e18, 1e18 + 1e7]])
def test_every_slot_falls_in_a_bin(values):
    found = marginal(np.array(values, dtype=float))
    assert sum(found.probabilities) == pytest.approx(1)
    assert found.bin_edges[0] <= min(values) <= max(values) < found.bin_edges[-1]


def test_kolmogorov_distance_agrees_with_scipy():
    rng = np.random.default_rng(0)
    first, second = rng.poisson(5, 300).astype(float), rng.poisson(6, 500).astype(float)
    assert kolmogorov_distance(first, second) == pytest.approx(stats.ks_2samp(first, second).statistic)


def test_default_slots_are_round_and_hold_about_ten_packets():
    assert [round_slot_s(each) for each in (0.011, 0.1, 3, 7000)] == [0.02, 0.1, 5, 10_000]
    assert default_slot_s(PacketTrace.from_seconds(np.arange(100_000) / 300)) == 0.05
    assert log_spaced(1, 17).tolist() == [1, 2, 3, 4, 6, 8, 11, 16]

import numpy as np
import pytest

from burstline.statistics.fgn import davies_harte, fgn_autocovariance, midpoint_displacement
from burstline.statistics.hurst import hurst, wavelet_hurst
from burstline.statistics.logscale import logscale, scaling_ranges


def noise(value, seed=0, slots=1 << 13):
    return davies_harte(value, slots, np.random.default_rng(seed))


@pytest.mark.parametrize("value", [0.2, 0.5, 0.95])
def test_davies_harte_has_the_exact_covariance(value):
    rng, lags = np.random.default_rng(0), np.arange(7.0)
    exact = ((lags + 1) ** (2 * value) - 2 * lags ** (2 * value) + np.abs(lags - 1) ** (2 * value)) / 2
    samples = np.array([davies_harte(value, 7, rng) for _ in range(10_000)])
    assert fgn_autocovariance(value, 7) == pytest.approx(exact)
    assert samples[:, 0] @ samples / len(samples) == pytest.approx(exact, abs=0.04)


def test_midpoint_displacement_has_the_exact_variance_in_aligned_blocks():
    rng = np.random.default_rng(0)
    samples = np.array([midpoint_displacement(0.8, 16, rng) for _ in range(4000)])
    for width in (1, 4, 16):
        assert np.mean(samples.reshape(-1, width).sum(axis=1) ** 2) == pytest.approx(width**1.6, rel=0.06)


@pytest.mark.parametrize("min_octave", [None, 1, 3])
@pytest.mark.parametrize("truth", [0.5, 0.7, 0.9])
def test_the_wavelet_estimate_is_unbiased_and_its_interval_covers(truth, min_octave):
    found = [wavelet_hurst(logscale(noise(truth, seed)), min_octave) for seed in range(100)]
    assert np.mean([each.value for each in found]) == pytest.approx(truth, abs=0.01)
    assert sum(each.low <= truth <= each.high for each in found) >= 88
    assert np.median([each.high - each.low for each in found]) < 0.12


@pytest.mark.parametrize("truth", [0.3, 0.6, 0.9])
def test_the_other_estimates_agree(truth):
    found = [hurst(noise(truth, seed)) for seed in range(20)]
    assert np.mean([each.whittle.value for each in found]) == pytest.approx(truth, abs=0.01)
    assert np.mean([each.variance_time.value for each in found]) == pytest.approx(truth, abs=0.02)
    assert sum(each.whittle.low <= truth <= each.whittle.high for each in found) >= 16


def test_white_noise_has_its_variance_in_every_octave():
    diagram = logscale(3 * noise(0.5))
    assert diagram.octaves[0] == 1
    assert diagram.coefficients[0] == pytest.approx(1 << 12, abs=3)
    assert (np.abs(diagram.log2_energy - np.log2(9)) < 3 * np.sqrt(diagram.variance)).all()
    assert len(scaling_ranges(diagram)) == 1


def test_a_smooth_trend_does_not_move_the_wavelet_estimate():
    values = noise(0.7)
    bent = values + 50 * np.linspace(-1, 1, values.size) ** 2
    assert hurst(bent).wavelet.value == pytest.approx(hurst(values).wavelet.value, abs=1e-6)


def test_the_fit_starts_above_the_scales_that_short_range_noise_rules():
    values = noise(0.9, slots=1 << 18) + 2 * noise(0.5, seed=1, slots=1 << 18)
    diagram = logscale(values)
    ranges = scaling_ranges(diagram)
    assert ranges[0].slope < 0.3 < 0.5 < ranges[-1].slope
    assert 0.8 < wavelet_hurst(diagram).value < 0.9
    assert wavelet_hurst(diagram, min_octave=1).value < 0.7


@pytest.mark.parametrize("missing", [np.random.default_rng(0).random(1 << 14) < 0.03, slice(3000, 7000)])
def test_missing_slots_barely_move_the_estimates(missing):
    values = 100 + noise(0.8, slots=1 << 14)
    values[missing] = np.nan
    assert [each.value for _, each in hurst(values)] == pytest.approx([0.8] * 3, abs=0.04)

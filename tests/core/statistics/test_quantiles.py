import numpy as np
import pytest

from burstline.statistics.quantiles import quantile, row_medians


@pytest.mark.parametrize("method", ["linear", "lower", "inverted_cdf"])
@pytest.mark.parametrize("size", [1, 2, 20, 101, 5000])
def test_a_quantile_is_that_of_numpy(size, method):
    rng = np.random.default_rng(size)
    values = rng.permutation(np.append(rng.exponential(30, size).round(), np.full(size // 2, np.nan)))
    for share in (0, 0.5, 0.95, 0.99, 1):
        assert quantile(values, share, method) == pytest.approx(np.nanquantile(values, share, method=method), rel=1e-14)


def test_the_median_of_a_row_leaves_out_what_is_missing():
    table = np.array([[3, 1, 2], [4, np.nan, 1], [np.nan, 7, np.nan], [np.nan] * 3])
    np.testing.assert_array_equal(row_medians(table), [2, 2.5, 7, np.nan])

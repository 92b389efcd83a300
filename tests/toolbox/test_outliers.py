import numpy as np
import pytest
from scipy.ndimage import median_filter
from support import mse, spiky

from unspike import outliers, study


def test_running_median_matches_scipy_inside():
    y = spiky(500).values
    np.testing.assert_array_equal(
        outliers.running_median(y, window=9).values[4:-4], median_filter(y, 9)[4:-4]
    )


@pytest.mark.parametrize(
    "method", [outliers.global_threshold, outliers.hampel, outliers.autoregressive]
)
def test_both_ends_infinity_and_nan(method):
    core = study.autoregression(400, seed=0)
    y = core.copy()
    y[[0, 150, 200, 201, 399]] = 60, np.inf, np.nan, -60, 60
    result = method(y)
    assert result.changed[[0, 150, 201, 399]].all()
    assert np.flatnonzero(np.isnan(result.values)).tolist() == [200]
    assert np.nanmax(abs(result.values - core)) < 6
    assert result.changed.mean() < 0.06


def test_fixed_limits():
    assert outliers.global_threshold([1, 0, 3, 9, 5], lower=1, upper=5).values.tolist() == [
        1,
        2,
        3,
        4,
        5,
    ]
    with pytest.raises(ValueError, match="threshold does not apply"):
        outliers.global_threshold([1, 2], lower=1, threshold=3)


def test_the_automatic_window_follows_the_signal():
    noise = np.random.default_rng(0).normal(size=2000)
    assert outliers.hampel(noise).settings["window"] == 31
    assert outliers.hampel(20 * np.sin(np.arange(2000) / 2) + noise).settings["window"] == 5


@pytest.mark.parametrize("offset", [0, 60])
@pytest.mark.parametrize("seed", range(3))
def test_algorithm_3_beats_the_running_median_on_bursts(seed, offset):
    core = study.autoregression(6000, [1.8, -0.95], seed=seed)
    data = study.contaminate(core, 0.03, sigma=30, mean=offset, block=10, seed=seed)
    result = outliers.autoregressive(data.values)
    best_median = min(
        mse(outliers.running_median(data.values, window=w).values, core) for w in (3, 5, 11, 21, 31)
    )
    assert 3 * mse(result.values, core) < best_median
    assert result.changed[data.outliers].mean() > 0.9
    assert result.changed[~data.outliers].mean() < 0.01

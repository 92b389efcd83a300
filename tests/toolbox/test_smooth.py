import numpy as np
import pytest
from scipy.stats import multivariate_normal
from support import mse

from unspike import smooth

RNG = np.random.default_rng(0)
WALK = RNG.normal(0, 1, 200_000).cumsum()
NOISE = RNG.normal(0, 3, 200_000)


def test_muths_constant_minimises_the_error():
    best = smooth.optimal_alpha(1, 9)
    errors = [
        mse(smooth.exponential(WALK + NOISE, alpha=best * f).values, WALK)
        for f in (0.5, 0.85, 1, 1.15, 2)
    ]
    assert np.argmin(errors) == 2
    assert errors[2] == pytest.approx(9 * best, rel=0.02)
    assert smooth.exponential(WALK + NOISE).settings["alpha"] == pytest.approx(best, rel=0.05)


def test_the_automatic_window_is_the_best():
    chosen = smooth.running_mean(WALK + NOISE).settings["window"]
    errors = [
        mse(smooth.running_mean(WALK + NOISE, window=chosen + d).values, WALK) for d in (-4, 0, 4)
    ]
    assert np.argmin(errors) == 1


def test_error_variances():
    for result, variance in (
        (smooth.running_mean(NOISE, window=9, noise_variance=9), 1),
        (smooth.exponential(NOISE, alpha=0.2, noise_variance=9), 9 * 0.2 / 1.8),
    ):
        assert result.sigma[1000] ** 2 == pytest.approx(variance)
        assert result.values.var() == pytest.approx(variance, rel=0.03)
        assert result.sigma[0] > result.sigma[1000]


def test_a_13_month_window_inverts_a_9_month_cycle():
    wave, gain = np.sin(2 * np.pi * np.arange(200) / 9), smooth.running_mean_gain(13, 9)
    assert gain < 0
    np.testing.assert_allclose(
        smooth.running_mean(wave, window=13).values[6:-6], gain * wave[6:-6], atol=1e-12
    )
    np.testing.assert_allclose(smooth.running_mean_gain(13, [13, 6.5, 1e9]), [0, 0, 1], atol=1e-12)


def test_missing_samples_are_skipped_and_a_huge_one_stays_local():
    np.testing.assert_allclose(
        smooth.running_mean([1, 3, np.nan, 5, 7, 9], window=3).values, [2, 2, 4, 6, 7, 8]
    )
    assert smooth.running_mean([1e30, 1, 2, 3, 4, 5, 6, 7], window=3).values[2:7].tolist() == [
        2,
        3,
        4,
        5,
        6,
    ]


@pytest.mark.parametrize("method", [smooth.exponential, smooth.running_mean])
@pytest.mark.parametrize("step", [0.1, 0.5, 2])
def test_the_bounds_hold_on_a_random_walk_with_gaps(method, step):
    walk = step * WALK[:20_000]
    result = method(np.where(np.arange(20_000) % 50 > 44, np.nan, walk + NOISE[:20_000]))
    known = ~np.isnan(result.values)
    assert np.mean((abs(result.values - walk) < 1.96 * result.sigma)[known]) == pytest.approx(
        0.95, abs=0.015
    )
    assert result.notes == ()


def test_the_variances_maximise_the_gaussian_likelihood():
    y = (WALK + NOISE)[:120]
    found, steps = smooth.identify_variances(y), np.diff(np.eye(120), axis=0)

    def likelihood(q, r):
        return multivariate_normal(cov=q * np.eye(119) + r * steps @ steps.T).logpdf(np.diff(y))

    best = likelihood(found.process, found.measurement)
    for a, b in ((0.98, 1), (1.02, 1), (1, 0.98), (1, 1.02)):
        assert likelihood(a * found.process, b * found.measurement) < best


def test_a_series_that_is_no_random_walk_is_called_so():
    t = np.arange(500)
    smooth_swings = smooth.exponential(np.sin(t / 10))
    assert "not a random walk" in smooth_swings.notes[0]
    assert "smooths nothing" in smooth_swings.notes[1]
    assert np.isnan(smooth_swings.sigma).all()
    assert "cycle" in smooth.running_mean(NOISE[:500] + 4 * np.sin(t / 2)).notes[0]
    assert "outliers" in smooth.exponential(NOISE[:500] + 60 * (t == 99)).notes[0]


def test_the_moment_estimator_solves_lags_one_and_two_and_skips_gaps():
    rng = np.random.default_rng(0)
    y = rng.normal(0, 2, 200_000).cumsum() + rng.normal(0, 3, 200_000)
    y[::7] = np.nan
    found = smooth.identify_variances(y, method="moments")
    assert (found.process, found.measurement) == pytest.approx((4, 9), rel=0.05)
    for lag in (1, 2):
        squares = np.nanmean((y[lag:] - y[:-lag]) ** 2)
        assert lag * found.process + 2 * found.measurement == pytest.approx(squares)


@pytest.mark.parametrize(("y", "expected"), [([1, -1] * 9, (0, 2)), (range(9), (1, 0))])
def test_neither_moment_estimate_is_negative(y, expected):
    found = smooth.identify_variances(y, method="moments")
    assert (found.process, found.measurement) == pytest.approx(expected)


def test_moments_need_neighbours():
    with pytest.raises(ValueError, match="two known samples in a row"):
        smooth.identify_variances([1, np.nan] * 9, method="moments")

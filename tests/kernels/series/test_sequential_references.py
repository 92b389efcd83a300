import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import median_filter
from scipy.signal import lfilter
from support import spiky

from unspike import outliers, predict, reference
from unspike._kernels.base import kriging
from unspike._kernels.series import sequential

SAMPLES = st.floats(-1e6, 1e6) | st.integers(-2, 2).map(float) | st.just(np.nan)


def autocovariance(coefficients, lags):
    response = lfilter([1], np.r_[1, -np.array(coefficients)], np.eye(1, 2000)[0])
    return np.correlate(response, response, "full")[1999 : 1999 + lags]


def assert_windows_match(rows, window):
    found = outliers.hampel(rows, window=window, axis=1)
    median, deviation = np.stack([reference.running_median(y, window // 2) for y in rows], axis=1)
    np.testing.assert_allclose(found.expected, median, rtol=1e-14, atol=1e-300)
    np.testing.assert_allclose(found.sigma, 1.482602218505602 * deviation, atol=1e-9)
    far = abs(rows - found.expected) > 3 * found.sigma
    np.testing.assert_array_equal(found.values, np.where(far, found.expected, rows))
    medians = outliers.running_median(rows, window=window, axis=1).values
    np.testing.assert_array_equal(medians, np.where(np.isnan(rows), rows, found.expected))


@given(st.lists(SAMPLES, min_size=1, max_size=60), st.integers(1, 12))
def test_running_median(instruction_set, y, half):
    assert_windows_match(np.array([y, y[::-1]]), 2 * half + 1)


@pytest.mark.parametrize("kind", ["plain", "ties", "gaps", "two levels"])
@pytest.mark.parametrize("window", [3, 5, 7, 9, 11, 13, 229, 231, 701])
def test_each_way_to_slide_a_window(instruction_set, window, kind):
    rng = np.random.default_rng(window)
    y = rng.normal(size=min(600 + 3 * window, 1500))
    if kind == "gaps":
        y[rng.integers(len(y), size=9)], y[40], y[300:560] = np.nan, -np.inf, np.nan
        y[40] = y[40] if np.isfinite(y[39]) else 0
    y = {"ties": y.round(), "two levels": y + 50 * (np.arange(len(y)) % 2)}.get(kind, y)
    assert_windows_match(y[None], window)


@pytest.mark.parametrize("window", [7, 31, 301])
def test_long_rows_are_cut_into_tasks_without_a_seam(window):
    rows, half = np.random.default_rng(0).standard_t(2, (3, 20_011)), window // 2
    found = outliers.hampel(rows, window=window, axis=1, threads=3)
    inside = [median_filter(y, window)[half:-half] for y in rows]
    np.testing.assert_array_equal(found.expected, np.pad(inside, [(0, 0), (half, half)], "edge"))
    alone = [outliers.hampel(y, window=window, threads=1).values for y in rows]
    np.testing.assert_array_equal(found.values, alone)


@given(st.lists(SAMPLES, min_size=1, max_size=60), st.integers(0, 9))
def test_running_mean(y, half):
    sequential.running_mean(half, np.array([y]), found := np.empty((1, len(y))))
    np.testing.assert_allclose(found[0], reference.running_mean(np.array(y), half), atol=1e-8)


@given(st.lists(SAMPLES, min_size=1, max_size=40), st.floats(0.01, 1))
def test_exponential_smoothing(y, alpha):
    y, alphas = np.array(y, float), np.array([alpha])
    sequential.exponential_means(alphas, y[None], means := np.empty((1, len(y))))
    np.testing.assert_allclose(
        np.r_[means, sequential.exponential_errors(y[None], alphas)[:, 0]],
        reference.exponential_smoothing(y, alpha),
        atol=1e-8,
    )


@given(st.integers(0, 999), st.sampled_from([[0.99], [1.2, -0.8], [0.3, 0.1, -0.4, 0.2]]))
def test_kalman_predictor(seed, coefficients):
    y = spiky(80, 0.1, seed).values
    y[[seed % 80, 7]] = np.nan, np.inf
    expected = reference.kalman_predictions(
        y, autocovariance(coefficients, len(coefficients) + 1), 2.5
    )
    found = predict.KalmanPredictor(coefficients).predict(np.r_[y, 0])
    np.testing.assert_allclose(found[1:], expected, atol=1e-6)


@pytest.mark.parametrize("lags", [1, 2, 3, 12])
def test_levinson_durbin(lags):
    gamma = autocovariance([0.5, -0.3, 0.2], lags) + np.eye(1, lags)[0]
    for found, expected in zip(
        kriging.levinson_durbin(gamma), reference.levinson_durbin(gamma), strict=True
    ):
        np.testing.assert_allclose(found, expected, atol=1e-12)


@given(
    st.lists(st.booleans(), min_size=8, max_size=70),
    st.sampled_from([[], [0.9], [1.2, -0.8], [0.3, 0.1, -0.4, 0.2]]),
)
def test_banded_interpolation(instruction_set, unknown, coefficients):
    unknown, y = np.array([*unknown[:3], False, *unknown[3:]]), spiky(len(unknown) + 1).values
    found = kriging.interpolate_ar(y, unknown.view("u1"), np.array(coefficients, float))
    expected = reference.interpolate_ar(y, unknown, autocovariance(coefficients, len(y)))
    np.testing.assert_allclose(found[0], expected[0], atol=1e-9)
    np.testing.assert_allclose(found[1], expected[1], atol=1e-9)


@pytest.mark.parametrize("block", [1, 2, 3, 6])
@pytest.mark.parametrize("coefficients", [[0.6], [0.01, 0.8], [0.75, -0.5], [0.4, 0.2, -0.3, 0.1]])
def test_minimax_predictor(block, coefficients):
    y = spiky(40, 0.2).values
    limits = np.array([predict.threshold_for(0.1, size) for size in range(1, block + 1)])
    expected = reference.minimax_predictions(y, autocovariance(coefficients, 41), limits)
    found = predict.Predictor(coefficients, block=block, contamination=0.1).predict(np.r_[y, 0])
    np.testing.assert_allclose(found[1:], expected, atol=1e-9)

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter
from support import spiky

from unspike import outliers, predict, reference
from unspike._kernels import kriging, sequential

SAMPLES = st.floats(-1e6, 1e6) | st.integers(-2, 2).map(float) | st.just(np.nan)


def autocovariance(coefficients, lags):
    response = lfilter([1], np.r_[1, -np.array(coefficients)], np.eye(1, 2000)[0])
    return np.correlate(response, response, "full")[1999 : 1999 + lags]


@given(st.lists(SAMPLES, min_size=1, max_size=60), st.integers(1, 12))
def test_running_median(y, half):
    found = outliers.hampel(y, window=2 * half + 1)
    median, deviation = reference.running_median(np.array(y), half)
    np.testing.assert_allclose(found.expected, median, rtol=1e-14, atol=1e-300)
    np.testing.assert_allclose(found.sigma, 1.482602218505602 * deviation, atol=1e-9)


@given(st.lists(SAMPLES, max_size=40), st.floats(0.01, 1))
def test_exponential_smoothing(y, alpha):
    y = np.array(y, float)
    np.testing.assert_allclose(
        sequential.exponential_smoothing(y, alpha),
        reference.exponential_smoothing(y, alpha),
        atol=1e-8,
    )


@given(st.lists(SAMPLES, max_size=40), st.sampled_from([(0, 1), (1, 0), (0.3, 2)]))
def test_walk_innovations(y, variances):
    y = np.array([*y, 1.0, 2.0])
    np.testing.assert_allclose(
        sequential.walk_innovations(y, *variances),
        reference.walk_innovations(y, *variances),
        atol=1e-7,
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

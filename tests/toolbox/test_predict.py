import numpy as np
import pytest
from scipy.signal import lfilter
from support import mse, spiky

from unspike import predict, study

MODEL = [0.75, -0.5]


@pytest.mark.parametrize("block", [1, 2, 5])
def test_the_threshold_solves_its_equation(block):
    radius = np.sqrt(np.random.default_rng(0).chisquare(block, 1_000_000))
    for share in (0.01, 0.2, 0.7):
        assert np.maximum(1, radius / predict.threshold_for(share, block)).mean() == pytest.approx(
            1 / (1 - share), rel=2e-3
        )


@pytest.mark.parametrize("block", [1, 2, 4])
def test_without_contamination_it_is_the_linear_predictor(block):
    y = spiky(200).values
    found = predict.Predictor(MODEL, block=block, contamination=0).predict(y)
    np.testing.assert_allclose(found[2:], lfilter([0, *MODEL], 1, y)[2:], atol=1e-12)


@pytest.mark.parametrize("block", [1, 2, 4])
def test_the_error_is_bounded_for_outliers_of_any_size(block):
    data, predictor = spiky(5000), predict.Predictor(MODEL, block=block, contamination=0.1)
    errors = [
        mse(predictor.predict(np.where(data.outliers, size, data.core)), data.core)
        for size in (1e3, 1e9, 1e300, np.inf)
    ]
    assert max(errors) < 1.01 * min(errors) < 3


@pytest.mark.parametrize("block", [1, 3])
def test_streaming_gives_the_same_bits(block):
    y = 10 + 3 * spiky(20_000).values
    y[[0, 50, 51, 3000]], y[5000] = np.nan, np.inf
    predictor = predict.Predictor(MODEL, mean=10, noise=3, block=block, threshold=2)
    stream = predictor.stream()
    found = [stream.prediction, *map(stream.update, y)]
    assert found == [*predictor.predict(y), *predictor.forecast(y)]


def test_a_model_given_as_its_autocovariance():
    y = spiky(100).values
    expected = predict.Predictor([0.6], noise=2, block=2).predict(y)
    np.testing.assert_allclose(
        predict.Predictor(autocovariance=6.25 * 0.6 ** np.arange(5), block=2).predict(y),
        expected,
        atol=1e-12,
    )


def test_a_fitted_predictor_is_nearly_as_good_as_the_true_one():
    data = spiky(5000, 0.15)
    fitted = predict.fit(data.values + 50, order=2)
    np.testing.assert_allclose(
        [*fitted.coefficients, fitted.noise, fitted.mean], [*MODEL, 1, 50], atol=0.1
    )
    true = predict.Predictor(MODEL, contamination=0.15).predict(data.values)
    assert mse(fitted.predict(data.values + 50) - 50, data.core) < 1.03 * mse(true, data.core)


@pytest.mark.slow
@pytest.mark.parametrize(("block", "run"), [(1, 1), (2, 1), (2, 2)])
@pytest.mark.parametrize("coefficient", [0.4, -0.8])
def test_theory_agrees_with_simulation(coefficient, block, run):
    core = study.autoregression(1_000_000, [coefficient], seed=0)
    theory = predict.AR1Performance(coefficient, block=block, contamination=0.1, run=run)
    predictor = predict.Predictor([coefficient], block=block, contamination=0.1)

    def error(share, amplitude):
        y = study.contaminate(
            core, share, sigma=0, mean=amplitude, kind="replacement", block=run, seed=1
        ).values
        return mse(predictor.predict(y), core)

    nominal = error(0, 0)
    assert nominal == pytest.approx(theory.nominal_error, rel=0.005)
    for amplitude in (1.0, 1e6):
        assert (error(0.02, amplitude) - nominal) / 0.02 == pytest.approx(
            theory.influence(amplitude), rel=0.08, abs=0.02
        )
        assert error(0.3, amplitude) == pytest.approx(theory.error(0.3, amplitude), rel=0.01)
    assert error(theory.breakdown_point, 1e9) == pytest.approx(core.var(), rel=0.01)
    assert (
        error(theory.breakdown_point - 0.05, 1e9)
        < core.var()
        < error(theory.breakdown_point + 0.05, 1e9)
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"coefficients": [1.0]}, "stationary"),
        ({"autocovariance": [1, 0.9, -0.9]}, "positive definite"),
        ({"coefficients": [0.5], "threshold": 2, "contamination": 0.1}, "does not apply"),
        ({}, "give the model"),
    ],
)
def test_bad_models(options, message):
    with pytest.raises(ValueError, match=message):
        predict.Predictor(**options)


@pytest.mark.parametrize("block", [2, 3])
def test_the_prediction_is_bounded_and_continuous_as_the_first_coefficient_passes_zero(block):
    y = study.autoregression(5000, [0, 0.8], seed=0)
    firsts = -0.01, -1e-4, -1e-12, 0, 1e-310, 1e-8, 1e-4, 0.01
    found = {a: predict.Predictor([a, 0.8], block=block).predict(y) for a in firsts}
    for first, predictions in found.items():
        assert mse(predictions, y) < 1.2
        assert abs(predictions - found[0]).max() <= 30 * abs(first) + 1e-12


@pytest.mark.parametrize("block", [1, 2, 3])
@pytest.mark.parametrize("coefficients", [[0.6], MODEL, [0.01, 0.8]])
def test_theorem_2_bounds_the_error_without_outliers(coefficients, block):
    y = study.autoregression(100_000, coefficients, noise=2, seed=0)
    predictor = predict.Predictor(coefficients, noise=2, block=block, contamination=0.1)
    low, high = predictor.error_bounds()
    assert low == 4 < mse(predictor.predict(y), y) < high
    assert predict.Predictor(
        coefficients, block=block, contamination=0
    ).error_bounds() == pytest.approx((1, 1))
    if len(coefficients) == 1:  # then the clipping's own error is exactly (d D)^2
        nominal = mse(predictor.predict(y)[1:], 0.6 * y[:-1])
        assert (high**0.5 - 2) ** 2 == pytest.approx(nominal, rel=0.05)


def test_figures_1_and_2():
    from matplotlib.figure import Figure

    theory = predict.AR1Performance(0.4, threshold=1.5)
    error, breakdown, influence = (
        ax.lines[0].get_ydata() for ax in theory.plot(Figure().subplots(3))
    )
    assert (np.diff(error) < 0).all()
    assert (error[0], error[-1]) == pytest.approx((1 / 0.84, 1), abs=0.02)
    assert (np.diff(breakdown) < 0).all()
    assert influence[-1] == influence[50] == pytest.approx(theory.influence(np.inf))


def test_the_kalman_predictor_follows_a_persistent_process():
    core = study.autoregression(20_000, [0.99], seed=0)
    y = study.contaminate(core, 0.05, seed=1).values
    for predictor in (predict.KalmanPredictor([0.99]), predict.fit(y, method="kalman")):
        assert mse(predictor.predict(y), core) < 1.4
    assert mse(predict.Predictor([0.99]).predict(y), core) > 4


def test_the_kalman_predictor_believes_a_jump_and_streams_the_same_bits():
    y = 0.1 * study.autoregression(3000, [0.999], seed=0) + 2 * (np.arange(3000) >= 1000)
    y[[5, 2000]] = np.nan, -np.inf
    predictor = predict.KalmanPredictor([0.999], noise=0.1)
    found, stream = predictor.predict(y), predictor.stream()
    assert abs(found - y)[1060:1100].max() < 0.5
    assert [stream.prediction, *map(stream.update, y)] == [*found, *predictor.forecast(y)]
    with pytest.raises(ValueError, match="contamination does not apply"):
        predict.fit(y, method="kalman", contamination=0.1)

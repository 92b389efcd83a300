"""What every public array function owes its caller, whatever it is given."""

import dataclasses
import inspect
from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import FOUR, spiky, values

import unspike
from unspike import denoise, detrend, fill, fourier, hrv, outliers, predict, smooth, ssa, study


def _functions(module):
    return {f"{module.__name__[8:]}.{name}": getattr(module, name) for name in module.__all__}


TABULAR = {method.__name__: method for method in (*FOUR, unspike.clean)}
for _module in (fill, outliers, denoise, detrend, smooth):
    TABULAR |= {
        k: f for k, f in _functions(_module).items() if "axis" in inspect.signature(f).parameters
    }
TABULAR["predict"] = predict.Predictor([0.5, -0.2], block=2).predict
TABULAR["kalman"] = predict.KalmanPredictor([0.5, -0.2]).predict
TABULAR["fill.local"] = partial(fill.cubic, local=True)
TABULAR["detrend.robust"] = partial(detrend.seasonal, robust=True)
del TABULAR["denoise.ica"], TABULAR["detrend.slope"]

EVERY = TABULAR | {
    # With two more samples, since a line through under two known ones is NaN.
    "slope": lambda y: np.array([detrend.slope(np.r_[y, 0, 0]).slope]),
    "theil_sen": lambda y: np.array([detrend.slope(np.r_[y, 0, 0], method="theil_sen").intercept]),
    "median.trailing": partial(outliers.running_median, window=4, center=False),
    "ica": lambda y: denoise.ica([y, np.roll(y, 1)], axis=1).values[0],
    "periodogram": fourier.smoothed_periodogram,
    "spectrum": fourier.robust_spectrum,
    "coefficients": fourier.robust_coefficients,
    "variances": smooth.identify_variances,
    "gain": partial(smooth.running_mean_gain, 5),
    "ssa": lambda y: ssa.SSA(y).reconstruct(),
    "ssa.fft": lambda y: ssa.SSA(y, rank=1, solver="fft", robust=True).forecast(3),
    "ssa.vector": lambda y: ssa.SSA(y).forecast(3, method="vector"),
    "ssa.w": lambda y: ssa.SSA(y).w_correlation(),
    "ssa.exponential": partial(ssa.exponential, steps=2),
    "predict.fit": lambda y: predict.fit(y).forecast(y, 2),
    "predict.coefficients": lambda y: predict.Predictor(y).predict([1.0, 2.0]),
    "predict.autocovariance": lambda y: predict.Predictor(autocovariance=y).predict([1.0, 2.0]),
    "forecast": partial(unspike.forecast, steps=3),
    "contaminate": partial(study.contaminate, share=0.2, seed=0),
    "correct": hrv.correct,
    "correct.ms": lambda y: hrv.metrics(hrv.correct(800 + 100 * np.asarray(y), unit="ms")),
    "metrics": partial(hrv.metrics, unit="s"),
}

Y = spiky(120).values
AWKWARD = {
    "empty": np.array([]),
    **{f"length {n}": Y[:n] for n in (1, 2, 3, 4, 5, 6, 8, 10)},
    "zeros": np.zeros(70),
    "constant": np.full(70, 0.8),
    "mostly constant": 0.8 + (np.arange(70) == 30),
    "all NaN": np.full(40, np.nan),
    "one known": np.where(np.arange(40) == 7, 1.0, np.nan),
    "some NaN": np.where(np.arange(120) % 9 == 0, np.nan, Y),
    "infinite": np.where(np.arange(120) == 9, np.inf, Y),
    "tiny": 1e-300 * Y,
    "subnormal": 5e-324 * np.round(Y),
    "huge": 1e300 * Y,
    "largest": np.sign(Y) * 1.7e308,
    "one huge": np.where(np.arange(120) == 9, 1e300, 1e-300 * Y),
    "ties": np.sign(Y),
    "alternating": (-1.0) ** np.arange(64),
    "line": np.arange(64.0),
}


def check_result_or_clear_error(function, y):
    before = y.tobytes()
    try:
        result = function(y)
    except ValueError as error:
        # Ours are raised from our own code, and are no library's complaint about its arguments.
        trace = error.__traceback__
        while trace.tb_next:
            trace = trace.tb_next
        assert "unspike" in trace.tb_frame.f_globals["__name__"], error
        assert len(str(error)) > 20
    else:
        output = values(result)
        if isinstance(output, dict):
            assert np.isfinite(list(output.values())).all()
        elif dataclasses.is_dataclass(output):
            arrays = [v for v in vars(output).values() if np.asarray(v).dtype == float]
            assert all(np.isfinite(array).all() for array in arrays)
        else:
            assert np.isfinite(output[~np.isnan(y)] if output.shape == y.shape else output).all()
    assert y.tobytes() == before


@pytest.mark.slow
@pytest.mark.parametrize("name", EVERY)
def test_awkward_series(name):
    for case, y in AWKWARD.items():
        print(case)
        with np.errstate(over="ignore" if name == "correct.ms" else "warn"):
            check_result_or_clear_error(EVERY[name], y.copy())


@pytest.mark.slow
@pytest.mark.parametrize("name", EVERY)
@settings(max_examples=25)
@given(
    st.lists(
        st.floats(-1e300, 1e300) | st.integers(-3, 3).map(float) | st.floats(0.3, 2), max_size=60
    )
)
def test_any_finite_series(name, y):
    check_result_or_clear_error(EVERY[name], np.array(y, float))


@pytest.mark.parametrize("name", TABULAR)
def test_every_container_gives_the_same_result(name):
    function, y = TABULAR[name], np.round(Y)
    expected = values(function(y))
    frozen = y.copy()
    frozen.flags.writeable = False
    for given_as in (
        y.tolist(),
        y.astype(int),
        y.astype("f4"),
        y.astype(">f8"),
        np.repeat(y, 2)[::2],
        frozen,
    ):
        np.testing.assert_array_equal(values(function(given_as)), expected)
    series = pd.Series(y, pd.date_range("2020", periods=len(y)), name="x")
    result = function(series)
    result = result if isinstance(result, pd.Series) else result.values
    pd.testing.assert_series_equal(result, pd.Series(expected, series.index, name="x"))


@pytest.mark.parametrize("name", TABULAR)
def test_tables_go_along_their_axis(name):
    function = TABULAR[name]
    if "window" in inspect.signature(function).parameters and name.startswith("outliers"):
        function = partial(function, window=7)  # the automatic window is shared by the rows
    table = np.c_[Y, Y[::-1] * 3]
    expected = np.transpose([values(function(column)) for column in table.T])
    np.testing.assert_array_equal(values(function(table, axis=0)), expected)
    np.testing.assert_array_equal(values(function(table.T, axis=-1)), expected.T)
    with pytest.raises(ValueError, match="axis="):
        function(table)


def test_frames_masks_and_nullable_types():
    frame = pd.DataFrame({"a": Y, "b": -Y}, index=np.arange(120) * 2)
    assert unspike.clean(frame, axis=0).changed.index.equals(frame.index)
    hidden = np.arange(120) == 7
    expected = unspike.clean(np.where(hidden, np.nan, Y)).values
    np.testing.assert_array_equal(unspike.clean(np.ma.array(Y, mask=hidden)).values, expected)
    np.testing.assert_array_equal(
        unspike.clean(pd.Series(Y, dtype="Float64").mask(hidden)).values, expected
    )


@pytest.mark.parametrize(
    "y",
    [
        ["1", "2"] * 5,
        [1j] * 10,
        [[1, 2], [3]],
        "text",
        {"a": 1},
        pd.Series(["1"] * 9),
        np.arange(9).astype("M8[s]"),
    ],
)
def test_what_is_not_numbers_is_a_type_error(y):
    with pytest.raises(TypeError, match="y must be an array of real numbers"):
        unspike.clean(y)


def test_results_are_frozen_and_share_no_memory_with_the_input():
    result = unspike.clean(Y)
    assert not np.shares_memory(result.values, Y)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.values = Y


@pytest.mark.parametrize("name", TABULAR)
def test_nan_is_missing_and_hardly_moves_the_other_results(name):
    t = np.arange(300)
    y = np.sin(t / 8) + t / 100 + np.random.default_rng(0).normal(0, 0.2, 300)
    missing = (t % 40 == 7) | (abs(t - 150) < 3)
    whole, gappy = (values(TABULAR[name](x)) for x in (y, np.where(missing, np.nan, y)))
    estimates = name.startswith(("clean", "fill", "smooth", "predict", "kalman")) or "_mad" in name
    assert (
        np.isnan(gappy).tolist() == (missing & (not estimates)).tolist() or "running_mean" in name
    )
    assert np.median(abs(gappy - whole)[~missing]) < 0.2


def test_spectra_and_ssa_take_gaps():
    y = study.autoregression(1000, seed=0)
    gappy = np.where(np.arange(1000) % 50 < 10, np.nan, y)
    for method in (fourier.smoothed_periodogram, partial(fourier.robust_spectrum, block=199)):
        assert method(gappy).power.sum() == pytest.approx(method(y).power.sum(), rel=0.1)
    wave = np.sin(np.arange(1003) / 5)
    np.testing.assert_allclose(ssa.SSA(wave[:1000] + 0 * gappy).forecast(3), wave[1000:], atol=0.02)


@pytest.mark.parametrize(
    "method",
    [
        lambda y: ssa.SSA(y).forecast(3),
        lambda y: ssa.exponential(y, steps=3).forecast,
        lambda y: predict.Predictor([0.5]).forecast(y, 3),
    ],
)
@pytest.mark.parametrize("index", [pd.RangeIndex(120), pd.date_range("2020", periods=120)])
def test_every_forecast_of_a_series_is_a_series_that_still_works_as_an_array(method, index):
    found, expected = method(pd.Series(Y, index, name="x")), method(Y)
    assert isinstance(found, pd.Series)
    assert (found.name, found.index[0] - index[-1]) == ("x", index[1] - index[0])
    assert (found[0], (2 * found)[-1], found[found.index[1]]) == (
        expected[0],
        2 * expected[-1],
        expected[1],
    )
    np.testing.assert_array_equal(found.reshape(-1, 1), expected[:, None])
    np.testing.assert_array_equal(found[:, None], expected[:, None])
    found[0] = 7
    assert found[[0, 2]].tolist() == [7, expected[2]]

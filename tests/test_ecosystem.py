"""The library among NumPy, xarray, Dask, polars and scikit-learn."""

import inspect
import pickle

import dask
import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks
from support import spiky

import unspike
from unspike import clean, denoise, detrend, fill, outliers, smooth
from unspike.sklearn import Cleaner

CUBE = spiky(2 * 67 * 3).values.reshape(2, 67, 3)
CUBE[1, 30, 2] = np.nan
METHODS = [
    method
    for module in (unspike, denoise, detrend, fill, outliers, smooth)
    for method in (getattr(module, name) for name in module.__all__)
    if inspect.isfunction(method)
    and "axis" in inspect.signature(method).parameters
    and method is not denoise.ica  # whose series are the channels of one recording
    and method is not detrend.slope  # which gives a number for each series
]
each = pytest.mark.parametrize("method", METHODS, ids=lambda m: f"{m.__module__}.{m.__name__}")


def options(method):
    """A Hampel filter's default window is chosen for all series together."""
    running = outliers.hampel, outliers.running_median, outliers.running_mad
    return {"window": 7} if method in running else {}


def labelled():
    coordinates = {"site": ["a", "b"], "time": pd.date_range("2024", periods=67), "height": 2.0}
    return xr.DataArray(CUBE.copy(), coordinates, ("site", "time", "depth"), "t", {"units": "K"})


@each
def test_any_dimensions_with_or_without_xarray_and_dask(method):
    wanted = np.apply_along_axis(lambda y: np.asarray(method(y, **options(method))), 1, CUBE)
    np.testing.assert_array_equal(method(CUBE, axis=-2, **options(method)), wanted)
    for y in (labelled(), labelled().chunk(site=1, time=20)):
        result = method(y, axis="time", **options(method))
        values = result if isinstance(result, xr.DataArray) else result.values
        assert (values.chunks is None) == (y.chunks is None)
        xr.testing.assert_identical(values.compute(), labelled().copy(data=wanted))


def test_dask_computes_nothing_until_asked_but_checks_the_arguments():
    def refuse(*_, **__):
        raise AssertionError("computed")

    y = labelled().chunk(depth=2)
    with dask.config.set(scheduler=refuse):
        result = clean(y, axis="time", max_gap=3)
        assert result.changed.dtype == bool and result.score.chunks == y.chunks
        with pytest.raises(unspike.ArgumentError, match="side"):
            clean(y, axis="time", side="hihg")
    assert result.settings["max_gap"] == 3 and result.notes == ()
    whole = clean(labelled(), axis="time", max_gap=3)
    xr.testing.assert_identical(pickle.loads(pickle.dumps(result)).sigma.compute(), whole.sigma)


@pytest.mark.parametrize("limits", [{"lower": 95}, {"upper": 105}, {"lower": 95, "upper": 105}])
def test_limits_far_from_zero_work_with_dask(limits):
    y = labelled() + 100
    found = [outliers.global_threshold(own, axis=1, **limits) for own in (y, y.chunk(site=1))]
    assert found[0].changed.any()
    np.testing.assert_array_equal(*found)


@pytest.mark.parametrize("chunked", [False, True])
def test_a_time_coordinate_gives_the_breaks(chunked):
    rng = np.random.default_rng(0)
    y = np.repeat(rng.normal(0, 0.5, 80).cumsum(), 8) + rng.normal(0, 0.01, 640)
    times = pd.to_datetime((3600 * np.arange(80)[:, None] + np.arange(8)).ravel(), unit="s")
    array = xr.DataArray(y, {"time": times})
    result = clean(array.chunk() if chunked else array)
    np.testing.assert_array_equal(result.expected, clean(y, times=times).expected)


def test_periods_show_the_same_gaps_as_their_dates():
    y = np.random.default_rng(0).normal(0, 0.05, 300)
    y[150:154] += 5
    minutes = np.arange(300) + 1440 * np.searchsorted([150, 154], np.arange(300), "right")
    dates = pd.to_datetime(minutes, unit="m")
    periods = dates.to_period("min")
    assert clean(y).changed[150:154].all() and not clean(y, times=dates).changed[150:154].any()
    for times in (periods, pd.Series(periods), list(periods), periods.array):
        np.testing.assert_array_equal(clean(y, times=times), clean(y, times=dates))
    for own in (pd.Series(y, periods), xr.DataArray(y, {"time": periods})):
        np.testing.assert_array_equal(clean(own), clean(y, times=dates))


def test_a_wrong_axis_is_named():
    with pytest.raises(unspike.ArgumentError, match="'site', 'time', 'depth'") as caught:
        clean(labelled(), axis="tiem")
    assert caught.value.argument == pickle.loads(pickle.dumps(caught.value)).argument == "axis"
    with pytest.raises(unspike.ArgumentError, match="3 dimensions: pass the axis"):
        clean(CUBE)
    with pytest.raises(TypeError, match="whole number"):
        clean(CUBE, axis="time")


def test_a_result_is_an_array_of_its_values():
    y = spiky(100).values
    for result in (clean(y), fill.linear(y), smooth.exponential(y), unspike.forecast(y, 3)):
        assert np.asarray(result) is result.values
        assert not np.shares_memory(np.array(result), result.values)
        assert np.asarray(result, np.float32).dtype == np.float32
    np.testing.assert_array_equal(detrend.polynomial(clean(y)), detrend.polynomial(clean(y).values))


@pytest.mark.parametrize("kind", [pl.Float64, pl.Float32, pl.Int32])
def test_polars(kind):
    y = [3, 4, 3, 5, None, 90, 4, 3, 5, 4]
    np.testing.assert_array_equal(clean(pl.Series(y, dtype=kind)), clean(np.array(y, float)))
    with pytest.raises(TypeError, match="real numbers"):
        clean(pl.Series(["a", "b"]))


def test_a_pipeline_fits_better_for_cleaning():
    t = np.arange(500)
    true = pd.DataFrame({"a": np.sin(t / 20), "b": np.cos(t / 31)}, index=t + 7)
    faulty = true + np.random.default_rng(0).normal(0, 0.02, true.shape)
    faulty.iloc[20::45] += 30
    pipeline = make_pipeline(Cleaner(), Ridge()).set_output(transform="pandas")
    assert pipeline.fit(faulty, true.a).score(faulty, true.a) > 0.99
    assert Ridge().fit(faulty, true.a).score(faulty, true.a) < 0.9
    pd.testing.assert_frame_equal(pipeline[0].transform(faulty), clean(faulty, axis=0).values)
    with pytest.raises(unspike.ArgumentError, match="side"):
        Cleaner(side="hihg").fit(faulty)


@parametrize_with_checks([Cleaner()])
def test_scikit_learns_own_checks(estimator, check):
    if check.func.__name__ in (
        "check_methods_sample_order_invariance",
        "check_methods_subset_invariance",
    ):
        pytest.skip("a sample is judged by its neighbours in time")
    check(estimator)

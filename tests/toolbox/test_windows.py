"""Trailing windows and windows in time, against pandas and the reference."""

import datetime

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from unspike._kernels.series.windows import time_bounds

from unspike import ArgumentError, outliers, reference


def uneven(n, seed=0, missing=0.05):
    rng = np.random.default_rng(seed)
    steps = rng.integers(0, 120, n) * np.where(rng.random(n) < 0.01, 99, 1) // 10 * 10
    y = np.where(rng.random(n) < missing, np.nan, rng.standard_t(2, n).round(seed % 4))
    return pd.Series(y, pd.to_datetime(steps.cumsum(), unit="s"))


def assert_matches(y, starts, stops, **options):
    medians, deviations = reference.window_statistics(y.to_numpy(), starts, stops)
    np.testing.assert_allclose(outliers.running_mad(y, **options), deviations, atol=1e-12)
    found = outliers.hampel(y, **options)
    np.testing.assert_allclose(found.expected, medians, atol=1e-12)
    is_far = abs(y - found.expected) > 3 * found.sigma
    np.testing.assert_array_equal(found.values, y.mask(is_far, found.expected))
    rolled = y.rolling(options["window"], min_periods=1, center=options["center"]).median()
    pd.testing.assert_series_equal(outliers.running_median(y, **options).values, rolled + 0 * y)


@given(st.integers(1, 700), st.integers(0, 99), st.sampled_from([1, 2, 7, 20, 230, 231, 500]))
def test_trailing_windows(instruction_set, n, seed, width):
    stops = np.arange(1, n + 1)
    assert_matches(uneven(n, seed), (stops - width).clip(0), stops, window=width, center=False)


@given(
    st.integers(1, 700), st.integers(0, 99), st.sampled_from([1, 45, 600, 40_000]), st.booleans()
)
def test_windows_in_time(instruction_set, n, seed, seconds, center):
    y = uneven(n, seed)
    times, reach = y.index.as_unit("ms").asi8, 1000 * seconds // (1 + center)
    time_bounds(times, reach, reach, center, found := np.empty((2, n), np.intp))
    np.testing.assert_array_equal(found, reference.time_bounds(times, reach, reach, center))
    assert_matches(y, *found, window=f"{seconds}s", center=center)


@pytest.mark.parametrize("window", ["1h", "2D", 10, 400])
def test_long_rows_are_cut_into_tasks_without_a_seam(window):
    frame = pd.DataFrame(
        {k: uneven(20_011, k, 0).to_numpy() for k in range(3)}, uneven(20_011).index
    )
    found = outliers.running_median(frame, window=window, center=False, threads=3).values
    pd.testing.assert_frame_equal(found, frame.rolling(window, min_periods=1).median())


def test_the_mad_is_scipys_and_unscaled():
    y = uneven(300, 3, missing=0).to_numpy()
    expected = stats.median_abs_deviation(np.lib.stride_tricks.sliding_window_view(y, 21), axis=1)
    np.testing.assert_allclose(outliers.running_mad(y, window=21), np.pad(expected, 10, "edge"))


def test_every_way_to_give_a_duration_and_its_times():
    y = uneven(200)
    expected = outliers.running_mad(y, window="90min").to_numpy()
    for window in (
        *("1.5h", "1h30min", "90 minutes", "90T", "5400s", "5400000ms"),
        *(datetime.timedelta(minutes=90), np.timedelta64(90, "m"), pd.Timedelta("90min")),
        pd.offsets.Minute(90),
    ):
        np.testing.assert_array_equal(outliers.running_mad(y, window=window), expected)
    elapsed = y.index - y.index[0]
    for times in (
        y.index.as_unit("ns"),
        y.index.tz_localize("UTC"),
        elapsed,
        elapsed.total_seconds(),
    ):
        found = outliers.running_mad(y.to_numpy(), window="90min", times=times)
        np.testing.assert_array_equal(found, expected)
    table = pd.DataFrame({"time": y.index, "y": y.to_numpy()})
    np.testing.assert_array_equal(outliers.running_mad(table, window="90min")["y"], expected)
    lazy = xr.DataArray(y.rename_axis("time")).chunk(time=50)
    np.testing.assert_array_equal(outliers.running_mad(lazy, window="90min"), expected)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": "10min"}, "has no dates; pass times="),
        ({"window": "10min", "times": [3, 2, 1]}, "sort the samples"),
        ({"window": "10min", "times": [1, np.nan, 3]}, "missing time"),
        ({"window": 3, "times": [1, 2, 3]}, "needs a window that is a duration"),
        ({"center": False}, "must be given with center=False"),
        *(({"window": bad}, "fixed duration") for bad in ("1M", "5m", "0s", "-1h", "21", "")),
    ],
)
def test_a_window_that_cannot_apply_names_the_cause(options, message):
    with pytest.raises(ArgumentError, match=message):
        outliers.hampel([1.0, 2.0, 3.0], **options)

import pickle

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

from unspike import ArgumentError, detrend

CUBE = np.random.default_rng(0).standard_t(2, (3, 90, 2)) + 0.1 * np.arange(90)[:, None]
CUBE[1, 7, 0], CUBE[2, 1:, 1] = np.nan, np.nan
DATES = pd.date_range("2024", periods=90, freq="h", tz="Europe/Paris")
both = pytest.mark.parametrize("method", ["repeated_median", "theil_sen"])


@pytest.mark.parametrize("n", [2, 3, 30, 31, 1200, 1201])
def test_the_slopes_are_scipys(n):
    rng = np.random.default_rng(n)
    y, times = rng.standard_t(2, n), rng.uniform(0, 9, n)
    found, expected = detrend.slope(y, times), stats.siegelslopes(y, times)
    assert (found.slope, found.intercept) == pytest.approx(expected, rel=1e-12)
    found, expected = (
        detrend.slope(y, times, "theil_sen"),
        stats.theilslopes(y, times, method="joint"),
    )
    assert (found.slope, found.intercept) == pytest.approx(expected[:2], rel=1e-12)


@pytest.mark.parametrize(("method", "share"), [("repeated_median", 0.49), ("theil_sen", 0.28)])
def test_outliers_up_to_the_breakdown_point_leave_the_line(method, share):
    times = np.arange(100_000)
    y = 5 + 2.0 * times + 1e9 * times * (times >= (1 - share) * len(times))
    found = detrend.slope(y, method=method)
    assert (found.slope, found.intercept) == (2, 5)


@both
def test_a_cube_keeps_its_other_labels_and_stays_lazy(method):
    def alone(y):
        return detrend.slope(y, method=method).slope

    expected = np.apply_along_axis(alone, 1, CUBE)
    assert np.isnan(expected).sum() == 1
    np.testing.assert_array_equal(detrend.slope(CUBE, None, method, 1, threads=2).slope, expected)
    cube = xr.DataArray(CUBE, {"site": [*"abc"], "time": DATES}, ("site", "time", "depth"))
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed")):
        lazy = detrend.slope(cube.chunk(site=1, time=20), method=method, axis="time")
        assert "not yet computed" in repr(lazy)
    eager = detrend.slope(cube, method=method, axis="time")
    wanted = xr.DataArray(expected, {"site": [*"abc"]}, ("site", "depth"))
    xr.testing.assert_identical(eager.slope, wanted)
    xr.testing.assert_identical(lazy.slope.compute(), wanted)
    xr.testing.assert_identical(
        pickle.loads(pickle.dumps(lazy)).intercept.compute(), eager.intercept
    )
    assert eager.to_frame().loc[("b", 0), "slope"] == expected[1, 0]


def test_a_frame_gives_a_slope_for_each_numeric_column():
    frame = pd.DataFrame({"a": CUBE[0, :, 0], "site": "x", "b": CUBE[0, :, 1]})
    found = detrend.slope(frame)
    assert found.slope.to_dict() == {name: detrend.slope(frame[name]).slope for name in "ab"}
    assert found.to_frame().columns.tolist() == ["slope", "intercept"]


def test_dates_give_a_slope_per_second_and_uneven_ones_are_not_ignored_silently():
    y = pd.Series(7 + 3.6 * np.arange(90), DATES)
    assert not detrend.slope(y).notes and detrend.slope(y).slope == pytest.approx(3.6)
    thinned = y.iloc[np.r_[0:9, 9:90:5]]
    assert "times=" in detrend.slope(thinned).notes[0]
    found = detrend.slope(thinned[::-1], thinned.index[::-1])
    assert (found.slope, found.intercept) == pytest.approx((0.001, 7))
    assert found.settings["time_unit"] == "second" and found.plot().lines


@both
def test_extreme_magnitudes_and_missing_times(method):
    y, times = CUBE[0, :, 0], np.arange(90.0)
    plain = detrend.slope(y, method=method).slope
    assert detrend.slope(y * 2.0**1000, times * 2.0**900, method).slope == plain * 2.0**100
    assert detrend.slope(np.r_[9, y], np.r_[np.nan, times], method).slope == plain
    assert np.isnan(detrend.slope(y, 0 * times, method).slope)


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        ([1, 2, 3], {"times": [1, 2]}, "one time for each"),
        ([1, 2, 3], {"times": [1, 2, np.inf]}, "infinity"),
        ([1, 2, np.inf], {}, "inf at sample 2"),
        ([1, 2, 3], {"method": "ols"}, "theil_sen"),
        (CUBE, {}, "axis="),
    ],
)
def test_bad_input_names_its_cause(y, options, message):
    with pytest.raises(ArgumentError, match=message):
        detrend.slope(y, **options)

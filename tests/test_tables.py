"""Results as columns of a pandas table, and tables with columns that are not numbers."""

import numpy as np
import pandas as pd
import pytest
from support import spiky

import unspike
from unspike import clean, denoise, detrend, fill, outliers, predict, smooth

METHODS = [clean, fill.linear, smooth.exponential, detrend.polynomial, outliers.hampel]


@pytest.fixture
def frame():
    return pd.DataFrame(
        {
            "when": pd.date_range("2024", periods=200, freq="h", tz="UTC"),
            "site": np.repeat(["a", "b"], 100),
            "depth": spiky(200).values,
            "checked": np.arange(200) % 7 == 0,
            "count": pd.array(np.rint(10 * spiky(200, seed=1).values), "Int64"),
        },
        index=np.arange(200) + 5,
    )


@pytest.mark.parametrize("method", METHODS)
def test_a_result_becomes_a_column(frame, method):
    result = method(frame.depth)
    frame["set"] = result
    frame["from an array"] = method(frame.depth.to_numpy())
    frame.loc[:, "located"] = result
    frame = frame.assign(assigned=result)
    for name in ("set", "from an array", "located", "assigned"):
        pd.testing.assert_series_equal(frame[name], result.values, check_names=False)


@pytest.mark.parametrize("rows", [slice(None, None, -1), slice(20, None)])
def test_it_lands_on_its_own_rows_as_its_values_would(frame, rows):
    result = clean(frame.depth[rows])
    wanted = frame.assign(new=result.values)
    pd.testing.assert_frame_equal(frame.assign(new=result), wanted)
    frame.insert(5, "new", result)
    pd.testing.assert_frame_equal(frame, wanted)
    both = clean(frame[["depth", "count"]][rows])
    frame[["a", "b"]] = both
    np.testing.assert_array_equal(frame[["a", "b"]], both.values.reindex(frame.index))


def test_groupby_transform_takes_a_method(frame):
    groups = frame.groupby("site")
    wanted = np.concatenate([clean(own.depth).values for _, own in groups])
    np.testing.assert_array_equal(groups["depth"].transform(clean), wanted)
    np.testing.assert_array_equal(groups[["depth", "count"]].transform(clean).depth, wanted)


@pytest.mark.parametrize(
    "method",
    [*METHODS, denoise.butterworth, unspike.biweight_filter, predict.Predictor([0.5]).predict],
)
def test_only_numeric_columns_are_processed_and_by_default_down_the_rows(frame, method):
    before = frame.copy()
    result = method(frame)
    table = result if isinstance(result, pd.DataFrame) else result.values
    others = ["when", "site", "checked"]
    assert list(table) == list(frame) and frame.equals(before)
    pd.testing.assert_frame_equal(table[others], frame[others])
    wanted = method(frame[["depth", "count"]].to_numpy(float), axis=0)
    np.testing.assert_array_equal(table[["depth", "count"]], wanted)


def test_the_other_arrays_hold_the_numeric_columns_and_the_result_feeds_the_next_method(frame):
    result = clean(frame)
    assert list(result.changed) == list(result.score) == ["depth", "count"]
    assert fill.linear(result).values.site.equals(frame.site)


def test_its_one_column_of_dates_gives_the_gaps_in_time(frame):
    frame["when"] += pd.to_timedelta(np.arange(200) // 50 * 9, "D")
    wanted = clean(frame.depth, times=frame.when).expected
    assert not wanted.equals(clean(frame.depth).expected)
    pd.testing.assert_series_equal(clean(frame).expected.depth, wanted)


def test_columns_may_share_a_name_or_hold_numbers_as_objects():
    y = [3, 4, 3, None, 90, 4, 3, 5, 4]
    frame = pd.DataFrame({0: "a", 1: pd.Series(y, dtype=object)}).set_axis(["x", "x"], axis=1)
    np.testing.assert_array_equal(clean(frame).values.iloc[:, 1], clean(np.array(y, float)))


def test_a_table_without_numbers_is_refused(frame):
    with pytest.raises(unspike.ArgumentError, match="no numeric column"):
        clean(frame[["when", "site"]])

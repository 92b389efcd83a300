"""A forecast beside other pandas objects: by label, by position, or an error, and never NaN."""

import numpy as np
import pandas as pd
import pytest

from unspike import ssa

VALUES = 2.0 ** np.arange(8, 12)


@pytest.fixture
def ahead():
    return ssa.exponential(pd.Series(2.0 ** np.arange(8)), steps=4).forecast


def assigned(other, ahead):
    frame = other.to_frame("other")
    frame["ahead"] = ahead
    return frame["ahead"]


def located(other, ahead):
    other = other.copy()
    other.loc[:] = ahead
    return other


def in_place(other, ahead):
    other = other.copy()
    other += ahead
    return other


USES = [
    assigned,
    located,
    in_place,
    lambda other, ahead: other.add(ahead),
    lambda other, ahead: other.to_frame().add(ahead, axis=0).iloc[:, 0],
    lambda other, ahead: other + ahead,
    lambda other, ahead: ahead - other,
    lambda other, ahead: np.fmax(other, ahead),
    lambda other, ahead: np.hypot(ahead, other),
    lambda other, ahead: other.where(other > 1, ahead),
    lambda other, ahead: pd.Series(ahead, index=other.index),
    lambda other, ahead: pd.DataFrame(ahead, index=other.index).iloc[:, 0],
    lambda other, ahead: (other.to_frame().T + ahead).iloc[0],
]


@pytest.mark.parametrize("use", USES)
@pytest.mark.parametrize(
    "labels", [range(4), range(8, 12), list("abcd"), pd.date_range("2024", periods=4)]
)
def test_as_many_labels_that_are_all_its_own_or_none_of_them(ahead, use, labels):
    found = use(pd.Series(0.0, labels), ahead)
    assert found.index.equals(pd.Index(labels))
    np.testing.assert_allclose(found, VALUES, rtol=1e-5)


@pytest.mark.parametrize("use", USES)
@pytest.mark.parametrize("labels", [range(6, 10), range(11, 7, -1), range(3)])
def test_labels_that_leave_it_unclear_are_refused(ahead, use, labels):
    with pytest.raises(ValueError, match=r"to_numpy\(\) to go by position"):
        use(pd.Series(0.0, labels), ahead)


def test_beside_another_column(ahead):
    frame = pd.DataFrame({"other": pd.Series(np.zeros(4)), "ahead": ahead})
    np.testing.assert_allclose(frame["ahead"], VALUES, rtol=1e-5)


def test_the_remedies_work(ahead):
    other = pd.Series(0.0, range(6, 10))
    assert (len(other + ahead.to_numpy()), len(other + pd.Series(ahead))) == (4, 6)


def test_it_fills_some_rows_of_a_frame(ahead):
    frame = pd.DataFrame({"name": list("abcdef"), "level": 0.0})
    frame.loc[2:, "level"] = ahead
    frame.loc[frame["level"] > 0, "new"] = ahead
    np.testing.assert_allclose(frame[["level", "new"]][2:].T, [VALUES, VALUES], rtol=1e-5)


def test_it_takes_new_labels(ahead):
    ahead.index = list("abcd")
    assert ahead["b"] == ahead[1]


def test_a_forecast_of_one_step_stands_for_each_value(ahead):
    np.testing.assert_allclose(pd.Series([256, 512]) / ahead[:1], [1, 2], rtol=1e-5)

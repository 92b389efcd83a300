"""A forecast beside other pandas objects.

Version 0.1 paired it by position, as an array, and version 0.2 by label, as a plain Series. Those
two forms are the expected results here.
"""

import pickle

import numpy as np
import pandas as pd
import pytest

from unspike import predict, ssa

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
BOTH_FORMS = r"forecast\.to_numpy\(\) pairs by position, and pandas\.Series\(forecast\) by label"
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


def assert_same(found, wanted):
    assert found.index.equals(wanted.index)
    np.testing.assert_array_equal(found, wanted)


@pytest.mark.parametrize("use", USES)
def test_its_own_labels_need_no_warning(ahead, use):
    found = use(pd.Series(0.0, range(8, 12)), ahead)
    assert found.index.equals(ahead.index)
    np.testing.assert_allclose(found, VALUES, rtol=1e-5)


@pytest.mark.parametrize("use", USES)
@pytest.mark.parametrize("labels", [range(4), list("abcd"), pd.date_range("2024", periods=4)])
def test_as_many_labels_with_none_of_its_own_pair_by_position_and_warn(ahead, use, labels):
    with pytest.warns(UserWarning, match=f"by position with.*{BOTH_FORMS}") as caught:
        found = use(pd.Series(0.0, labels), ahead)
    assert {warning.filename for warning in caught} == {__file__}
    assert found.index.equals(pd.Index(labels))
    np.testing.assert_allclose(found, VALUES, rtol=1e-5)


@pytest.mark.parametrize("use", USES)
@pytest.mark.parametrize("labels", [range(6, 10), range(11, 7, -1)])
def test_as_many_labels_with_some_of_its_own_pair_by_label_and_warn(ahead, use, labels):
    other = pd.Series(0.0, labels)
    with pytest.warns(UserWarning, match=f"by label with.*{BOTH_FORMS}"):
        found = use(other, ahead)
    assert_same(found, use(other, pd.Series(ahead)))


@pytest.mark.parametrize("use", [*USES, lambda other, ahead: other.add(ahead, fill_value=0)])
@pytest.mark.parametrize("labels", [range(3), range(8), range(20), range(9, 11)])
def test_any_other_number_of_labels_pairs_by_label(ahead, use, labels):
    other = pd.Series(0.0, labels)
    assert_same(use(other, ahead), use(other, pd.Series(ahead)))


@pytest.mark.parametrize(
    "use",
    [
        lambda other, ahead: other < ahead,
        lambda other, ahead: np.less(ahead, other),
        lambda other, ahead: other.between(ahead - 600, ahead + 600),
        lambda other, ahead: (ahead < other.to_frame().T).iloc[0],
        lambda other, ahead: other[ahead > 600],
        lambda other, ahead: pd.Series([other.dot(ahead), other @ ahead, ahead @ other]),
    ],
)
@pytest.mark.parametrize("labels", [range(4), range(6, 10)])
def test_what_cannot_pair_by_label_pairs_by_position(ahead, use, labels):
    other = pd.Series(700.0, labels)
    assert_same(use(other, ahead), use(other, ahead.to_numpy()))


@pytest.mark.parametrize("use", USES)
def test_a_forecast_that_was_never_an_array_pairs_by_label(ahead, use):
    kalman = predict.KalmanPredictor([0.9]).forecast(pd.Series(np.ones(8)), 4)
    for forecast in (kalman, ahead.rename(None), ahead.shift(0)):
        other = pd.Series(0.0, range(4))
        with pytest.warns(UserWarning, match="by label with"):  # version 0.3 went by position
            assert_same(use(other, forecast), use(other, pd.Series(forecast)))


def test_what_an_array_can_do_keeps_it_pairing_as_one(ahead):
    derived = pickle.loads(pickle.dumps(np.sqrt(-ahead.copy()[:] * -ahead).round().clip(0)))
    with pytest.warns(UserWarning, match="by position with"):
        np.testing.assert_allclose(pd.Series(np.zeros(4)) + derived, VALUES)


def test_beside_another_column(ahead):
    with pytest.warns(UserWarning, match="by position with"):
        frame = pd.DataFrame({"other": pd.Series(np.zeros(4)), "ahead": ahead})
    np.testing.assert_allclose(frame["ahead"], VALUES, rtol=1e-5)


def test_the_remedies_work(ahead):
    other = pd.Series(0.0, range(6, 10))
    assert (len(other + ahead.to_numpy()), len(other + pd.Series(ahead))) == (4, 6)


def test_it_fills_some_rows_of_a_frame(ahead):
    frame = pd.DataFrame({"name": list("abcdef"), "level": 0.0})
    with pytest.warns(UserWarning, match="by position with"):
        frame.loc[2:, "level"] = ahead
        frame.loc[frame["level"] > 0, "new"] = ahead
    np.testing.assert_allclose(frame[["level", "new"]][2:].T, [VALUES, VALUES], rtol=1e-5)


def test_it_takes_new_labels(ahead):
    ahead.index = list("abcd")
    assert ahead["b"] == ahead[1]


def test_a_forecast_of_one_step_stands_for_each_value(ahead):
    with pytest.warns(UserWarning, match="by position with"):
        np.testing.assert_allclose(pd.Series([256, 512]) / ahead[:1], [1, 2], rtol=1e-5)

"""Fields that are worked out when first read."""

import copy
import dataclasses
import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
from support import spiky

from unspike import ArgumentError, outliers, smooth
from unspike._core import walks

each = pytest.mark.parametrize(
    "method",
    [
        outliers.hampel,
        outliers.running_median,
        partial(smooth.running_mean, window=5),
        partial(smooth.exponential, alpha=0.3),
    ],
)


@each
def test_nothing_that_the_caller_changes_reaches_a_later_field(method):
    y = pd.Series(spiky(200).values, name="x")
    wanted, result = dataclasses.asdict(method(y)), method(y)
    y.iloc[:], y.index, y.name = 0.0, y.index + 7, "other"
    result.values.iloc[:] = 1.0
    for name in list(wanted)[1:]:
        found = getattr(result, name)
        assert found is getattr(result, name)
        if isinstance(found, pd.Series):
            pd.testing.assert_series_equal(found, wanted[name])
            found.iloc[:] = found.iloc[0]
        else:
            assert found == wanted[name]


@each
@pytest.mark.parametrize(
    "clone",
    [copy.copy, copy.deepcopy, dataclasses.replace, lambda r: pickle.loads(pickle.dumps(r))],
)
def test_a_copy_is_whole_and_frozen(method, clone):
    y = spiky(200).values
    result = clone(method(y))
    assert vars(result).keys() == {field.name for field in dataclasses.fields(result)}
    np.testing.assert_equal(vars(result), vars(method(y)))
    with pytest.raises(dataclasses.FrozenInstanceError):
        method(y).sigma = None


@each
def test_the_values_alone_keep_nothing_else_alive(method):
    values = method(spiky(200).values).values
    assert values.base is None or values.base.nbytes == values.nbytes


def test_variances_are_fitted_once_and_only_if_asked_for(monkeypatch):
    calls = []
    monkeypatch.setattr(walks, "variances", lambda rows, _: calls.append(rows) or np.ones((2, 1)))
    result = smooth.running_mean(spiky(200).values, window=5)
    assert len(result.values) == 200 and not calls
    assert result.sigma.min() > 0 and result.settings["window"] == 5 and len(calls) == 1


def test_bad_input_is_refused_at_the_call():
    with pytest.raises(ArgumentError, match="noise_variance"):
        smooth.running_mean([1, 2, 3], window=3, noise_variance=-1)
    with pytest.raises(ArgumentError, match="3 known"):
        smooth.exponential([1, np.nan, 3], alpha=0.5)
    with pytest.raises(ArgumentError, match="infinities"):
        outliers.hampel([np.inf] * 5, window=3)

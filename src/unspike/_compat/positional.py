"""The pandas Series that `ssa` and `predict` return as forecasts. Imported only for pandas input.

Version 0.1 returned arrays, which pandas pairs with other values by position. Version 0.2 returned
Series, which it pairs by label. Version 0.3 went by position when the other side was as long and
shared no label. `_pairs_by_position` has the rule that keeps programs for all three working, and
warns wherever their results differ.

Pickles name this module and its classes, so they cannot move.
"""

import sys
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from unspike._compat import pandas_calls
from unspike._compat.pandas_calls import ARITHMETIC, COMPARISONS, Pairing, aligns_exactly

_LOGICAL = ("and", "or", "xor")
# What an array can do as well as a Series, with an array of the same length as the result.
_ARRAY_METHODS = (
    *("astype", "copy", "cumprod", "cumsum", "ravel", "repeat", "round", "squeeze", "take"),
    *("__abs__", "__copy__", "__deepcopy__", "__invert__", "__neg__", "__pos__"),
)


class PositionalSeries(pd.Series):
    """A forecast that version 0.1 could not have produced, or a Series derived from one.

    As in version 0.2, whole numbers in brackets are positions, and an array's methods work.
    """

    _was_array = False

    @property
    def _constructor(self) -> type:
        return PositionalSeries

    def _is_position(self, key: Any) -> bool:
        if key is None or isinstance(key, tuple):
            return True
        at = np.asarray(key)
        return at.dtype.kind in "iu" and bool(((at >= -len(self)) & (at < len(self))).all())

    def __getitem__(self, key: Any) -> Any:
        if self._is_position(key):
            return self.to_numpy()[key]
        if isinstance(key, pd.Series) and key.dtype == bool:
            can_align = self.index.isin(key.index).all()
            if self._pairs_by_position(Pairing(key.index, can_align, aligned_in_0_3=True)):
                key = key.to_numpy()
        return self._like_itself(super().__getitem__(key))

    def __setitem__(self, key: Any, value: Any) -> None:
        if self._is_position(key):
            self.iloc[key] = value
        else:
            super().__setitem__(key, value)

    def __getattr__(self, name: str) -> Any:
        if not name.startswith("_") and hasattr(np.ndarray, name) and not hasattr(pd.Series, name):
            return getattr(self.to_numpy(), name)
        return super().__getattr__(name)

    def _like_itself(self, result: Any) -> Any:
        """The result of an operation that an array has too, which 0.1 would give as an array."""
        return type(self)(result) if isinstance(result, PositionalSeries) else result

    def _pairs_by_position(self, other: Pairing) -> bool:
        """Whether its values go with those labels by position, and not by its own labels."""
        labels = other.labels
        fits = len(labels) == len(self) or (other.broadcasts and len(self) == 1 < len(labels))
        if not fits or self.index.equals(labels):
            return False
        was_array = self._was_array or other.was_array
        shares_a_label = self.index.astype(object).isin(labels.astype(object)).any()
        if not other.can_align:
            return was_array or not shares_a_label
        positional_in_0_3 = not shares_a_label and not other.aligned_in_0_3
        by_position = was_array and positional_in_0_3
        if was_array or positional_in_0_3:
            warnings.warn(
                f"This forecast was paired by {'position' if by_position else 'label'} with values "
                "that have other labels. Say which you mean: forecast.to_numpy() pairs by "
                "position, and pandas.Series(forecast) by label.",
                stacklevel=pandas_calls.depth_of_caller(),
            )
        return by_position

    def _combined(self, other: Any, operation: Callable[[Any, Any], Any], **how: bool) -> Any:
        """`operation(self, other)`, with the two paired by the rule. `how` is for `Pairing`."""
        if not isinstance(other, pd.Series | pd.DataFrame):
            return self._like_itself(operation(self._labelled(), other))
        labels = other.axes[-1]
        is_series = other.ndim == 1
        how = {"can_align": is_series or labels.is_unique, "broadcasts": True} | how
        if not self._pairs_by_position(Pairing(labels, **how)):
            plain = other._labelled() if isinstance(other, PositionalSeries) else other
            result = operation(self._labelled(), plain)
            return self._like_itself(result) if type(other) is type(self) else result
        values = np.broadcast_to(self.to_numpy(), other.shape)
        if isinstance(other, pd.DataFrame):
            return operation(pd.DataFrame(values, other.index, labels), other)
        return operation(pd.Series(values, labels, name=other.name), other)

    def _labelled(self) -> "_Labelled":
        return _Labelled(self)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if len(inputs) != 2 or method != "__call__" or "out" in options:
            return self._like_itself(super().__array_ufunc__(ufunc, method, *inputs, **options))
        order = 1 if inputs[0] is self else -1

        def operation(*sides: Any) -> Any:
            # pandas cannot mix two kinds of Series in a ufunc.
            plain = [pd.Series(side) if isinstance(side, pd.Series) else side for side in sides]
            result = ufunc(*plain[::order], **options)
            is_own = isinstance(sides[0], _Labelled) and isinstance(result, pd.Series)
            return PositionalSeries(result) if is_own else result

        how = {"can_align": False} if ufunc in _COMPARING_UFUNCS else {}
        return self._combined(inputs[::order][1], operation, **how)

    def clip(self, *limits: Any, **options: Any) -> Any:
        def paired(limit: Any) -> Any:
            if not isinstance(limit, pd.Series):
                return limit
            return limit.to_numpy() if self._takes_by_position(limit) else limit

        options = {name: paired(value) for name, value in options.items()}
        return self._like_itself(super().clip(*map(paired, limits), **options))

    def _inplace_method(self, other: Any, operation: Any) -> Any:
        if isinstance(other, pd.Series):
            by_position = self._takes_by_position(other)
            other = (other if by_position else other.reindex(self.index)).to_numpy()
        return super()._inplace_method(other, operation)

    def _takes_by_position(self, other: pd.Series) -> bool:
        """For an operation whose result keeps the forecast's own labels."""
        return self._pairs_by_position(
            Pairing(other.index, other.index.is_unique, aligned_in_0_3=True)
        )

    @property
    def index(self) -> pd.Index:
        """Its labels; but to pandas, while that pairs it by position, those of the other side."""
        own = super().index
        other = pandas_calls.pairing_in(sys._getframe(1), self)
        by_position = other and self._pairs_by_position(other) and len(other.labels) == len(own)
        return other.labels if other and by_position else own

    @index.setter
    def index(self, labels: Any) -> None:
        self._set_axis(0, labels)

    def reindex(self, index: Any = None, *arguments: Any, **options: Any) -> Any:
        if (placed := self._placed(index)) is not None:
            return placed
        return super().reindex(index, *arguments, **options)

    def _reindex_indexer(self, index: Any, *arguments: Any, **options: Any) -> Any:
        if (placed := self._placed(index)) is not None:
            return placed
        return super()._reindex_indexer(index, *arguments, **options)

    def _placed(self, labels: Any) -> pd.Series | None:
        """Its values on these labels, if pandas is placing it there by position."""
        other = None if labels is None else pandas_calls.placing_in(sys._getframe(2), self, labels)
        if other and self._pairs_by_position(other):
            values = np.broadcast_to(self.to_numpy(), len(labels))
            return pd.Series(values, labels, name=self.name, copy=True)
        return None


class ArraySeries(PositionalSeries):
    """A forecast that version 0.1 gave as an array. Methods that an array lacks drop this class."""

    _was_array = True


class _Labelled(pd.Series):
    """A forecast for the length of one operation, in which it pairs by label."""

    @property
    def _constructor(self) -> type:
        return PositionalSeries


_COMPARING_UFUNCS = (np.equal, np.not_equal, np.less, np.less_equal, np.greater, np.greater_equal)


def _array_method(name: str) -> Callable[..., Any]:
    def method(self: PositionalSeries, *arguments: Any, **options: Any) -> Any:
        result = getattr(pd.Series, name)(self, *arguments, **options)
        # pandas builds its own methods, such as `rename`, on these.
        return result if pandas_calls.is_in_pandas(sys._getframe(1)) else self._like_itself(result)

    return method


def _operator(name: str, **how: bool) -> Callable[[PositionalSeries, Any], Any]:
    def operation(own: Any, other: Any) -> Any:
        if name.startswith("__r") and isinstance(other, pd.Series):  # the left side orders labels
            return getattr(other, name.replace("__r", "__"))(own)
        return getattr(own, name)(other)

    return lambda self, other: self._combined(other, operation, **how)


def _dot(self: PositionalSeries, other: Any) -> Any:
    if not isinstance(other, pd.Series):
        return self._labelled().dot(other)
    can_align = aligns_exactly(self.index, other.index)
    return self._combined(other, pd.Series.dot, can_align=can_align, broadcasts=False)


# With both directions defined here, Python asks a forecast first, on whichever side it stands.
_METHODS: dict[str, Callable[..., Any]] = {
    **{name: _array_method(name) for name in _ARRAY_METHODS if hasattr(pd.Series, name)},
    **{f"__{r}{name}__": _operator(f"__{r}{name}__") for name in ARITHMETIC for r in ("", "r")},
    **{f"__{name}__": _operator(f"__{name}__", can_align=False) for name in COMPARISONS},
    **{
        f"__{r}{name}__": _operator(f"__{r}{name}__", aligned_in_0_3=True)
        for name in _LOGICAL
        for r in ("", "r")
    },
    "dot": _dot,
    "__rmatmul__": lambda self, other: _dot(self, np.transpose(other)),
}
for _name, _method in _METHODS.items():
    setattr(PositionalSeries, _name, _method)

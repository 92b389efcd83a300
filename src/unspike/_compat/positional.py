"""A Series for the forecasts that version 0.1 gave as arrays. Imported only for pandas input.

pandas pairs values by their labels, and an array pairs them by position. This Series does what
can have been meant: labels if they are the same, and positions if the other side is as long and
shares no label. Where the two readings differ, it raises an error rather than give NaN.
"""

import sys
from collections.abc import Callable
from types import FrameType
from typing import Any

import numpy as np
import pandas as pd

_ARITHMETIC = ("add", "sub", "mul", "truediv", "floordiv", "mod", "pow", "divmod")
_COMPARISONS = ("eq", "ne", "lt", "le", "gt", "ge")
_OPERATIONS = (*_ARITHMETIC, *_COMPARISONS, *(f"r{name}" for name in _ARITHMETIC))
# The calls in pandas that take an array by position: to combine it, or to lay it on their labels.
_COMBINING = {*_OPERATIONS, *(f"__{name}__" for name in _OPERATIONS)}
_PLACING = {"__init__", "__setitem__", "where", "mask"}


class PositionalSeries(pd.Series):
    """Whole numbers in brackets are positions, and an array's methods work, as callers rely on."""

    @property
    def _constructor(self) -> type:
        return PositionalSeries

    def _is_position(self, key: Any) -> bool:
        if key is None or isinstance(key, tuple):
            return True
        at = np.asarray(key)
        return at.dtype.kind in "iu" and bool(((at >= -len(self)) & (at < len(self))).all())

    def __getitem__(self, key: Any) -> Any:
        return self.to_numpy()[key] if self._is_position(key) else super().__getitem__(key)

    def __setitem__(self, key: Any, value: Any) -> None:
        if self._is_position(key):
            self.iloc[key] = value
        else:
            super().__setitem__(key, value)

    def __getattr__(self, name: str) -> Any:
        if not name.startswith("_") and hasattr(np.ndarray, name) and not hasattr(pd.Series, name):
            return getattr(self.to_numpy(), name)
        return super().__getattr__(name)

    def _goes_by_position(self, labels: pd.Index) -> bool:
        """Whether its values pair with these labels by position, and not by its own."""
        if self.index.equals(labels) or not len(labels):
            return False
        as_long = len(labels) == len(self)
        shares_a_label = self.index.astype(object).isin(labels.astype(object)).any()
        if as_long and not shares_a_label:
            return True
        if shares_a_label and not as_long:
            return False
        raise _unclear("only some of its labels line up" if as_long else "it shares no label")

    def _beside(self, other: Any) -> Any:
        """Itself, as it must be to pair with `other`."""
        if isinstance(other, pd.DataFrame):
            labels = other.columns
        elif isinstance(other, pd.Series):
            labels = other.index
        else:
            return self
        if len(self) == 1 < len(labels):  # an array of one stands for each value
            if self.index[0] in labels:
                raise _unclear("its one value could pair with one label or with all")
            return self.to_numpy()[0]
        return self.to_numpy() if self._goes_by_position(labels) else self

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if len(inputs) == 2 and method == "__call__":
            other = inputs[1] if inputs[0] is self else inputs[0]
            paired = self._beside(other)
            if paired is self and type(other) is pd.Series:
                paired = pd.Series(self)  # pandas cannot mix two kinds of Series here
            if paired is not self:
                return ufunc(*(paired if side is self else side for side in inputs), **options)
        return super().__array_ufunc__(ufunc, method, *inputs, **options)

    # pandas does not tell a Series what its labels are wanted for, so only the call stack can tell
    # ``frame["ahead"] = forecast`` from ``history.combine_first(forecast)``.

    @property
    def index(self) -> pd.Index:
        """Its labels; but to pandas, while that pairs it by position, those of the other side."""
        own = super().index
        if (other := _other_labels(sys._getframe(1), self)) is None:
            return own
        return other if self._goes_by_position(other) else own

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
        placing = labels is not None and _is_within(sys._getframe(2), _PLACING)
        if placing and self._goes_by_position(pd.Index(labels)):
            return pd.Series(self.to_numpy(), labels, name=self.name, copy=True)
        return None


def _other_labels(call: FrameType, forecast: PositionalSeries) -> pd.Index | None:
    """The labels with which this function of pandas is pairing the forecast, if it is."""
    name = call.f_code.co_name
    if not _is_in_pandas(call):
        return None
    if name in ("_reindex_for_setitem", "_homogenize"):  # a new column
        return call.f_locals["index"]
    if name == "_extract_index":  # a DataFrame from several columns
        others = [column for column in call.f_locals["data"] if type(column) is pd.Series]
        as_long = others and all(len(column) == len(forecast) for column in others)
        return others[0].index if as_long else None
    if name == "_align_series" and _is_within(call, _COMBINING):
        left = call.f_locals["self"]
        return None if left is forecast else left.axes[call.f_locals["axis"] or 0]
    outer = call.f_back
    if name == "__init__" and outer and outer.f_code.co_name.startswith("_setitem_"):  # .loc[] =
        target = outer.f_locals["self"].obj
        rows = outer.f_locals["indexer"]
        rows = rows[0] if isinstance(rows, tuple) else rows
        if isinstance(rows, slice | np.ndarray | list):
            return target.index[rows if isinstance(rows, slice) else np.ravel(rows)]
    return None


def _is_in_pandas(call: FrameType) -> bool:
    return call.f_globals.get("__name__", "").startswith("pandas.")


def _is_within(call: FrameType | None, names: set[str]) -> bool:
    """Whether pandas has come to this call through one of those."""
    while call and _is_in_pandas(call):
        if call.f_code.co_name in names:
            return True
        call = call.f_back
    return False


def _unclear(reason: str) -> ValueError:
    return ValueError(
        f"cannot tell how to pair this forecast with the other values: {reason}. Use "
        "forecast.to_numpy() to go by position, or pandas.Series(forecast) to go by label"
    )


def _paired(name: str) -> Callable[[PositionalSeries, Any], Any]:
    def operator(self: PositionalSeries, other: Any) -> Any:
        paired = self._beside(other)
        if paired is self:
            return getattr(pd.Series, name)(self, other)
        if isinstance(other, pd.Series):
            paired = pd.Series(paired, other.index, name=other.name)
        else:
            paired = pd.DataFrame(np.broadcast_to(paired, other.shape), other.index, other.columns)
        return getattr(paired, name)(other)

    return operator


# With both directions defined here, Python asks a forecast first, on whichever side it stands.
for _name in _OPERATIONS:
    setattr(PositionalSeries, f"__{_name}__", _paired(f"__{_name}__"))

"""Finds out, from the call stack, with which labels pandas is pairing a forecast.

pandas does not tell a Series what its labels are wanted for, so only the stack can tell
``frame["ahead"] = forecast`` from ``history.combine_first(forecast)``. A call that is not
recognised pairs by label, as any Series does.
"""

import sys
from collections.abc import Callable, Iterator
from types import FrameType
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

ARITHMETIC = ("add", "sub", "mul", "truediv", "floordiv", "mod", "pow", "divmod")
COMPARISONS = ("eq", "ne", "lt", "le", "gt", "ge")
_OPERATIONS = (*ARITHMETIC, *COMPARISONS, *(f"r{name}" for name in ARITHMETIC))
# The calls in pandas that take an array by position: to combine it, or to lay it on their labels.
_COMBINING = {*_OPERATIONS, *(f"__{name}__" for name in _OPERATIONS)}
_PLACING = {"__init__", "__setitem__", "where", "mask"}
# Those that repeat an array of one value for every label.
_BROADCASTING = {"_inplace_method", "where", "mask"}


class Pairing(NamedTuple):
    """The other side's labels, and what the operation can do with them."""

    labels: pd.Index
    can_align: bool = True  # or pairing by label would raise an error
    broadcasts: bool = False  # an array of one value stands for each label
    aligned_in_0_3: bool = False  # version 0.3 did not pair by position in this operation
    was_array: bool = False  # treat it as one, as when pandas works on its own copy of one


def aligns_exactly(own: pd.Index, other: pd.Index) -> bool:
    """Whether the two hold the same labels once each, in any order."""
    return len(own) == len(other) and other.is_unique and bool(other.isin(own).all())


def pairing_in(call: FrameType, forecast: pd.Series) -> Pairing | None:
    """What this function is pairing the forecast with, if it is one of pandas's that do."""
    name = call.f_code.co_name
    if name not in _FINDERS or not is_in_pandas(call):
        return None
    return _in_context(_FINDERS[name](call, forecast), call, forecast)


def placing_in(call: FrameType, forecast: pd.Series, labels: Any) -> Pairing | None:
    """The pairing, if pandas is reindexing a forecast where it would take an array by position."""
    names = _names(call)
    if not names & {*_PLACING, "dot"}:
        return None
    labels = labels if isinstance(labels, pd.Index) else pd.Index(labels)
    if "dot" in names:
        return Pairing(labels, aligns_exactly(_labels(forecast), labels))
    return _in_context(Pairing(labels), call, forecast)


def _in_context(pairing: Pairing | None, call: FrameType, forecast: pd.Series) -> Pairing | None:
    """Adds what the calls further up the stack say about it."""
    if pairing is None:
        return None
    arguments = [value for outer in _within_pandas(call) for value in outer.f_locals.values()]
    was_array = any(getattr(type(value), "_was_array", False) for value in arguments)
    if len(forecast) == 1 < len(pairing.labels) and _names(call) & _BROADCASTING:
        pairing = pairing._replace(broadcasts=True, aligned_in_0_3=True)
    return pairing._replace(was_array=was_array or pairing.was_array)


def _labels(series: pd.Series) -> pd.Index:
    """Its own, whatever its `index` would tell pandas."""
    return series._mgr.axes[0]


def _new_column(call: FrameType, forecast: pd.Series) -> Pairing:
    return Pairing(call.f_locals["index"])


def _frame_from_columns(call: FrameType, forecast: pd.Series) -> Pairing | None:
    columns = [column for column in call.f_locals["data"] if isinstance(column, pd.Series)]
    others = [column for column in columns if type(column) is pd.Series]
    if any(len(column) != len(forecast) for column in others or columns):
        return None
    if not others:  # only forecasts
        return Pairing(_labels(columns[0]), aligned_in_0_3=True)
    labels = others[0].index
    # pandas may fail to sort labels of two kinds, such as dates and text, into one index.
    is_other_kind = labels.dtype.kind != _labels(forecast).dtype.kind
    return Pairing(labels, labels.is_unique, was_array=is_other_kind)


def _mask(call: FrameType, forecast: pd.Series) -> Pairing:
    labels = call.f_locals["index"]
    return Pairing(labels, labels.isin(_labels(forecast)).all(), aligned_in_0_3=True)


def _dot_product(call: FrameType, forecast: pd.Series) -> Pairing:
    labels = call.f_locals["self"].axes[-1]
    return Pairing(labels, aligns_exactly(_labels(forecast), labels))


def _operand(call: FrameType, forecast: pd.Series) -> Pairing | None:
    left = call.f_locals["self"]
    names = _names(call)
    if left is forecast or not names & _COMBINING:
        return None
    if left.ndim == 2 and "_cmp_method" in names:  # which refuses any other labels
        return Pairing(left.columns, can_align=False)
    if call.f_code.co_name != "_align_series":
        return None
    labels = left.axes[call.f_locals["axis"] or 0]
    takes_duplicates = left.ndim == 1 and not names & {"_inplace_method", "clip"}
    return Pairing(labels, takes_duplicates or labels.is_unique)


def _assigned_rows(inner: FrameType, forecast: pd.Series) -> Pairing | None:
    """The rows in ``frame.loc[rows, column] = forecast``."""
    call = inner.f_back
    if call is None or not call.f_code.co_name.startswith("_setitem_"):
        return None
    rows = call.f_locals["indexer"]
    rows = rows[0] if isinstance(rows, tuple) else rows
    if not isinstance(rows, slice | np.ndarray | list):
        return None
    return Pairing(
        call.f_locals["self"].obj.index[rows if isinstance(rows, slice) else np.ravel(rows)]
    )


# The functions of pandas that read a Series's index in order to pair it.
_FINDERS: dict[str, Callable[[FrameType, pd.Series], Pairing | None]] = {
    "_reindex_for_setitem": _new_column,
    "_homogenize": _new_column,
    "_extract_index": _frame_from_columns,
    "check_bool_indexer": _mask,
    "dot": _dot_product,
    "_align_for_op": _operand,
    "_align_series": _operand,
    "__init__": _assigned_rows,
}


def _names(call: FrameType) -> set[str]:
    return {outer.f_code.co_name for outer in _within_pandas(call)}


def _within_pandas(call: FrameType | None) -> Iterator[FrameType]:
    """This call and its callers, for as long as they are pandas's own."""
    while call and is_in_pandas(call):
        yield call
        call = call.f_back


def is_in_pandas(call: FrameType) -> bool:
    return call.f_globals.get("__name__", "").startswith("pandas.")


def depth_of_caller() -> int:
    """The `stacklevel` at which a warning points to the user's own line."""
    call: FrameType | None = sys._getframe(1)
    depth = 1
    while call and call.f_globals.get("__name__", "").startswith(("pandas.", "unspike.")):
        call = call.f_back
        depth += 1
    return depth

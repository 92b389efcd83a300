"""pandas tables in and out: columns that are not numbers, new columns, and `to_frame`."""

import sys
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from unspike._core.arrays import is_instance
from unspike._core.errors import ArgumentError, require

# The methods of a DataFrame that make a column from a value.
_ASSIGNING = ("__setitem__", "insert")


def numeric_columns(frame: Any, axis: Any) -> list[int] | None:
    """The positions of the columns to process, or None if that is all of them."""
    columns = [column for _, column in frame.items()]
    # With an explicit axis, flags and numbered categories have always counted as numbers.
    if axis is not None and all(_holds_numbers(np.asarray(c.dropna()), "biuf") for c in columns):
        return None
    numeric = [at for at, column in enumerate(columns) if _holds_numbers(column, "iuf")]
    if len(numeric) == len(columns):
        return None
    if not numeric:
        raise ArgumentError(
            "y", "has no numeric column", "convert text to numbers with pandas.to_numeric"
        )
    return numeric


def _holds_numbers(column: Any, kinds: str) -> bool:
    if column.dtype != object:
        return column.dtype.kind in kinds
    values = column[~sys.modules["pandas"].isna(column)]
    numbers = Real | sys.modules["decimal"].Decimal  # pandas imports it
    is_flag = "b" not in kinds and all(isinstance(value, bool) for value in values)
    return not is_flag and all(isinstance(value, numbers) for value in values)


def time_column(frame: Any) -> Any:
    """The one column of dates, if there is just one and the index holds none."""
    dated = [column for _, column in frame.items() if column.dtype.kind == "M"]
    return dated[0] if len(dated) == 1 and frame.index.dtype.kind not in "mM" else None


def with_other_columns(processed: Any, frame: Any, positions: list[int]) -> Any:
    """A copy of `frame` with the `processed` columns at those positions."""
    whole = frame.copy()
    for position, (_, column) in zip(positions, processed.items(), strict=True):
        whole.isetitem(position, column.to_numpy())
    return whole


def as_new_column(values: Any) -> Any:
    """`values`, in the row order of the DataFrame to which the caller is assigning them, if it is.

    pandas aligns only its own objects by label, and takes any other by position. A result for
    ``frame.sort_values("time").level`` would then land on the wrong rows of `frame`. pandas offers
    no hook for this, so the DataFrame is found on the call stack.
    """
    if not is_instance(values, "pandas", "Series", "DataFrame"):
        return values
    call: Any = sys._getframe(2)
    while call and call.f_globals.get("__name__", "").startswith(("pandas.", "numpy.")):
        target = call.f_locals.get("self") if call.f_code.co_name in _ASSIGNING else None
        if is_instance(target, "pandas", "DataFrame") and len(target):  # type: ignore[arg-type]
            rows = target.index  # type: ignore[union-attr]
            return values if values.index.equals(rows) else values.reindex(rows)
        call = call.f_back
    return values


def long_frame(arrays: Mapping[str, Any], like: Any = None) -> Any:
    """A column for each of the arrays, which have one shape, and a row for each element.

    The index comes from the labels of `like`, or else of the first array.
    """
    pandas = require("pandas", "frames")
    first = next(iter(arrays.values())) if like is None else like
    if is_instance(first, "xarray", "DataArray"):
        index = first.to_series().index
    elif np.ndim(first) == 1:
        index = first.index if isinstance(first, pandas.Series) else None
    elif isinstance(first, pandas.DataFrame):
        index = pandas.MultiIndex.from_product(
            [axis.to_flat_index() for axis in first.axes],
            names=[first.index.name, first.columns.name or "series"],
        )
    else:
        index = pandas.MultiIndex.from_product([range(size) for size in first.shape])
    columns = {name: np.asarray(array).ravel() for name, array in arrays.items()}
    return pandas.DataFrame(columns, index)

"""The one place where arrays are validated, and results are given the input's shape and index."""

import math
import sys
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from unspike._core.checks import integer
from unspike._core.errors import ArgumentError
from unspike._kernels.base.workspace import survey

Floats: TypeAlias = NDArray[np.floating[Any]]
Flags: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]
# An array, or a pandas or xarray object if the input was one.
Shaped: TypeAlias = Any
# A number, or the name of an xarray dimension.
Axis: TypeAlias = int | str | None

Allowed: TypeAlias = Literal["finite", "missing", "any"]


_FLOAT = np.dtype(np.float64)
_ARRAYS_IN_A_CALL = 4  # about, each of the input's size
_MOST_RECYCLED = 2**25 - 2**12  # bytes; glibc maps anything larger anew every time
_recycled = 2**16


@dataclass(eq=False)
class Batch:
    """Validated input: one series a row, in C order. It may be the caller's memory: never write.

    If it `is_moderate`, each row has a known sample, and is far from overflow and underflow.
    """

    rows: Floats
    axis: int | None = None
    labelled: Any = None
    others: tuple[int, ...] = ()  # the sizes of the other dimensions
    is_finite: bool = False  # as far as is known
    is_moderate: bool = False
    is_copy: bool = False  # so that the caller cannot reach the rows

    @property
    def length(self) -> int:
        return self.rows.shape[1]

    @property
    def dates(self) -> Any:
        """The labels along the series, if they are dates, periods or durations."""
        if self.labelled is None:
            return None
        if is_instance(self.labelled, "xarray", "DataArray"):
            labels = self.labelled[self.labelled.dims[self.axis or 0]].to_index()
        else:
            labels = self.labelled.axes[self.axis or 0]
        return labels if labels.dtype.kind in "mM" or _is_period(labels) else None

    def owned(self) -> "Batch":
        """A copy that nothing the caller does can change."""
        labelled = None if self.labelled is None else self.labelled.copy(deep=False)
        rows = self.rows if self.is_copy else self.rows.copy()
        return Batch(rows, self.axis, labelled, self.others, self.is_finite, self.is_moderate, True)

    def with_rows(self, rows: Floats) -> "Batch":
        is_finite, _, is_moderate = survey(rows)
        return Batch(rows, self.axis, self.labelled, self.others, is_finite, is_moderate)

    def restore(self, rows: NDArray[Any]) -> Shaped:
        """Lay out one value a sample as the input was laid out."""
        array = rows.reshape((*self.others, self.rows.shape[1])) if self.others else rows.ravel()
        if self.axis is not None and self.axis < len(self.others):
            array = np.moveaxis(array, -1, self.axis)
        if (like := self.labelled) is None:
            return array
        if is_instance(like, "xarray", "DataArray"):
            return type(like)(array, like.coords, like.dims, like.name, like.attrs)
        pandas = sys.modules["pandas"]
        if array.ndim == 1:
            return pandas.Series(array, index=like.index, name=like.name)
        return pandas.DataFrame(array, index=like.index, columns=like.columns)


def is_instance(value: Any, module: str, *names: str) -> bool:
    """Without importing the module: if nobody has, the value cannot be of its classes."""
    loaded = sys.modules.get(module)
    return loaded is not None and isinstance(value, tuple(getattr(loaded, name) for name in names))


def _is_period(labels: Any) -> bool:
    return is_instance(getattr(labels, "dtype", None), "pandas", "PeriodDtype")


def as_times(times: Any, length: int) -> NDArray[Any]:
    """One number, datetime64 or timedelta64 for each sample. A period stands for its start."""
    first = next(iter(times), None) if np.ndim(times) else None
    if _is_period(times) or is_instance(first, "pandas", "Period"):
        times = sys.modules["pandas"].PeriodIndex(times).to_timestamp()
    if getattr(getattr(times, "dtype", None), "tz", None):  # pandas would give objects
        times = getattr(times, "dt", times).tz_convert(None)
    stamps = np.asarray(times)
    if stamps.dtype.kind == "O":
        try:
            stamps = stamps.astype("datetime64[us]")
        except (TypeError, ValueError):
            raise TypeError("times must hold numbers or dates") from None
    if stamps.dtype.kind not in "iufmM":
        raise TypeError(f"times must hold numbers or dates, not {stamps.dtype.name}")
    if stamps.shape != (length,):
        raise ArgumentError("times", f"needs one time for each of the {length:,} samples")
    return stamps


def axis_of(y: Any, dimensions: int, axis: Hashable, name: str) -> int:
    """The number of the axis along which each series runs."""
    names = y.dims if is_instance(y, "xarray", "DataArray") else ()
    if not dimensions:
        raise ArgumentError(name, "must have at least 1 dimension, not 0")
    if axis is None and dimensions > 1:
        remedy = "axis=0 if each column is a series, or axis=1 for rows"
        if names or dimensions > 2:
            example = repr(names[0]) if names else "0"
            remedy = f"the axis along which each series runs, such as axis={example}"
        raise ArgumentError(name, f"has {dimensions} dimensions: pass {remedy}")
    if isinstance(axis, str) and names:
        if axis not in names:
            raise ArgumentError("axis", f"must be one of the dimensions {names}, not {axis!r}")
        return names.index(axis)
    return 0 if axis is None else integer("axis", axis, -dimensions, dimensions - 1) % dimensions


def batch(
    y: Any, axis: Axis, *, shortest: int, allow: Allowed = "finite", name: str = "y"
) -> Batch:
    """Validate one series, or an array of series that run along `axis`."""
    labelled = None
    if type(y) is not np.ndarray and (
        is_instance(y, "pandas", "Series", "DataFrame") or is_instance(y, "xarray", "DataArray")
    ):
        labelled = y
    array = y if type(y) is np.ndarray and y.dtype is _FLOAT else _floats(y, name)
    along = None
    if array.ndim != 1 or not (axis is None or (type(axis) is int and -1 <= axis <= 0)):
        along = axis_of(y, array.ndim, axis, name)
        array = array if along == array.ndim - 1 else np.moveaxis(array, along, -1)
    others, length = array.shape[:-1], array.shape[-1]
    if length < shortest or 0 in others:
        count = min(length, array.size)
        raise ArgumentError(name, f"needs at least {shortest} samples, and has {count}")
    if array.nbytes > _recycled:
        _recycle_memory(array.nbytes)
    is_copy = (rows := np.ascontiguousarray(array)) is not array
    rows = rows.reshape(math.prod(others), length) if others else rows[None]
    is_finite = is_moderate = False
    if allow != "any" and length:
        is_finite, has_infinity, is_moderate = survey(rows)
        if has_infinity or (allow == "finite" and not is_finite):
            _refuse_non_finite(rows, allow, name)
    return Batch(rows, along if others else None, labelled, others, is_finite, is_moderate, is_copy)


def _recycle_memory(size: int) -> None:
    """Lets glibc reuse a call's arrays in the next call, for arrays of that many bytes.

    It returns free memory to the system once that exceeds twice the largest block that was ever
    freed. Every call would then fault its pages in again, which takes five times as long as a
    running mean. Freeing one larger block, which is never touched, raises that mark.
    """
    global _recycled
    _recycled = size
    np.empty(min(_ARRAYS_IN_A_CALL * size, _MOST_RECYCLED), np.uint8)


def single(y: Any, *, shortest: int, allow: Allowed = "finite", name: str = "y") -> Floats:
    """Validate exactly one series."""
    array = _floats(y, name)
    if array.ndim != 1:
        raise ArgumentError(name, f"must be one series, with 1 dimension, not {array.ndim}")
    return batch(array, None, shortest=shortest, allow=allow, name=name).rows[0]


def _floats(y: Any, name: str) -> Floats:
    try:
        array = np.asarray(y)
        if array.dtype.kind == "O" and hasattr(y, "iloc"):
            array = y.to_numpy(dtype=object, na_value=np.nan)
        if array.dtype.kind not in "biufO" or (
            array.dtype.kind == "O" and any(isinstance(v, str | bytes) for v in array.flat)
        ):
            raise TypeError(f"it holds {array.dtype.name}")
        array = array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        raise TypeError(f"{name} must be an array of real numbers: {error}") from None
    return np.where(np.ma.getmaskarray(y), np.nan, array) if hasattr(y, "fill_value") else array


def _refuse_non_finite(rows: Floats, allow: Allowed, name: str) -> None:
    bad = np.isinf(rows) if allow == "missing" else ~np.isfinite(rows)
    if bad.any():
        row, at = np.argwhere(bad)[0]
        methods = ("clean", "fill") if np.isnan(rows[row, at]) else ("clean",)
        remedies = (
            "repair it with " + " or ".join(f"unspike{mark}{method}" for method in methods)
            for mark in ". "
        )
        raise ArgumentError(name, f"holds {rows[row, at]} at sample {at}", *remedies)


def representable(values: Floats) -> Floats:
    """Refuse a result that overflowed."""
    if not np.isfinite(values).all():
        raise ValueError("the result is too large for a 64-bit float; rescale the input")
    return values


def runs(mask: Flags) -> tuple[Indices, Indices]:
    """The start and the stop of every run of True."""
    padded = np.zeros(len(mask) + 2, bool)
    padded[1:-1] = mask
    (edges,) = (padded[1:] != padded[:-1]).nonzero()
    return edges[::2], edges[1::2]


def spans(length: int, starts: Indices, stops: Indices) -> Flags:
    """True inside any of the spans, which may overlap."""
    steps = np.zeros(length + 1, np.int32)
    np.add.at(steps, np.clip(starts, 0, length), 1)
    np.add.at(steps, np.clip(stops, 0, length), -1)
    return np.cumsum(steps[:-1], dtype=np.int32) > 0


def joined(mask: Flags, reach: int) -> Flags:
    """`mask`, with runs joined where at most `reach` samples part them."""
    starts, stops = runs(mask)
    close = starts[1:] - stops[:-1] <= reach
    return mask | spans(len(mask), stops[:-1][close], starts[1:][close])


def long_runs(mask: Flags, longest: int | None) -> Flags:
    """True in the runs of `mask` that are longer than `longest`."""
    if longest is None or not mask.any():
        return np.zeros(len(mask), bool)
    starts, stops = runs(mask)
    long = stops - starts > longest
    return spans(len(mask), starts[long], stops[long])


def long_runs_in_rows(masks: Flags, longest: int | None) -> Flags:
    parted = np.pad(masks, [(0, 0), (0, 1)])
    return long_runs(parted.ravel(), longest).reshape(parted.shape)[:, :-1]


def positions(counts: Indices) -> Indices:
    """0 up to each count, end to end."""
    firsts = (counts.cumsum() - counts).repeat(counts)
    return np.arange(len(firsts)) - firsts


def median(values: NDArray[Any]) -> Any:
    """Along the last axis, of values with no NaN. NumPy's own imports all of numpy.ma."""
    middle = (values.shape[-1] - 1) // 2, values.shape[-1] // 2
    ranked = values.copy()
    ranked.partition(middle[1])
    lower = ranked[..., : middle[0] + 1].max(axis=-1) if middle[0] < middle[1] else None
    return ranked[..., middle[1]] if lower is None else lower / 2 + ranked[..., middle[1]] / 2


def nearby_mean(values: Floats, counted: Flags, reach: int) -> Floats:
    """Along the last axis, over those within reach that are counted; 0 where there is none."""

    def sums(x: Floats) -> Floats:
        totals = np.zeros((*x.shape[:-1], x.shape[-1] + 2 * reach + 1))
        totals[..., reach + 1 : -reach] = x
        totals = totals.cumsum(axis=-1)
        return totals[..., 2 * reach + 1 :] - totals[..., : -2 * reach - 1]

    return sums(values * counted) / np.maximum(sums(counted * 1.0), 1)


def pushed(values: ArrayLike, name: str) -> Floats:
    """One value, or any number in a row, for a stream. The usual case is checked quickly."""
    array = np.asarray(values)
    if array.dtype.kind not in "fi" or array.ndim > 1 or hasattr(values, "fill_value"):
        return single(values if array.ndim else array[None], shortest=0, allow="any", name=name)
    return np.ascontiguousarray(array, np.float64)

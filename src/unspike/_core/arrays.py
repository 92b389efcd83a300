"""The one place where arrays are validated, and results are given the input's shape and index."""

import sys
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from unspike._core.checks import integer
from unspike._core.errors import ArgumentError

Floats: TypeAlias = NDArray[np.floating[Any]]
Flags: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]
# An array, or a pandas object if the input was one.
Shaped: TypeAlias = Any

Allowed: TypeAlias = Literal["finite", "missing", "any"]


@dataclass(frozen=True)
class Batch:
    """Validated input: one series a row, in C order. It may be the caller's memory: never write."""

    rows: Floats
    axis: int | None
    labelled: Any

    @property
    def length(self) -> int:
        return self.rows.shape[1]

    @property
    def dates(self) -> Any:
        """The labels along the series, if they are dates or durations."""
        if self.labelled is None:
            return None
        labels = self.labelled.axes[self.axis or 0]
        return labels if labels.dtype.kind in "mM" else None

    def restore(self, rows: NDArray[Any]) -> Shaped:
        """Lay out one value a sample as the input was laid out."""
        rows = rows.reshape(self.rows.shape)
        array = rows[0] if self.axis is None else rows.T if self.axis == 0 else rows
        if self.labelled is None:
            return array
        pandas = sys.modules["pandas"]
        if array.ndim == 1:
            return pandas.Series(array, index=self.labelled.index, name=self.labelled.name)
        return pandas.DataFrame(array, index=self.labelled.index, columns=self.labelled.columns)


def batch(
    y: ArrayLike, axis: int | None, *, shortest: int, allow: Allowed = "finite", name: str = "y"
) -> Batch:
    """Validate one series, or a table of series that run along `axis`."""
    pandas = sys.modules.get("pandas")
    labelled = y if pandas and isinstance(y, pandas.Series | pandas.DataFrame) else None
    array = _floats(y, labelled, name)
    if array.ndim not in (1, 2):
        raise ArgumentError(name, f"must have 1 or 2 dimensions, not {array.ndim}")
    if axis is not None:
        axis = integer("axis", axis, -array.ndim, array.ndim - 1) % array.ndim
    if array.ndim == 1:
        array, axis = array[None], None
    elif axis is None:
        raise ArgumentError(
            name, "has 2 dimensions: pass axis=0 if each column is a series, or axis=1 for rows"
        )
    rows = np.ascontiguousarray(array.T if axis == 0 else array)
    if rows.shape[1] < shortest or not len(rows):
        raise ArgumentError(
            name, f"needs at least {shortest} samples, and has {min(rows.shape[1], rows.size)}"
        )
    if allow != "any":
        _refuse_non_finite(rows, allow, name)
    return Batch(rows, axis, labelled)


def single(y: ArrayLike, *, shortest: int, allow: Allowed = "finite", name: str = "y") -> Floats:
    """Validate exactly one series."""
    array = _floats(y, y if hasattr(y, "iloc") else None, name)
    if array.ndim != 1:
        raise ArgumentError(name, f"must be one series, with 1 dimension, not {array.ndim}")
    return batch(array, None, shortest=shortest, allow=allow, name=name).rows[0]


def _floats(y: Any, labelled: Any, name: str) -> Floats:
    try:
        array = np.asarray(y)
        if array.dtype.kind == "O" and labelled is not None:
            array = labelled.to_numpy(dtype=object, na_value=np.nan)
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
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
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
    return np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)


def median(values: NDArray[Any]) -> Any:
    """Along the last axis, of values with no NaN. NumPy's own imports all of numpy.ma."""
    middle = (values.shape[-1] - 1) // 2, values.shape[-1] // 2
    ranked = np.partition(values, middle[1])
    lower = ranked[..., : middle[0] + 1].max(axis=-1) if middle[0] < middle[1] else None
    return ranked[..., middle[1]] if lower is None else lower / 2 + ranked[..., middle[1]] / 2


def pushed(values: ArrayLike, name: str) -> Floats:
    """One value, or any number in a row, for a stream. The usual case is checked quickly."""
    array = np.asarray(values)
    if array.dtype.kind not in "fi" or array.ndim > 1 or hasattr(values, "fill_value"):
        return single(values if array.ndim else array[None], shortest=0, allow="any", name=name)
    return np.ascontiguousarray(array, np.float64)

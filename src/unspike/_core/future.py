"""Lays a forecast on the index that follows a pandas Series."""

import sys
from typing import Any, Literal

import numpy as np

from unspike._core.arrays import Floats, Shaped, is_instance, single


def ahead_of(y: Any, values: Floats, since: Literal["0.1", "0.2"] | None = None) -> Shaped:
    """A Series if `y` is one. `since` is the version whose forecast it must stand in for."""
    pandas = sys.modules.get("pandas")
    if not (pandas and isinstance(y, pandas.Series)):
        return values
    kind = pandas.Series
    if since:
        from unspike._compat.positional import ArraySeries, PositionalSeries

        kind = ArraySeries if since == "0.1" else PositionalSeries
    index = future_index(y, len(values))
    positions = pandas.RangeIndex(len(y), len(y) + len(values))
    return kind(values, positions if index is None else index, name=y.name)


def tail_of(y: Any, count: int) -> Shaped:
    """A copy of one series' last samples, as a Series if it is one."""
    values = single(y, shortest=0, allow="any")[-count:].copy()
    if not is_instance(y, "pandas", "Series"):
        return values
    return sys.modules["pandas"].Series(values, y.index[-count:], name=y.name)


def future_index(y: Any, steps: int) -> Any:
    """The labels that follow those of a Series; None unless they rise evenly."""
    pandas = sys.modules["pandas"]
    index = y.index
    if len(index) < 3 or not (index.is_monotonic_increasing and index.is_unique):
        return None
    if isinstance(index, pandas.DatetimeIndex):
        # Months, business days and days across a change of clocks are even only by the calendar.
        if frequency := index.freq or pandas.DatetimeIndex(index, freq="infer").freq:
            return pandas.date_range(index[-1], periods=steps + 1, freq=frequency, name=index.name)[
                1:
            ]
    elif isinstance(index, pandas.PeriodIndex):
        if np.ptp(gaps := np.diff(index.asi8)) == 0:
            ordinals = range(gaps[0], gaps[0] * (steps + 1), gaps[0])
            last = index[-1]
            size = index.freq.n
            return pandas.PeriodIndex([last + k // size for k in ordinals], name=index.name)
        return None
    if index.dtype.kind not in "iufmM":
        return None
    gaps = index[1:] - index[:-1]
    step = (index[-1] - index[0]) / (len(index) - 1) if index.dtype.kind == "f" else gaps[0]
    if abs(np.asarray(gaps / step) - 1).max() > 1e-6:
        return None
    wide = int if index.dtype.kind in "iu" else lambda value: value
    return pandas.Index(wide(step) * np.arange(1, steps + 1), name=index.name) + wide(index[-1])

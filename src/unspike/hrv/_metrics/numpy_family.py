"""The types with which a family of metrics is written in plain NumPy."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from unspike._core.arrays import Flags, Floats
from unspike.hrv._metrics.settings import Settings


class Metric(NamedTuple):
    """One that is `extended` is left out by default. A `signed` one can be below 0."""

    label: str
    unit: str = ""
    extended: bool = False
    signed: bool = False


class Span(NamedTuple):
    """The beats of a recording, a window or a period.

    `intervals` are in ms, with a row for each imputation, and `values` are the same after any
    detrending. Each ends at one of the `times`, and is `joined` if it directly follows the last.
    """

    intervals: Floats
    values: Floats
    times: Floats
    joined: Flags


class NumpyFamily(NamedTuple):
    """`measure` gives, for each of the `metrics`, a value for each row or the reason for none.

    With `normal_only`, the reported values come from the normal intervals alone. Otherwise they are
    means over the imputations. Where it `applies`, it replaces any compiled metric of that name.
    """

    metrics: Mapping[str, Metric]
    measure: Callable[[Span, Settings], Mapping[str, Any]]
    normal_only: bool = True
    applies: Callable[[Settings], bool] = lambda settings: True

"""Running windows: which samples each one holds, and its median and median absolute deviation."""

import datetime
import re
from dataclasses import dataclass
from fractions import Fraction
from math import ceil, floor
from typing import Any, TypeAlias

import numpy as np

from unspike._core.arrays import Batch, Flags, Floats, Indices, as_times
from unspike._core.checks import integer, odd
from unspike._core.errors import ArgumentError
from unspike._core.numerics import MAD_TO_SIGMA
from unspike._core.threads import run_in_threads
from unspike._kernels.base.workspace import Job
from unspike._kernels.series.windows import Windows, stretch_for, time_bounds

Duration: TypeAlias = str | datetime.timedelta | np.timedelta64

_WIDEST = 100_001
_EVERY_SAMPLE = -1.0  # as the kernel's threshold
_DEFAULTS = (5, 7, 11, 15, 21, 31)
_JUDGED = 4096  # samples, on which the default window is chosen
_QUANTILE = 0.6  # of the errors; it ignores outliers, and ties in up to half of the samples
_NEARLY = 1.2  # times the least error; within that, a wider window resists more outliers
# The names of units in pandas, past and present, and in NumPy. "m" could be minutes or months.
_UNITS = {
    "ns": "ns N nanosecond",
    "us": "us U microsecond",
    "ms": "ms L millisecond",
    "s": "s S sec second",
    "m": "min T minute",
    "h": "h H hr hour",
    "D": "d D day",
    "W": "w W week",
}
_PART = r"\s*(\d+\.?\d*|\.\d+)?\s*([A-Za-z]+)\s*"


@dataclass(slots=True, eq=False)
class Window:
    """At most `width` samples. `bounds` has the start and the stop of each sample's window; without
    them it is centred, and stands still at the ends. `given` is what settings show."""

    width: int
    bounds: Indices | None = None
    given: Any = None


def window_of(series: Batch, window: int | Duration | None, center: bool, times: Any) -> Window:
    if center not in (True, False):
        raise TypeError(f"center must be True or False, not {center!r}")
    if type(window) is not int and (isinstance(window, Duration) or hasattr(window, "nanos")):
        return _in_time(series, window, center, times)
    if times is not None and as_times(times, series.length).dtype.kind not in "mM":
        raise ArgumentError("times", "needs a window that is a duration", "try window='600s'")
    if center:
        width = _default_width(series.rows) if window is None else odd("window", window, 3, _WIDEST)
        return Window(width, None, width)
    if window is None:
        raise ArgumentError(
            "window", "must be given with center=False, or later samples would decide it"
        )
    width, stops = integer("window", window, 1, _WIDEST), np.arange(1, series.length + 1)
    return Window(width, np.array([np.maximum(stops - width, 0), stops]), width)


def _in_time(series: Batch, window: Any, center: bool, times: Any) -> Window:
    nanoseconds = _nanoseconds(window)
    if times is None and (times := series.dates) is None:
        raise ArgumentError("window", "is a duration, but y has no dates", "pass times=")
    stamps = as_times(times, series.length)
    if np.isnan(stamps).any() or np.isinf(stamps).any():
        raise ArgumentError("times", "has a missing time", "drop those samples")
    if stamps.dtype.kind not in "mM":
        if not np.ptp(seconds := stamps.astype(float)) < 2**62 / 1e6:
            raise ArgumentError("times", "spans too long a time for seconds", "pass dates")
        stamps = np.rint((seconds - seconds[0]) * 1e6).astype("m8[us]")
    elif np.datetime_data(stamps.dtype)[0] in "YM":
        stamps = stamps.astype("M8[D]")
    unit, multiple = np.datetime_data(stamps.dtype)
    reach = nanoseconds / _nanoseconds(_tick(unit, multiple)) / (1 + center)
    before, after = min(ceil(reach), 2**64 - 1), min(floor(reach), 2**64 - 1)
    bounds = np.empty((2, series.length), np.intp)
    widest = time_bounds(np.ascontiguousarray(stamps).view(np.int64), before, after, center, bounds)
    if not widest:
        raise ArgumentError("times", "must never fall", "sort the samples by time first")
    if widest > _WIDEST:
        raise ArgumentError("window", f"holds {widest:,} samples, past the limit of {_WIDEST:,}")
    return Window(widest, bounds, window if isinstance(window, str) else str(window))


def _tick(unit: Any, multiple: int = 1) -> Any:
    return np.timedelta64(multiple, unit)


def _nanoseconds(duration: Any) -> Fraction:
    total = Fraction(0)
    if isinstance(duration, str):
        parts = [] if re.sub(_PART, "", duration) else re.findall(_PART, duration)
        units = {name: unit for unit, names in _UNITS.items() for name in names.split()}
        named = [units.get(name, units.get(name[:-1]) if name[3:] else None) for _, name in parts]
        for (amount, _), unit in zip(parts, named, strict=True) if all(named) else ():
            total += Fraction(amount or 1) * _nanoseconds(_tick(unit))
    elif hasattr(duration, "nanos"):  # an offset of pandas
        total += duration.nanos
    else:
        duration = np.timedelta64(getattr(duration, "asm8", duration))
        unit, multiple = np.datetime_data(duration.dtype)
        if unit in _UNITS and not np.isnat(duration):
            each = int(_tick(unit, multiple) // _tick("ns"))
            total += int(duration.view(np.int64)) * each
    if total <= 0:
        raise ArgumentError(
            "window",
            f"must be a number of samples or a fixed duration above 0, not {duration!r}",
            "try one such as '30s', '10min', '6h' or '7D'",
        )
    return total


def no_finite_neighbour() -> ArgumentError:
    return ArgumentError("y", "has infinities with no finite sample near them", "use unspike.clean")


def statistics(rows: Floats, window: Window, threads: int | None) -> tuple[Floats, Floats]:
    """The median of each sample's window, and its median absolute deviation."""
    medians, deviations = np.empty_like(rows), np.empty_like(rows)
    _slide(rows, window, threads, medians, deviations, 0, None)
    return medians, deviations


def filtered(
    rows: Floats, window: Window, threshold: float | None, threads: int | None
) -> tuple[Floats, Flags]:
    """With its median in place of each sample, or of those over `threshold` sigmas from it; and
    where that changed one."""
    out, changed = np.empty(rows.shape), np.empty(rows.shape, bool)
    _slide(rows, window, threads, out, None, threshold or _EVERY_SAMPLE, changed)
    return out, changed


def _slide(rows: Floats, window: Window, threads: int | None, *arguments: Any) -> None:
    width = min(window.width, rows.shape[1])

    def work(job: Job) -> None:
        if Windows(width, rows.size, window.bounds).run(job, rows, *arguments, MAD_TO_SIGMA):
            raise no_finite_neighbour()

    tasks = -(-rows.size // stretch_for(width))
    seconds = rows.size * 4e-10 * min(width, 150)
    run_in_threads(work, tasks, threads, seconds=seconds, steps=rows.size)


def _default_width(rows: Floats) -> int:
    """The widest window that predicts a left-out sample nearly as well as the best."""
    head = rows[: max(1, _JUDGED // rows.shape[1]), :_JUDGED] / 4
    errors = {w: _error_left_out(head, w) for w in _DEFAULTS if w <= head.shape[1]}
    return max((w for w, e in errors.items() if e <= _NEARLY * min(errors.values())), default=3)


def _error_left_out(rows: Floats, width: int) -> float:
    """A quantile of the distance from every third sample to the median of its neighbours."""
    count = (rows.shape[1] - width) // 3 + 1
    half = width // 2
    step = rows.itemsize
    starts: Floats = np.ndarray(
        (len(rows), count, width), float, rows, strides=(rows.strides[0], 3 * step, step)
    )
    ranked = np.sort(starts).reshape(-1, width)
    own, (below, middle, above) = starts[..., half].ravel(), ranked[:, half - 1 : half + 2].T
    with np.errstate(invalid="ignore"):
        lower, upper = np.where(own < middle, middle, below), np.where(own > middle, middle, above)
        errors = np.sort(abs(own - (lower + upper) / 2)[np.isfinite(ranked[:, 0] + ranked[:, -1])])
    if not len(errors):
        return np.inf
    rank, part = divmod(_QUANTILE * (len(errors) - 1), 1)
    return float(np.interp(part, [0, 1], errors.take([int(rank), int(rank) + 1], mode="clip")))

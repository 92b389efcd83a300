"""Runs a method on all the rows of an array at a safe magnitude, and builds its result."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from unspike._core.arrays import Batch, Floats, Indices
from unspike._core.deferred import deferred
from unspike._core.errors import ArgumentError
from unspike._core.numerics import units_of
from unspike._core.results import Detrended, Smoothed

Kind = TypeVar("Kind")
# A value, or a function that finds it when it is wanted.
Lazy: TypeAlias = Kind | Callable[[], Kind]

# Settings in the unit of the series, with their powers of it.
_SCALED = {"noise": 1, "noise_variance": 2, "process_variance": 2}


class PerRow(list[Any]):
    """A setting that has a value for each row. So has any setting that is an array."""


@dataclass(slots=True, eq=False, repr=False)
class Fit:
    """A method's estimates, its settings, any companion array, and its notes with their rows."""

    estimate: Floats
    settings: Lazy[Mapping[str, Any]] = field(default_factory=dict)
    companion: Lazy[Floats] | None = None
    notes: Lazy[Sequence[Any]] = ()


# Takes the rows, each divided by its unit, and those units: a column, or 1.
Method = Callable[[Floats, Any], Fit]


def now(value: Lazy[Kind]) -> Kind:
    return value() if callable(value) else value


def one_at_a_time(method: Callable[[Floats, float], Fit]) -> Method:
    """For an iteration that fits each series its own model, or a library that takes only one."""

    def on_each(rows: Floats, units: Floats) -> Fit:
        fits: list[Any] = [*map(method, rows, units.ravel().tolist())]
        return Fit(
            np.array([fit.estimate for fit in fits]),
            {name: PerRow(fit.settings[name] for fit in fits) for name in fits[0].settings},
            None if fits[0].companion is None else np.array([fit.companion for fit in fits]),
            [(row, note) for row, fit in enumerate(fits) for note in fit.notes],
        )

    return on_each


def groups(choices: NDArray[Any]) -> Iterator[tuple[Any, Indices | slice]]:
    """Each distinct choice, such as a window, and the rows that made it."""
    if (choices == choices[0]).all():
        yield choices[0].item(), slice(None)
    else:
        yield from ((own, np.flatnonzero(choices == own)) for own in sorted({*choices.tolist()}))


def fit_rows(series: Batch, method: Method, scale_free: bool = False) -> Fit:
    """The method sees each row near a magnitude of 1, unless it is `scale_free` and need not."""
    if scale_free and series.is_moderate:
        return method(series.rows, 1.0)
    if not series.is_moderate and np.isnan(series.rows).all(axis=1).any():
        raise ArgumentError(
            "y", "has no known sample to work from", "leave out the series that are all NaN"
        )
    units = units_of(series.rows)
    fit = method(series.rows / units, units)
    exponents = np.frexp(units[:, 0])[1] - 1

    @np.errstate(over="ignore")
    def settings() -> dict[str, Any]:
        return {
            name: np.ldexp(np.ravel(own), exponents * _SCALED[name]) if name in _SCALED else own
            for name, own in now(fit.settings).items()
        }

    @np.errstate(over="ignore")
    def companion() -> Floats:
        return now(fit.companion) * units  # type: ignore[operator]

    with np.errstate(over="ignore"):
        estimate = _without_overflow(series, fit.estimate * units)
    return Fit(estimate, settings, None if fit.companion is None else companion, fit.notes)


def _without_overflow(series: Batch, values: Floats) -> Floats:
    if not series.is_moderate and np.isinf(values).any():
        raise ValueError("the result is too large for a 64-bit float; rescale the input")
    return values


def settings_of(fit: Fit) -> dict[str, Any]:
    """A setting that differs between the rows becomes a tuple."""
    merged = dict(now(fit.settings))
    for name, own in merged.items():
        if isinstance(own, np.ndarray | PerRow):
            values = own.ravel().tolist() if isinstance(own, np.ndarray) else own
            merged[name] = values[0] if values.count(values[0]) == len(values) else tuple(values)
    return merged


def notes_of(series: Batch, fit: Fit) -> tuple[str, ...]:
    which = "" if series.axis is None else "Series {}: "
    return tuple(which.format(row) + note for row, note in now(fit.notes))


def _difference(series: Batch, estimate: Floats) -> Any:
    if series.is_moderate:
        return series.restore(series.rows - estimate)
    with np.errstate(over="ignore"):
        return series.restore(_without_overflow(series, series.rows - estimate))


def _companion(series: Batch, fit: Fit) -> Any:
    return None if fit.companion is None else series.restore(now(fit.companion))


def smoothed(series: Batch, method: Method) -> Smoothed:
    fit = fit_rows(series, method)
    arrays = series.restore(fit.estimate), _difference(series, fit.estimate)
    return Smoothed(*arrays, _companion(series, fit), settings_of(fit), notes_of(series, fit))


def smoothed_lazily(series: Batch, method: Method) -> Smoothed:
    """Only `values` is found now. That is for a scale-free method whose estimate is quick."""
    series = series.owned()
    fit = fit_rows(series, method, scale_free=True)
    return deferred(
        Smoothed,
        {"values": series.restore(fit.estimate.copy())},  # which the caller may change
        residual=lambda: _difference(series, fit.estimate),
        sigma=lambda: _companion(series, fit),
        settings=lambda: settings_of(fit),
        notes=lambda: notes_of(series, fit),
    )


def detrended(series: Batch, method: Method, scale_free: bool = False) -> Detrended:
    fit = fit_rows(series, method, scale_free)
    arrays = _difference(series, fit.estimate), series.restore(fit.estimate)
    return Detrended(*arrays, _companion(series, fit), settings_of(fit))

"""The result types that the whole library shares."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from unspike._core.arrays import Flags, Floats
from unspike._core.deferred import Deferring, deferrable, is_ready
from unspike._core.drawing import BLUE, GREEN, GREY, ORANGE, Canvas, draw_repairs
from unspike._core.summary import Summarised, Summary, counted, listed, preview
from unspike._core.tables import as_new_column, long_frame

_STANDARD_ERRORS = 2  # on each side, in a plot: about 95% of a normal error


class Result(Deferring, Summarised):
    """To NumPy and pandas, and so to the next method, a result is its values."""

    values: Any

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        values = as_new_column(self.values)
        # NumPy 1 takes no copy=None.
        return np.asarray(values, dtype) if copy is None else np.array(values, dtype, copy=copy)

    def __len__(self) -> int:
        return len(as_new_column(self.values))

    def __iter__(self) -> Iterator[Any]:
        return iter(np.asarray(as_new_column(self.values)))

    def __bool__(self) -> bool:
        return True  # even with no samples, as it was before it had a length

    def to_frame(self) -> Any:
        """Return a pandas DataFrame with a row for each sample and a column for each array.

        The column `value` holds `values`. The index is the input's, with one more level if there
        are several series.
        """
        arrays = {name: getattr(self, name) for name in self._arrays()} | {"values": self._numbers}
        named = {"value" if name == "values" else name: own for name, own in arrays.items()}
        return long_frame({name: own for name, own in named.items() if own is not None})

    def _arrays(self) -> list[str]:
        """The names of the fields that hold a value for each sample."""
        names = (own.name for own in fields(self))  # type: ignore[arg-type]
        return [name for name in names if name not in ("settings", "notes")]

    @property
    def _numbers(self) -> Any:
        """`values`, without the columns of a table that were passed through."""
        columns = self._about.get("columns")
        return self.values if columns is None else self.values.iloc[:, columns]

    def _in_memory(self, *names: str) -> bool:
        """Whether those fields can be read without computing anything."""
        ready = all(is_ready(self, name) and getattr(self, name) is not None for name in names)
        return ready and not getattr(self.values, "chunks", None)

    def _changes(self) -> dict[str, str]:
        """The facts that say how much the method changed."""
        return {}

    def _summary(self) -> Summary:
        values = self._numbers
        size = counted(math.prod(values.shape), "sample")
        if values.ndim > 1:
            size += f" in shape {values.shape}"
        method = self._about.get("method")
        facts = self._changes() | {
            "values": preview(values) if self._in_memory() else "in Dask chunks, not yet computed",
            "settings": listed(getattr(self, "settings", {})) if is_ready(self, "settings") else "",
            "arrays": ", ".join(
                name
                for name in self._arrays()
                if not is_ready(self, name) or getattr(self, name) is not None
            ),
        }
        notes = getattr(self, "notes", ()) if is_ready(self, "notes") else ()
        title = type(self).__name__
        title += f" from {method}" if method and method != title.lower() else ""
        return Summary(f"{title}: {size}", facts, notes=notes)

    def _plot(self, ax: Any, draw_one: Any, *arrays: Any) -> Any:
        from unspike._core.series_plot import plot_series

        about = self._about
        shown = self._numbers, *arrays
        return plot_series(ax, shown, about.get("axis"), draw_one, about.get("times"))


def _samples(flags: Any) -> str:
    count = int(np.count_nonzero(flags))
    return f"{counted(count, 'sample')} ({count / np.size(flags):.2%})" if count else ""


def _spread(values: Any) -> str:
    known = np.asarray(values)[np.isfinite(np.asarray(values))]
    unit = abs(known).max(initial=0) or 1.0  # so that no square overflows
    return f"standard deviation {unit * np.std(known / unit):.4g}" if len(known) else ""


def _draw_errors(canvas: Canvas, values: Floats, sigma: Floats | None) -> None:
    if sigma is not None and (sigma > 0).any():
        with np.errstate(over="ignore"):
            margin = _STANDARD_ERRORS * sigma
            canvas.band(values - margin, values + margin, f"{_STANDARD_ERRORS} standard errors")


@deferrable
@dataclass(frozen=True, eq=False, repr=False)
class Cleaned(Result):
    """A series with its outliers repaired. Every array has the input's shape and index.

    Attributes
    ----------
    values : ndarray
        The repaired series. Samples that were judged good keep their exact values.
    changed : ndarray of bool
        True where `values` differs from the input.
    score : ndarray
        The studentised residual, ``(input - expected) / sigma``. NaN for a missing sample.
    expected : ndarray
        What the method expects of each sample.
    sigma : ndarray
        The standard error of `expected`.
    settings : dict
        The parameters that were used, with those that were chosen from the data.
    notes : tuple of str
        Warnings that the method may not suit the series, with remedies.
    original : ndarray or None
        A copy of the input. None in the results of a `Stream`.
    reasons : ndarray or None
        Why each sample was changed, as text: "outlier", "missing" (NaN, or one of the user's
        codes), "limit", or "dead" for a stuck value. It is "" for a sample that was not changed.
    """

    __module__ = "unspike"

    values: Floats
    changed: Flags
    score: Floats
    expected: Floats
    sigma: Floats
    settings: Mapping[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    original: Floats | None = None
    reasons: NDArray[Any] | None = None

    def plot(self, ax: Any = None) -> Any:
        """Draw the input and the result on `ax`, or on new Matplotlib axes, and return them.

        Replaced and filled samples are marked. Outliers that would flatten the picture are marked
        at its edge.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        """

        def draw(canvas: Canvas, values: Floats, original: Floats | None, changed: Floats) -> None:
            if original is None:
                canvas.line(values, BLUE, 0.9, "result")
                canvas.points(values, changed > 0, ".", ORANGE, "repaired")
            else:
                draw_repairs(canvas, canvas, original, values, changed > 0)

        return self._plot(ax, draw, self.original, self.changed)

    def _changes(self) -> dict[str, str]:
        if not self._in_memory("changed"):
            return {}
        changed = np.asarray(self.changed)
        is_nan = np.isnan(np.asarray(self._numbers))
        replaced = changed & ~is_nan
        was_nan = np.isnan(np.asarray(self.original)) if self._in_memory("original") else is_nan
        return {
            "replaced": _samples(replaced & ~was_nan) or "no samples",
            "filled": _samples(replaced & was_nan),
            "set to missing": _samples(changed & is_nan),
            "still missing": _samples(~changed & is_nan),
        }


@deferrable
@dataclass(frozen=True, eq=False, repr=False)
class Filled(Result):
    """A series with its gaps filled. Every array has the input's shape and index.

    Attributes
    ----------
    values : ndarray
        The filled series. Known samples keep their exact values.
    changed : ndarray of bool
        True where a sample was filled.
    sigma : ndarray or None
        The standard error of each value, 0 for a known one; None if the method has no model.
    settings : dict
        The parameters that were used, with those that were chosen from the data.
    notes : tuple of str
        Warnings that the method may not suit the series, with remedies.
    """

    __module__ = "unspike"

    values: Floats
    changed: Flags
    sigma: Floats | None
    settings: Mapping[str, Any]
    notes: tuple[str, ...] = ()

    def plot(self, ax: Any = None) -> Any:
        """Draw the series with its fills marked on `ax`, or on new axes, and return them.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        """

        def draw(canvas: Canvas, values: Floats, _: None, changed: Floats, sigma: Any) -> None:
            canvas.line(values, BLUE, 0.9, "result")
            _draw_errors(canvas, values, sigma)
            canvas.points(values, changed > 0, "+", GREEN, "filled")

        return self._plot(ax, draw, None, self.changed, self.sigma)

    def _changes(self) -> dict[str, str]:
        if not self._in_memory("changed"):
            return {}
        return {
            "filled": _samples(self.changed) or "no samples",
            "still missing": _samples(np.isnan(np.asarray(self._numbers))),
        }


@deferrable
@dataclass(frozen=True, eq=False, repr=False)
class Smoothed(Result):
    """An estimate of the signal in a series. Every array has the input's shape and index.

    Attributes
    ----------
    values, residual : ndarray
        The estimate, and the input less the estimate.
    sigma : ndarray or None
        The standard error of `values`; None if the method gives none.
    settings : dict
        The parameters that were used, with those that were chosen from the data.
    notes : tuple of str
        Warnings that the method may not suit the series, with remedies.
    """

    __module__ = "unspike"

    values: Floats
    residual: Floats
    sigma: Floats | None
    settings: Mapping[str, Any]
    notes: tuple[str, ...] = ()

    def plot(self, ax: Any = None) -> Any:
        """Draw the estimate over the input on `ax`, or on new Matplotlib axes, and return them.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        """

        def draw(canvas: Canvas, values: Floats, original: Floats, sigma: Floats | None) -> None:
            canvas.line(original, GREY, 0.7, "input")
            canvas.line(values, BLUE, 1.2, "result")
            _draw_errors(canvas, values, sigma)

        return self._plot(ax, draw, self._numbers + self.residual, self.sigma)

    def _changes(self) -> dict[str, str]:
        return {"residual": _spread(self.residual)} if self._in_memory("residual") else {}


@deferrable
@dataclass(frozen=True, eq=False, repr=False)
class Detrended(Result):
    """A series split into ``values + trend``. Every array has the input's shape and index.

    Attributes
    ----------
    values, trend : ndarray
        What is left, and what was removed.
    season : ndarray or None
        The periodic part of `trend`; None if the method has none.
    settings : dict
        The parameters that were used, with those that were chosen from the data.
    """

    __module__ = "unspike"

    values: Floats
    trend: Floats
    season: Floats | None
    settings: Mapping[str, Any]

    def plot(self, ax: Any = None) -> Any:
        """Draw the trend over the input on `ax`, or on new Matplotlib axes, and return them.

        For several series, it draws what is left of each.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        """

        def draw(canvas: Canvas, values: Floats, _: None, trend: Floats, season: Any) -> None:
            canvas.line(values + trend, GREY, 0.7, "input")
            canvas.line(trend, BLUE, 1.2, "trend" if season is None else "trend with season")
            if season is not None:
                canvas.line(trend - season, ORANGE, 1.2, "trend alone")

        return self._plot(ax, draw, None, self.trend, self.season)

    def _changes(self) -> dict[str, str]:
        if not self._in_memory("trend"):
            return {}
        return {"trend removed": _spread(self.trend), "left": _spread(self._numbers)}


def reasons_for(
    changed: Flags, y: Floats, causes: Mapping[str, Flags] | None = None
) -> NDArray[Any]:
    """Later `causes` overrule earlier ones. Objects take less room than fixed-width text."""
    reasons = np.full(changed.shape, "", object)
    reasons[changed] = "outlier"
    for name, is_cause in (("missing", np.isnan(y)), *(causes or {}).items()):
        reasons[changed & is_cause] = name
    return reasons


def studentise(y: Floats, expected: Floats, sigma: Floats) -> Floats:
    """Residuals in standard errors. With no spread at all, a sample is exact or infinitely off."""
    with np.errstate(all="ignore"):
        score = y - expected
        is_exact = score == 0
        score /= sigma
    score[is_exact] = 0
    return score

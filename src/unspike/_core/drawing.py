"""Draws series and their repairs, for the results' `plot` methods and the commands' --plot."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from unspike._core.arrays import Flags, Floats, Indices
from unspike._core.errors import require

GREY, BLUE, ORANGE = "#8d97a6", "#1f4e8c", "#d55e00"
PURPLE, GREEN = "#8e44ad", "#009e73"
MOST_SERIES = 12
_LARGEST = 1e300  # Matplotlib overflows beyond it
_BINS = 4000
_MOST_POINTS = 250_000  # which Matplotlib draws in about a second
_EDGE = 0.03  # where samples that are off the scale are marked, as a share of the axes' height
_MARKER_SIZE = 4
_CROWDED = 500  # markers, from which they are drawn small so as not to hide the series
# Outliers stay on the scale up to this many times the repaired series' range beyond it. Further
# ones would flatten the series, so they are marked at the edge.
_ROOM = 2
_BEAT_MARKERS = {
    "missed": ("^", ORANGE),
    "extra": ("v", GREEN),
    "misplaced": ("D", "#e69f00"),
    "premature": ("o", PURPLE),
    "unexplained": ("x", "black"),
    "dropout": ("s", "black"),
}


@dataclass(frozen=True)
class Canvas:
    """Matplotlib axes, and the function that gives the x value of each sample number."""

    ax: Any
    place: Callable[[Indices], NDArray[Any]] = np.asarray
    zoomable: bool = True  # so that a day of heartbeats keeps every point

    def line(self, y: Floats, colour: Any, width: float, label: str, first: int = 0) -> None:
        samples, heights = self._thinned(y, np.fmin, np.fmax)
        style = {"color": colour, "linewidth": width, "label": label}
        self.ax.plot(self.place(first + samples), heights, **style)

    def points(self, y: Floats, where: Flags, marker: str, colour: str, label: str) -> None:
        if len(at := np.flatnonzero(where)):
            size = _MARKER_SIZE if len(at) < _CROWDED else _MARKER_SIZE / 3
            style = {"color": colour, "markersize": size, "label": label}
            self.ax.plot(self.place(at), y[at].clip(-_LARGEST, _LARGEST), marker, **style)

    def at_edge(self, where: Flags, top: bool, marker: str, colour: str, label: str) -> None:
        if len(at := np.flatnonzero(where)):
            style = {"color": colour, "markersize": _MARKER_SIZE, "label": label}
            heights = np.full(len(at), 1 - _EDGE if top else _EDGE)
            transform = self.ax.get_xaxis_transform()
            self.ax.plot(self.place(at), heights, marker, transform=transform, **style)

    def band(self, low: Floats, high: Floats, label: str, first: int = 0) -> None:
        samples, lows = self._thinned(low, np.fmin, np.fmin)
        highs = self._thinned(high, np.fmax, np.fmax)[1]
        style = {"color": BLUE, "alpha": 0.2, "linewidth": 0, "label": label}
        self.ax.fill_between(self.place(first + samples), lows, highs, **style)

    def _thinned(self, y: Floats, first: np.ufunc, second: np.ufunc) -> tuple[Indices, Floats]:
        """A long series as the extremes of its bins, which looks the same and draws at once."""
        y = np.where(np.isfinite(y), y.clip(-_LARGEST, _LARGEST), np.nan)
        if len(y) < (_MOST_POINTS if self.zoomable else 5 * _BINS):
            return np.arange(len(y)), y
        starts = np.linspace(0, len(y), _BINS, endpoint=False).astype(int)
        extremes = np.c_[first.reduceat(y, starts), second.reduceat(y, starts)]
        return np.repeat(starts, 2), extremes.ravel()


def draw_repairs(
    above: Canvas, below: Canvas, original: Floats, values: Floats, changed: Flags
) -> None:
    """The input with its outliers marked, and the result with its fills, on one canvas or two."""
    was_known = np.isfinite(original)
    removed = changed & was_known & np.isnan(values)
    replaced = changed & was_known & ~removed
    # An error code such as -9999 would flatten the rest of the picture.
    shown = np.where(removed, np.nan, original)
    if above is below:
        low, high = _scale_of(values)
        above.at_edge(replaced & (shown > high), True, "^", ORANGE, "replaced, above the scale")
        above.at_edge(replaced & (shown < low), False, "v", ORANGE, "replaced, below the scale")
        shown[(shown > high) | (shown < low)] = np.nan
    above.line(shown, GREY, 0.7, "input")
    below.line(values, BLUE, 0.9, "result")
    above.points(shown, replaced & ~np.isnan(shown), ".", ORANGE, "replaced")
    below.points(values, changed & ~was_known, "+", GREEN, "filled")
    above.at_edge(removed, False, "x", PURPLE, "set to missing")


def draw_forecast(
    canvas: Canvas,
    history: Floats,
    ahead: Floats,
    bounds: tuple[Floats, Floats] | None = None,
    fitted: Floats | None = None,
) -> None:
    canvas.line(history, GREY, 0.7, "input")
    if fitted is None:
        canvas.line(ahead, BLUE, 1.2, "forecast", len(history))
    else:
        canvas.line(np.r_[fitted, ahead], BLUE, 1.2, "forecast" if len(ahead) else "fit")
    if bounds:
        canvas.band(*bounds, "95% prediction interval", len(history))
    if len(history) and len(ahead):
        last = canvas.place(np.array([len(history) - 1]))[0]
        canvas.ax.axvline(last, color=ORANGE, linestyle=":", label="last sample")


def mark_beats(canvas: Canvas, intervals: Floats, kinds: NDArray[np.str_]) -> None:
    """A marker on each RR interval of a kind other than "normal"."""
    for kind, (marker, colour) in _BEAT_MARKERS.items():
        canvas.points(intervals, kinds == kind, marker, colour, kind)


def shorten_dates(axis: Any) -> None:
    """Whole dates overlap at the turn of a month."""
    dates = require("matplotlib.dates", "plot")
    locator = axis.get_major_locator()
    if isinstance(locator, dates.AutoDateLocator):
        axis.set_major_formatter(dates.ConciseDateFormatter(locator))


def _scale_of(values: Floats) -> tuple[float, float]:
    known = values[np.isfinite(values)].clip(-_LARGEST, _LARGEST)
    if not len(known) or known.min() == known.max():
        return -np.inf, np.inf
    room = _ROOM * np.ptp(known)
    return known.min() - room, known.max() + room

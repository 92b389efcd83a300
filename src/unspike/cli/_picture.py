"""The picture of a series command's results."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from unspike._core.arrays import Flags, Floats, Indices
from unspike._core.errors import require
from unspike._core.plotting import figure, legend_above
from unspike.cli._input import Sheet
from unspike.cli._views import View

_GREY, _BLUE, _ORANGE = "#8d97a6", "#1f4e8c", "#d55e00"
_PURPLE, _GREEN = "#8e44ad", "#009e73"
_LARGEST = 1e300  # Matplotlib overflows beyond it
_BINS = 4000
_FOOT = 0.03  # where dead samples are marked, as a share of the panel's height
MOST_SERIES = 12


def picture_format(path: Path) -> str:
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise ValueError(f"cannot draw {path}: name it .png, .svg or .pdf")
    return path.suffix.lower()[1:]


def draw(sheet: Sheet, views: dict[str, View], title: str) -> Any:
    each = 1 if next(iter(views.values())).result is None else 2
    height = 6 if len(views) == 1 else 2.5 * each * len(views)
    page, axes = figure(each * len(views), 1, (12, height), sharex=True)
    # A missing glyph in a column's name is no reason to alarm anyone.
    warnings.filterwarnings("ignore", "Glyph .* missing")
    for number, (name, shown) in enumerate(views.items()):
        own = axes[each * number : each * (number + 1)]
        _draw_one(own, sheet, sheet.series[name], shown)
        for ax in own:
            ax.set_ylabel(name[:40], parse_math=False)
            legend_above(ax)
    _shorten_dates(axes[-1].xaxis)
    page.suptitle(title.encode(errors="replace").decode(), parse_math=False)
    times = [sheet.header[i] for i in sorted(sheet.timeline.layouts)] if sheet.timeline else []
    axes[-1].set_xlabel(" ".join(times)[:40] or "sample", parse_math=False)
    return page


def _shorten_dates(axis: Any) -> None:
    """Whole dates overlap at the turn of a month."""
    dates = require("matplotlib.dates", "plot")
    locator = axis.get_major_locator()
    if isinstance(locator, dates.AutoDateLocator):
        axis.set_major_formatter(dates.ConciseDateFormatter(locator))


def _draw_one(axes: Any, sheet: Sheet, y: Floats, shown: View) -> None:
    def place(samples: Indices) -> NDArray[Any]:
        return sheet.timeline.moments(samples) if sheet.timeline else samples

    def line(ax: Any, values: Floats, colour: str, width: float, label: str) -> None:
        samples, heights = _thinned(values)
        ax.plot(place(samples), heights, color=colour, linewidth=width, label=label)

    dead = _dead(y, shown)
    # A code such as -9999 would flatten the rest of the picture.
    alive = np.where(dead, np.nan, y)
    line(axes[0], alive, _GREY, 0.7, "input")
    if shown.overlay is not None:
        line(axes[0], shown.overlay, _BLUE, 1.2, "forecast" if shown.result is None else "fit")
    if "lower" in shown.added:
        ends = [shown.added[end].clip(-_LARGEST, _LARGEST) for end in ("lower", "upper")]
        future = place(len(y) + np.arange(len(ends[0])))
        axes[0].fill_between(future, *ends, color=_BLUE, alpha=0.2, linewidth=0, label="95% bounds")
    if shown.result is None:
        last = place(np.array([len(y) - 1]))[0]
        axes[0].axvline(last, color=_ORANGE, linestyle=":", label="last sample")
        return
    line(axes[1], shown.result, _BLUE, 0.7, "result")
    if shown.marked is None:
        return
    was_known = np.isfinite(y)
    for ax, values, where, label, marker, colour in (
        (axes[0], y, was_known & ~dead, "replaced", ".", _ORANGE),
        (axes[1], shown.result, ~was_known, "filled", "+", _GREEN),
    ):
        if len(at := np.flatnonzero(shown.marked & where)):
            heights = values[at].clip(-_LARGEST, _LARGEST)
            ax.plot(place(at), heights, marker, color=colour, markersize=4, label=label)
    if len(at := np.flatnonzero(dead)):
        axes[0].plot(
            place(at),
            np.full(len(at), _FOOT),
            "x",
            color=_PURPLE,
            markersize=4,
            label="dead",
            transform=axes[0].get_xaxis_transform(),
        )


def _dead(y: Floats, shown: View) -> Flags:
    if shown.marked is None or shown.result is None:
        return np.zeros(len(y), bool)
    return shown.marked & np.isfinite(y) & np.isnan(shown.result)


def _thinned(y: Floats) -> tuple[Indices, Floats]:
    """A long series as the extremes of its bins, which looks the same and draws at once."""
    y = np.where(np.isfinite(y), y.clip(-_LARGEST, _LARGEST), np.nan)
    if len(y) < 5 * _BINS:
        return np.arange(len(y)), y
    starts = np.linspace(0, len(y), _BINS, endpoint=False).astype(int)
    extremes = np.c_[np.fmin.reduceat(y, starts), np.fmax.reduceat(y, starts)]
    return np.repeat(starts, 2), extremes.ravel()

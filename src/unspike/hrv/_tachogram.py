"""Draws RR intervals against time, for the `plot` methods of the results that hold them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from unspike._core.arrays import Floats, Indices, runs
from unspike._core.drawing import BLUE, GREY, PURPLE, Canvas, mark_beats
from unspike._core.plotting import WIDE, axes_or_new, legend_above

# Each unit of the time axis, with its seconds. A recording gets the largest that it lasts thrice.
_UNITS = {"s": 1, "min": 60, "h": 3600}
_ENOUGH_UNITS = 3
# An interval this many times the median is a loss of signal, and would flatten the rest.
_LONGEST_SHOWN = 4
_LEGEND_COLUMNS = 6
_ABOVE_MARKERS = 3  # Matplotlib draws lines and markers at 2


def time_unit(seconds: float) -> tuple[str, int]:
    fitting = [unit for unit in _UNITS.items() if seconds >= _ENOUGH_UNITS * unit[1]]
    return fitting[-1] if fitting else ("s", 1)


def plot_recording(ax: Any, recording: Any) -> Any:
    ax = axes_or_new(ax, WIDE)
    unit, seconds = time_unit(recording.times[-1])
    times = recording.times / seconds
    shown = _on_scale(ax, times, recording.intervals)
    _line(ax, times, shown, recording.gaps, BLUE, "recorded")
    canvas = Canvas(ax, times.__getitem__)
    if recording.kinds is not None:
        mark_beats(canvas, shown, recording.kinds)
    if recording.quality is not None:
        canvas.points(shown, recording.labels == "V", "o", PURPLE, "abnormal shape")
    return _labelled(ax, unit)


def plot_correction(
    ax: Any,
    original: Any,
    kinds: NDArray[np.str_],
    corrected_times: Floats,
    corrected: Floats,
    gaps: Indices,
) -> Any:
    ax = axes_or_new(ax, WIDE)
    unit, seconds = time_unit(original.times[-1])
    times = original.times / seconds
    shown = _on_scale(ax, times, original.intervals)
    _line(ax, times, shown, original.gaps, GREY, "recorded")
    on_scale = np.where(corrected > np.nanmax(shown), np.nan, corrected)
    _line(ax, corrected_times / seconds, on_scale, gaps, BLUE, "corrected")
    ax.lines[-1].set_zorder(_ABOVE_MARKERS)
    mark_beats(Canvas(ax, times.__getitem__), shown, kinds)
    begins = times - original.intervals / 1000 / seconds
    for kind, colour in (("unusable", "#e69f00"), ("excluded", GREY)):
        starts, stops = runs(kinds == kind)
        if len(starts):
            spans = np.c_[begins[starts], times[stops - 1] - begins[starts]]
            style = {"color": colour, "alpha": 0.25, "linewidth": 0, "label": kind}
            ax.broken_barh(spans, (0, 1), transform=ax.get_xaxis_transform(), **style)
    return _labelled(ax, unit)


def plot_settled(ax: Any, intervals: Floats, source: Indices) -> Any:
    ax = axes_or_new(ax, WIDE)
    Canvas(ax, source.__getitem__).line(intervals, BLUE, 0.7, "corrected")
    ax.set(xlabel="input interval", ylabel="corrected RR interval (ms)")
    return ax


def _on_scale(ax: Any, times: Floats, intervals: Floats) -> Floats:
    """The intervals, with NaN for the very long ones, which are marked at the top edge."""
    is_long = intervals > _LONGEST_SHOWN * np.median(intervals)
    Canvas(ax, times.__getitem__).at_edge(is_long, True, "^", "black", "above the scale")
    return np.where(is_long, np.nan, intervals)


def _line(
    ax: Any, times: Floats, intervals: Floats, gaps: Indices, colour: str, label: str
) -> None:
    """It is broken at each gap."""
    places = np.insert(times, gaps, times[gaps])
    Canvas(ax, places.__getitem__).line(np.insert(intervals, gaps, np.nan), colour, 0.7, label)


def _labelled(ax: Any, unit: str) -> Any:
    ax.set(xlabel=f"time ({unit})", ylabel="RR interval (ms)")
    legend_above(ax, _LEGEND_COLUMNS)
    return ax

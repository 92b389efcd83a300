"""Lays out a result's arrays for drawing: which way time runs, and what labels the axes."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from unspike._core.arrays import Floats, as_times, batch, is_instance
from unspike._core.drawing import GREY, MOST_SERIES, Canvas, draw_forecast, shorten_dates
from unspike._core.plotting import WIDE, axes_or_new, legend_above

_LONGEST_LABEL = 40
_LEGEND_COLUMNS = 6
# Matplotlib's own, without the grey that stands for the input.
_COLOURS = (*(f"C{n}" for n in range(10) if n != 7), "black", "navy", "darkgreen")


def plot_series(
    ax: Any,
    arrays: Sequence[Any],
    axis: Any,
    draw_one: Callable[..., None],
    times: Any = None,
) -> Any:
    """`arrays` are the result's values, the input, and any others that `draw_one` takes.

    Several series share the axes, each as one coloured line over its input.
    """
    ax = axes_or_new(ax, WIDE)
    like = arrays[0]
    if axis is None and like.ndim > 1:  # a result from before the axis was recorded
        axis = int(np.argmax(like.shape))
    series = [None if own is None else batch(own, axis, shortest=0, allow="any") for own in arrays]
    assert series[0] is not None
    along = series[0].axis or 0
    x, x_name = positions(_labels(like, along) if times is None else times, series[0].length)
    canvas = Canvas(ax, x.__getitem__)
    rows = [None if own is None else own.rows for own in series]
    if len(series[0].rows) == 1:
        draw_one(canvas, *(None if own is None else own[0] for own in rows))
    else:
        _draw_several(canvas, series[0].rows, rows[1], _names(like, along, len(series[0].rows)))
    label_axes(ax, x_name, _name(like))
    return ax


def _draw_several(canvas: Canvas, values: Floats, inputs: Floats | None, names: list[str]) -> None:
    for number, name in enumerate(names[:MOST_SERIES]):
        if inputs is not None:
            canvas.line(_within(inputs[number], values[:MOST_SERIES]), GREY, 0.5, "input")
        canvas.line(values[number], _COLOURS[number], 0.9, name)
    if len(names) > MOST_SERIES:
        canvas.ax.plot([], [], " ", label=f"and {len(names) - MOST_SERIES:,} more, not drawn")


def _within(y: Floats, values: Floats) -> Floats:
    """Clipped to a little beyond the results' range, so that outliers flatten nothing."""
    known = values[np.isfinite(values)]
    if not len(known):
        return y
    margin = known.max() / 4 - known.min() / 4
    return y.clip(known.min() - margin, known.max() + margin)


def label_axes(ax: Any, x_name: Any, y_name: Any) -> None:
    ax.set_xlabel(str(x_name)[:_LONGEST_LABEL], parse_math=False)
    ax.set_ylabel(str(y_name)[:_LONGEST_LABEL], parse_math=False)
    shorten_dates(ax.xaxis)
    legend_above(ax, _LEGEND_COLUMNS)


def _labels(like: Any, along: int) -> Any:
    if is_instance(like, "xarray", "DataArray"):
        return like[like.dims[along]].to_index()
    return like.axes[along] if hasattr(like, "axes") else None


def _names(like: Any, along: int, count: int) -> list[str]:
    labels = _labels(like, 1 - along) if like.ndim == 2 else None
    names = (f"series {number}" for number in range(count)) if labels is None else labels
    # Matplotlib leaves a label that begins with an underscore out of the legend.
    return [str(name)[:_LONGEST_LABEL].lstrip("_") for name in names]


def positions(labels: Any, length: int) -> tuple[NDArray[Any], str]:
    """Each sample's x value, and their name: the labels if they are times, or else numbers."""
    try:
        if getattr(getattr(labels, "dtype", None), "tz", None):  # as the wall clock shows them
            labels = getattr(labels, "dt", labels).tz_localize(None)
        x = as_times(labels, length)
    except (TypeError, ValueError):
        return np.arange(length), "sample"
    if x.dtype.kind == "m":
        return x / np.timedelta64(1, "s"), "seconds"
    return x, getattr(labels, "name", None) or ("" if x.dtype.kind == "M" else "sample")


def plot_forecast(
    ax: Any, history: Any, ahead: Any, bounds: tuple[Any, Any] | None = None, fitted: Any = None
) -> Any:
    """Each is an array, or a Series. The labels are used if the forecast's follow the history's."""
    ax = axes_or_new(ax, WIDE)
    labels = None
    if hasattr(history, "iloc") and history.index.dtype == ahead.index.dtype:
        labels = history.index.append(ahead.index)
    x, x_name = positions(labels, len(history) + len(ahead))
    draw_forecast(
        Canvas(ax, x.__getitem__),
        np.asarray(history, float),
        np.asarray(ahead),
        bounds and (np.asarray(bounds[0]), np.asarray(bounds[1])),
        None if fitted is None else np.asarray(fitted),
    )
    label_axes(ax, x_name, _name(ahead))
    return ax


def _name(values: Any) -> Any:
    name = getattr(values, "name", None)
    return name if np.isscalar(name) else ""  # a DataFrame may have a column of that name

"""The robust slope of a series, or of each series in an array."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from unspike._core.arrays import Axis, Batch, Floats, as_times, axis_of, batch, is_instance
from unspike._core.checks import choice
from unspike._core.deferred import Deferring, deferrable
from unspike._core.drawing import BLUE, GREY, Canvas
from unspike._core.errors import ArgumentError, require
from unspike._core.numerics import unit_of, units_of
from unspike._core.plotting import axes_or_new
from unspike._core.summary import Summarised, Summary, counted, preview
from unspike._core.tables import long_frame, numeric_columns
from unspike._core.threads import run_in_threads
from unspike._kernels.toolbox.slopes import Slopes

_METHODS = {"repeated_median": "Repeated-median", "theil_sen": "Theil-Sen"}
_UNEVEN = 1.5  # times the shortest step; the lengths of months differ by less
_SECONDS_A_SAMPLE = 3e-7


@deferrable
@dataclass(frozen=True, eq=False, repr=False)
class Slope(Deferring, Summarised):
    """A robust line, ``intercept + slope * time``, through each series.

    Attributes
    ----------
    slope, intercept : float, or an array of the input's shape without its time axis
        They keep the input's other labels. Both are NaN for a series that has fewer than two known
        samples at different times.
    settings : dict
        The `method`, and the `time_unit` that the slope is per.
    notes : tuple of str
        Warnings, with remedies.
    """

    __module__ = "unspike.detrend"

    slope: Any
    intercept: Any
    settings: Mapping[str, Any]
    notes: tuple[str, ...] = ()

    def to_frame(self) -> Any:
        """Return a pandas DataFrame of the slope and the intercept, with a row for each series."""
        columns = {"slope": self.slope, "intercept": self.intercept}
        if np.ndim(self.slope):
            return long_frame(columns)
        return require("pandas", "frames").DataFrame({k: [float(v)] for k, v in columns.items()})

    def plot(self, ax: Any = None) -> Any:
        """Draw the line over the series on `ax`, or on new Matplotlib axes, and return them.

        For several series, it draws a histogram of their slopes.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        """
        if "series" not in self._about:
            ax, slopes = axes_or_new(ax), np.ravel(self.slope)
            ax.hist(slopes[np.isfinite(slopes)], "sqrt", color=BLUE)
            ax.set(xlabel=f"slope per {self.settings['time_unit']}", ylabel="series")
            return ax
        from unspike._core.series_plot import plot_series

        def draw(canvas: Canvas, values: Floats, line: Floats) -> None:
            canvas.line(values, GREY, 0.7, "input")
            canvas.line(line, BLUE, 1.2, "trend")

        y, elapsed, shown = self._about["series"]
        line = float(self.intercept) + float(self.slope) * elapsed
        return plot_series(ax, (y, line), None, draw, shown)

    def _summary(self) -> Summary:
        def shown(values: Any) -> str:
            if getattr(values, "chunks", None):
                return "in Dask chunks, not yet computed"
            return preview(values) if np.ndim(values) else f"{float(values):.6g}"

        title = f"{_METHODS[self.settings['method']]} slope per {self.settings['time_unit']}"
        if np.ndim(self.slope):
            title += f", of {counted(self.slope.size, 'series', 'series')}"
        facts = {"slope": shown(self.slope), "intercept": shown(self.intercept)}
        return Summary(title, facts, notes=self.notes)


def slope(
    y: ArrayLike,
    times: ArrayLike | None = None,
    method: Literal["repeated_median", "theil_sen"] = "repeated_median",
    axis: Axis = None,
    *,
    threads: int | None = None,
) -> Slope:
    """Estimate a linear trend that outliers do not move: Siegel's or the Theil-Sen slope.

    Parameters
    ----------
    y : array_like
        One series or many, in which NaN is missing. A DataArray that is backed by Dask stays lazy.
    times : array_like of shape (n,), optional
        Numbers or dates, in any order. Samples at the same time are not compared. With dates the
        slope is per second, and the intercept is at the first date. By default, 0, 1, 2 and so on.
    method : {"repeated_median", "theil_sen"}, default "repeated_median"
        The median over the samples of each one's median slope to the others, which resists 50%
        outliers; or the median slope of all pairs, also called Sen's slope, which resists 29%.
    axis : int or str, optional
        For several series, the axis or dimension along which each runs. A DataFrame's numeric
        columns are taken by default.
    threads : int, optional
        The number of threads, each of which takes one series at a time. Default:
        ``UNSPIKE_THREADS``, or else every processor.

    Returns
    -------
    Slope
        The `slope`, and the `intercept`, which is the median of ``y - slope * times``.

    Notes
    -----
    The slopes equal those of ``scipy.stats.siegelslopes`` and ``theilslopes`` to rounding. Memory
    is O(n), and the expected time is O(n log² n) or less.

    References
    ----------
    Siegel (1982), https://doi.org/10.1093/biomet/69.1.242; Sen (1968),
    https://doi.org/10.1080/01621459.1968.10480934.

    Examples
    --------
    >>> line = unspike.detrend.slope([1, 3, 5, 70, 9, np.nan, 13])
    >>> line.slope, line.intercept
    (2.0, 1.0)
    """
    is_repeated = choice("method", method, _METHODS) == "repeated_median"
    data: Any = y
    if is_instance(data, "pandas", "DataFrame"):
        columns, axis = numeric_columns(data, axis), axis or 0
        data = data if columns is None else data.iloc[:, columns]
    series = None
    if is_instance(data, "xarray", "DataArray") and data.chunks and data.size:
        along = axis_of(data, data.ndim, axis, "y")
        layout = Batch(np.empty((0, data.shape[along])), along, data)
    else:
        layout = series = batch(data, axis, shortest=2, allow="missing")
    elapsed, unit = _elapsed(times, layout.length)
    if series is None:
        found = _by_chunks(data, data.dims[along], elapsed, is_repeated, threads)
    else:
        found = [_labelled(series, own) for own in _lines(series, elapsed, is_repeated, threads)]
    notes = _notes(layout.dates) if times is None else ()
    result = Slope(found[0], found[1], {"method": method, "time_unit": unit}, notes)
    if series is not None and not series.others:
        shown = None if times is None else as_times(times, series.length).copy()
        result._about["series"] = series.restore(series.rows.copy()), elapsed, shown
    return result


def _elapsed(times: Any, length: int) -> tuple[Floats, str]:
    """As numbers, with their unit."""
    if times is None:
        return np.arange(length, dtype=float), "sample"
    stamps = as_times(times, length)
    if np.isinf(stamps).any():
        raise ArgumentError("times", "holds an infinity", "use NaN for a missing time")
    if stamps.dtype.kind not in "mM":
        return stamps.astype(float), "unit of times"
    if np.datetime_data(stamps.dtype)[0] in "YM":
        stamps = stamps.astype("M8[D]")
    if stamps.dtype.kind == "M":
        stamps = stamps - np.fmin.reduce(stamps)
    return stamps / np.timedelta64(1, "s"), "second"


def _notes(dates: Any) -> tuple[str, ...]:
    if dates is None or len(dates) < 3:
        return ()
    steps = np.diff(_elapsed(dates, len(dates))[0])
    if steps.min() > 0 and steps.max() <= _UNEVEN * steps.min():
        return ()
    return ("The dates do not rise evenly, and the slope is per sample. Pass them as times=.",)


def _lines(series: Batch, times: Floats, is_repeated: bool, threads: int | None) -> Floats:
    """A row of slopes, and one of intercepts."""
    rows, found = series.rows, np.full((2, len(series.rows)), np.nan)
    if not (times[1:] >= times[:-1]).all():
        order = np.argsort(times, kind="stable")[: np.count_nonzero(~np.isnan(times))]
        rows, times = rows.take(order, axis=1), times[order]
    if not len(times):
        return found
    units, time_unit = np.ones((1, 1)) if series.is_moderate else units_of(rows), unit_of(times)
    rows, times = rows if series.is_moderate else rows / units, times / time_unit
    run_in_threads(
        lambda job: Slopes(len(times), is_repeated).run(job, rows, times, is_repeated, found),
        len(rows),
        threads,
        seconds=_SECONDS_A_SAMPLE * rows.size,
    )
    with np.errstate(over="ignore"):
        found = found * units.T / [[time_unit], [1]]
    if np.isinf(found).any():
        raise ValueError("the result is too large for a 64-bit float; rescale y or times")
    return found


def _labelled(series: Batch, values: Floats) -> Any:
    """One value for each series, with the labels of the input's other dimensions."""
    like, array = series.labelled, values.reshape(series.others)
    if is_instance(like, "xarray", "DataArray"):
        along = like.dims[series.axis or 0]
        coords = {name: own for name, own in like.coords.items() if along not in own.dims}
        return type(like)(array, coords, [dim for dim in like.dims if dim != along], like.name)
    if is_instance(like, "pandas", "DataFrame"):
        return require("pandas", "frames").Series(array, like.axes[1 - (series.axis or 0)])
    return array if series.others else float(array)


def _of_chunk(chunk: Any, times: Floats, is_repeated: bool, threads: int | None) -> tuple[Any, ...]:
    series = batch(chunk, -1, shortest=2, allow="missing")
    return (*_lines(series, times, is_repeated, threads).reshape(2, *series.others),)


def _by_chunks(y: Any, along: Any, times: Floats, is_repeated: bool, threads: int | None) -> Any:
    return require("xarray", "dask").apply_ufunc(
        _of_chunk,
        y.chunk({along: -1}),
        kwargs={"times": times, "is_repeated": is_repeated, "threads": threads},
        input_core_dims=[[along]],
        output_core_dims=[[], []],
        output_dtypes=[float, float],
        dask="parallelized",
        keep_attrs=False,
    )

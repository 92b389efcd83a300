"""Classical outlier removers, for comparison and for when their assumptions are known to hold.

Each remover returns a `Cleaned`. NaN is missing and stays NaN; infinity is an outlier.
`unspike.clean` is more accurate on most series.
"""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from unspike._core import autoregression, windows
from unspike._core.arrays import Axis, Batch, Flags, Floats, Shaped, batch, joined
from unspike._core.checks import integer, number, positive
from unspike._core.deferred import deferred
from unspike._core.errors import ArgumentError
from unspike._core.numerics import MAD_TO_SIGMA, bridge, mad_sigma
from unspike._core.results import Cleaned, reasons_for, studentise
from unspike._core.rowwise import Fit, fit_rows, now, one_at_a_time, settings_of
from unspike._core.series_method import series_method
from unspike._core.windows import Duration, Window

__all__ = ["autoregressive", "global_threshold", "hampel", "running_mad", "running_median"]


class _Statistics:
    """The median and robust standard deviation of each sample's window, found when first read."""

    def __init__(
        self, rows: Floats, window: Window | None = None, threads: int | None = None
    ) -> None:
        """By default, the window is the whole row."""
        self._given = rows, window or Window(rows.shape[1]), threads

    @cached_property
    def both(self) -> tuple[Floats, Floats]:
        medians, deviations = windows.statistics(*self._given)
        with np.errstate(over="ignore"):
            return medians, np.multiply(deviations, MAD_TO_SIGMA, out=deviations)


def _result(
    series: Batch, values: Floats, changed: Flags | None, settings: dict[str, Any], model: Any
) -> Cleaned:
    """`series` is a private copy. `model` gives the expected values and their errors, if read."""
    rows, restore = series.rows, series.restore
    if changed is None:
        changed = (values < rows) | (values > rows)
    kept = changed.copy()  # the caller may change the other
    return deferred(
        Cleaned,
        {"values": restore(values), "changed": restore(changed), "settings": settings, "notes": ()},
        original=lambda: restore(rows.copy()),
        reasons=lambda: restore(reasons_for(kept, rows)),
        score=lambda: restore(studentise(rows, *model())),
        expected=lambda: restore(model()[0].copy()),
        sigma=lambda: restore(model()[1].copy()),
    )


def _bridged(rows: Floats, kept: Flags) -> Floats:
    others = Batch(rows).with_rows(np.where(kept, rows, np.nan))
    return fit_rows(others, lambda rows, _: Fit(bridge(rows)), scale_free=True).estimate


@series_method
def global_threshold(
    y: ArrayLike,
    *,
    threshold: float | None = None,
    lower: float | None = None,
    upper: float | None = None,
    axis: Axis = None,
) -> Cleaned:
    """Replace samples far from the whole series' median by a line between their neighbours.

    Parameters
    ----------
    y : array_like
        The series. NaN is a missing sample.
    threshold : float, optional
        The limit, in robust standard deviations from the median. Default:
        ``max(3, sqrt(2 log n))``, which is about the largest of n Gaussian samples. It cannot be
        combined with `lower` or `upper`.
    lower : float, optional
        A fixed lower limit in the unit of `y`, to use instead.
    upper : float, optional
        A fixed upper limit.
    axis : int or str, optional
        For several series, the axis or dimension along which each runs.

    Returns
    -------
    Cleaned
        Its `values` are the repaired series, and `changed` marks the repairs.

    Examples
    --------
    >>> unspike.outliers.global_threshold([1, 2, 90, 4, 3]).values
    array([1., 2., 3., 4., 3.])
    """
    series = batch(y, axis, shortest=1, allow="any")
    low = -np.inf if lower is None else number("lower", lower)
    high = np.inf if upper is None else number("upper", upper, low)
    fixed = lower is not None or upper is not None
    if fixed and threshold is not None:
        raise ArgumentError("threshold", "does not apply with lower or upper; leave it out")
    if not fixed:
        automatic = max(3.0, float(np.sqrt(2 * np.log(series.length))))
        threshold = automatic if threshold is None else positive("threshold", threshold)
    rows = (series := series.owned()).rows
    whole = _Statistics(rows)
    if threshold is None:
        inside = (rows >= low) & (rows <= high)
    else:
        with np.errstate(over="ignore", invalid="ignore"):
            inside = abs(rows - whole.both[0]) <= threshold * whole.both[1][:, :1]
    inside &= np.isfinite(rows)
    if not inside.any(axis=1).all():
        raise ValueError("no sample of y is finite and within the limits; widen lower and upper")
    values = np.where(inside | np.isnan(rows), rows, _bridged(rows, inside))

    def model() -> tuple[Floats, Floats]:
        return np.where(inside, whole.both[0], _bridged(rows, inside)), whole.both[1]

    settings = {"threshold": threshold, "lower": lower, "upper": upper}
    return _result(series, values, None, settings, model)


def _filtered(
    series: Batch, window: Window, center: bool, threshold: float | None, threads: int | None
) -> Cleaned:
    series = series.owned()
    settings = {"window": window.given}
    if threshold is not None:
        settings["threshold"] = threshold
    if not center:
        settings["center"] = False
    values, changed = windows.filtered(series.rows, window, threshold, threads)
    statistics = _Statistics(series.rows, window, threads)
    return _result(series, values, changed, settings, lambda: statistics.both)


@series_method
def running_mad(
    y: ArrayLike,
    *,
    window: int | Duration | None = None,
    center: bool = True,
    times: ArrayLike | None = None,
    axis: Axis = None,
    threads: int | None = None,
) -> Shaped:
    """Return the rolling median absolute deviation (MAD), a robust measure of local spread.

    The arguments are those of `hampel`. Each deviation is from its window's own median, so the
    result is exact. Multiply it by 1.4826 to estimate a Gaussian standard deviation.

    Parameters
    ----------
    y : array_like
        The series. NaN is a missing sample.
    window : int, str or timedelta, optional
        A number of samples, or a duration such as "10min", as for `hampel`.
    center : bool, default True
        If False, each window ends at its own sample, so no later sample affects a result.
    times : array_like of shape (n,), optional
        The samples' times, for a window that is a duration, as for `hampel`.
    axis : int or str, optional
        For several series, the axis or dimension along which each runs.
    threads : int, optional
        The number of threads, which never changes the result. Default: ``UNSPIKE_THREADS``, or else
        every processor.

    Returns
    -------
    ndarray, Series, DataFrame or DataArray
        Of the input's shape and index. It is NaN where a window has no finite sample.

    Examples
    --------
    >>> unspike.outliers.running_mad([1, 2, 4, 8, 16, 32], window=3, center=False)
    array([0. , 0.5, 1. , 2. , 4. , 8. ])
    """
    series = batch(y, axis, shortest=1, allow="any")
    chosen = windows.window_of(series, window, center, times)
    return series.restore(windows.statistics(series.rows, chosen, threads)[1])


@series_method
def running_median(
    y: ArrayLike,
    *,
    window: int | Duration | None = None,
    center: bool = True,
    times: ArrayLike | None = None,
    axis: Axis = None,
    threads: int | None = None,
) -> Cleaned:
    """Replace every sample by the median of its window: a rolling median, or median filter.

    The arguments are those of `hampel`.

    Parameters
    ----------
    y : array_like
        The series. NaN is a missing sample.
    window : int, str or timedelta, optional
        A number of samples, or a duration such as "10min", as for `hampel`.
    center : bool, default True
        If False, each window ends at its own sample, so no later sample affects a result.
    times : array_like of shape (n,), optional
        The samples' times, for a window that is a duration, as for `hampel`.
    axis : int or str, optional
        For several series, the axis or dimension along which each runs.
    threads : int, optional
        The number of threads, which never changes the result. Default: ``UNSPIKE_THREADS``, or else
        every processor.

    Returns
    -------
    Cleaned
        Its `values` are the repaired series, and `changed` marks the repairs.

    Examples
    --------
    >>> float(unspike.outliers.running_median([0.3, 0.9, 0.45], window=3).values[1])
    0.45
    """
    series = batch(y, axis, shortest=1, allow="any")
    chosen = windows.window_of(series, window, center, times)
    return _filtered(series, chosen, center, None, threads)


@series_method
def hampel(
    y: ArrayLike,
    *,
    window: int | Duration | None = None,
    threshold: float = 3.0,
    center: bool = True,
    times: ArrayLike | None = None,
    axis: Axis = None,
    threads: int | None = None,
) -> Cleaned:
    """Replace samples far from their window's median by that median.

    Parameters
    ----------
    y : array_like
        The series. NaN is a missing sample.
    window : int, str or timedelta, optional
        A number of samples, up to 100,001; or a duration such as "10min", which holds the same
        samples as in ``pandas.Series.rolling``. A centred number must be odd, and near an end that
        window keeps its width and stops moving. Other windows shrink there, as with pandas's
        ``min_periods=1``. By default, the widest of 5 to 31 whose median predicts a left-out sample
        within 20% of the best, judged on the first 4,096 samples.
    threshold : float, default 3
        In standard deviations, estimated as 1.4826 times the window's median absolute deviation.
        Where most of a window is equal that is 0, and any other value is replaced.
    center : bool, default True
        If False, each window ends at its own sample, so no later sample affects a result.
    times : array_like of shape (n,), optional
        For a duration: dates, durations or seconds, which must never fall. By default, the dates in
        the index of `y`, or in a DataFrame's one column of dates.
    axis : int or str, optional
        For several series, the axis or dimension along which each runs.
    threads : int, optional
        The number of threads, which never changes the result. Default: ``UNSPIKE_THREADS``, or else
        every processor.

    Returns
    -------
    Cleaned
        Its `values` are the repaired series, and `changed` marks the repairs.

    See Also
    --------
    unspike.clean : Also repairs bursts, and changes fewer good samples.

    Notes
    -----
    The call finds `values` and `changed`. The other arrays are worked out when they are first read.

    Examples
    --------
    >>> unspike.outliers.hampel([50, 2, 3, 2, 4, 3, 2], window=5).values
    array([3., 2., 3., 2., 4., 3., 2.])
    """
    series = batch(y, axis, shortest=1, allow="any")
    threshold = positive("threshold", threshold)
    chosen = windows.window_of(series, window, center, times)
    return _filtered(series, chosen, center, threshold, threads)


@series_method
def autoregressive(
    y: ArrayLike,
    *,
    order: int | None = None,
    threshold: float = 4.0,
    merge: int | None = None,
    max_iterations: int = 10,
    axis: Axis = None,
) -> Cleaned:
    """Remove bursts: find samples that an autoregression cannot predict, and interpolate them.

    Parameters
    ----------
    y : array_like
        The series. NaN is a missing sample.
    order : int, optional
        The model's order, up to 256. By default, the order up to 40 that minimises AIC_C.
    threshold : float, default 4
        The limit on the prediction error, in its own robust standard deviations.
    merge : int, optional
        Detections that are this many samples apart or closer are one burst. Default: the order,
        kept between 4 and 10.
    max_iterations : int, default 10
        The most times that fitting, detection and interpolation alternate. They stop once the
        detections no longer change.
    axis : int or str, optional
        For several series, the axis or dimension along which each runs.

    Returns
    -------
    Cleaned
        Its `values` are the repaired series, and `changed` marks the repairs.

    Notes
    -----
    A burst spoils the predictions that follow it, and in reversed time those before it. Only
    samples inside a detection in both directions are replaced. Each iteration tests the original
    samples, so that an early false detection is undone.

    References
    ----------
    Oudre (2023), Algorithm 3.

    Examples
    --------
    >>> y = unspike.study.autoregression(2000, [1.8, -0.98], seed=0)
    >>> y[700:710] += np.random.default_rng(0).normal(0, 60, 10)
    >>> int(unspike.outliers.autoregressive(y).changed[700:710].sum())
    10
    """
    series = batch(y, axis, shortest=3, allow="any")
    autoregression.check_order(order, series.length)
    positive("threshold", threshold)
    integer("max_iterations", max_iterations, 1)
    if merge is not None:
        integer("merge", merge, 0)
    found = []

    def method(row: Floats, _: float) -> Fit:
        missing = np.isnan(row)
        # Gross outliers would swamp the first fit.
        centre, spread = _Statistics(row[None]).both
        bursts = abs(row - centre[0]) > 8 * spread[0] if spread[0, 0] else np.zeros(len(row), bool)
        current = bridge(np.where(bursts, np.nan, row))
        for done in range(1, max_iterations + 1):
            model = autoregression.fit(current, order, ~(missing | bursts))
            noise = max(
                mad_sigma(model.innovations(current)[~(missing | bursts)]),
                0.1 * model.noise,
                1e-14 * abs(current).max(),
            )
            reach = int(np.clip(len(model.coefficients), 4, 10)) if merge is None else merge
            observed = np.where(missing, current, row)
            previous = bursts
            forward = abs(model.innovations(observed)) > threshold * noise
            backward = abs(model.innovations(observed[::-1]))[::-1] > threshold * noise
            bursts = joined(forward, reach) & joined(backward, reach) & ~missing
            if (missing | bursts).all():
                raise ValueError("every sample of y looks like an outlier; raise threshold")
            current = model.interpolate(row, missing | bursts)[0]
            if done > 1 and (bursts == previous).all():
                break
        found.append(bursts)
        errors = model.interpolate(row, missing | bursts, errors=True)[1]
        expected = np.where(missing | bursts, current, current - model.innovations(current))
        used = {
            "order": len(model.coefficients),
            "noise": noise,
            "merge": reach,
            "iterations": done,
        }
        return Fit(expected, used, np.where(missing | bursts, errors, noise))

    rows = (series := series.owned()).rows
    fit = fit_rows(series.with_rows(np.where(np.isinf(rows), np.nan, rows)), one_at_a_time(method))
    values = np.where(np.array(found) | np.isinf(rows), fit.estimate, rows)
    settings = settings_of(fit) | {"threshold": threshold}
    return _result(series, values, None, settings, lambda: (fit.estimate, now(fit.companion)))

"""Trends that are the slow part of a series."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import unspike._kernels.toolbox.filters as filters
from unspike._core import filtering, wavelets
from unspike._core.arrays import Axis, Floats, batch
from unspike._core.checks import integer, number, positive
from unspike._core.completion import completed
from unspike._core.errors import ArgumentError
from unspike._core.hankel import Trajectory, hankelise, low_rank_series
from unspike._core.modes import check_length, empirical_modes
from unspike._core.numerics import bridge, fitted_line
from unspike._core.results import Detrended
from unspike._core.rowwise import Fit, detrended, one_at_a_time
from unspike._core.series_method import series_method
from unspike._core.threads import over_rows

_DEVIATIONS = 2  # at the end of a straight line, the local mean is 1.73 of them away
_CYCLES = 3  # in the whole series; by default, what repeats less often is trend


@series_method
def low_pass(
    y: ArrayLike,
    *,
    cutoff: float | None = None,
    rate: float = 1.0,
    order: int = 4,
    axis: Axis = None,
) -> Detrended:
    """Remove what a zero-phase Butterworth low-pass filter passes.

    Parameters
    ----------
    y : array_like
        The series. NaN is a missing sample.
    cutoff : float, optional
        The frequency at which half the amplitude passes. Default: three cycles in the length of the
        series.
    rate : float, default 1
        The sampling rate, in the unit of `cutoff`.
    order : int, default 4
        The order of the filter, which runs twice.
    axis : int or str, optional
        For several series, the axis or dimension along which each runs.

    Returns
    -------
    Detrended
        Its `values` are the series less its `trend`.

    Examples
    --------
    >>> t = np.arange(1000)
    >>> result = unspike.detrend.low_pass(0.01 * t + np.sin(t), cutoff=0.02)
    >>> round(float(result.trend[500]), 2)
    5.0
    """
    series = batch(y, axis, shortest=8, allow="missing")
    if cutoff is None:
        cutoff = max(_CYCLES / series.length, 2e-6) * positive("rate", rate)
    relative = filtering.relative_cutoff(cutoff, rate)
    used = {"cutoff": cutoff, "rate": rate, "order": integer("order", order, 1, 20)}

    def method(rows: Floats, _: Any) -> Fit:
        whole = rows if series.is_finite else bridge(rows)
        return Fit(filtering.butterworth(whole, (relative,), order), used)

    return detrended(series, method, scale_free=True)


@series_method
def ssa(
    y: ArrayLike,
    *,
    window: int | None = None,
    components: Iterable[int] | None = None,
    axis: Axis = None,
) -> Detrended:
    """Remove the slow components of a singular spectrum analysis.

    Parameters
    ----------
    y : array_like
        The series. NaN is a missing sample.
    window : int, optional
        About the longest period that is not trend. Default: a quarter of the length.
    components : iterable of int, optional
        The components that make the trend, numbered from 0. By default, the part of the first 10
        that varies more slowly than one cycle in a window. They are rotated first, because a trend
        and a season of similar strength share components.
    axis : int or str, optional
        For several series, the axis or dimension along which each runs.

    Returns
    -------
    Detrended
        Its `values` are the series less its `trend`.

    Examples
    --------
    >>> t = np.arange(400)
    >>> result = unspike.detrend.ssa(0.02 * t + np.sin(2 * np.pi * t / 10))
    >>> round(float(result.trend[200]), 1)
    4.0
    """
    series = batch(y, axis, shortest=8, allow="missing")
    n = series.length
    rows = n // 4 if window is None else integer("window", window, 2, n - 1)
    full = min(rows, n - rows + 1)
    if components is not None:
        given = [integer("components", i, 0, full - 1) for i in components]
        if not given or len(set(given)) < len(given):
            raise ArgumentError("components", "must list at least one component, and none twice")
        used = {"window": rows, "components": given, "rank": len(given)}
        return detrended(
            series, lambda y, _: Fit(low_rank_series(bridge(y), rows, sorted(given))[0], used)
        )

    def method(row: Floats, _: float) -> Fit:
        count, mean = min(10, full), np.nanmean(row)
        matrix = Trajectory(bridge(row) - mean, rows)
        left, values, right = matrix.decompose(count)
        slopes = np.diff(left)
        roughness, rotation = np.linalg.eigh(slopes @ slopes.T)
        slow = rotation[:, roughness < (2 * np.sin(np.pi / max(rows, 4))) ** 2].T
        trend = mean + hankelise(slow @ left, (slow * values) @ right)
        return Fit(trend, {"window": rows, "components": None, "rank": len(slow)})

    return detrended(series, one_at_a_time(method))


@series_method
def smoothness_priors(y: ArrayLike, *, smoothness: float = 500.0, axis: Axis = None) -> Detrended:
    """Remove the trend that minimises ``|y - trend|^2 + smoothness^2 |second differences|^2``.

    This is Tarvainen's method, the usual one for HRV.

    Parameters
    ----------
    y : array_like
        The series. NaN is a missing sample.
    smoothness : float, default 500
        The parameter lambda, up to 1,000,000. The default is the customary value for RR series that
        are resampled at 4 Hz. ``settings["cutoff"]`` is the frequency, in cycles a sample, that
        loses half its power.
    axis : int or str, optional
        For several series, the axis or dimension along which each runs.

    Returns
    -------
    Detrended
        Its `values` are the series less its `trend`.

    References
    ----------
    Tarvainen, Ranta-aho and Karjalainen (2002), https://doi.org/10.1109/10.979357.

    Examples
    --------
    >>> result = unspike.detrend.smoothness_priors(np.arange(100.0))
    >>> round(4 * result.settings["cutoff"], 3), bool(abs(result.values).max() < 1e-6)
    (0.035, True)
    """
    series = batch(y, axis, shortest=3, allow="missing")
    penalty = number("smoothness", smoothness, 1e-3, 1e6) ** 2
    cutoff = math.asin(min(1, ((1 + math.sqrt(2)) / penalty) ** 0.25 / 2)) / math.pi
    # A faint pull towards a straight line keeps the system regular across a very long gap.
    gap_weight = min(1, 1e-13 * penalty)

    def method(rows: Floats, _: Any) -> Fit:
        bridged, trend = rows if series.is_finite else bridge(rows), np.empty_like(rows)
        over_rows(filters.smoothness_priors, 1e-8, rows, bridged, trend, penalty, gap_weight)
        return Fit(trend, {"smoothness": smoothness, "cutoff": cutoff})

    return detrended(series, method, scale_free=True)


@series_method
def emd(y: ArrayLike, *, keep: int | None = None, axis: Axis = None) -> Detrended:
    """Remove the residue and the slowest modes of an empirical mode decomposition.

    Needs the `denoise` extra, and takes at most 200,000 samples.

    Parameters
    ----------
    y : array_like
        The series. NaN is a missing sample.
    keep : int, optional
        How many of the fastest modes are not trend. By default, those before the first that has
        fewer than three cycles.
    axis : int or str, optional
        For several series, the axis or dimension along which each runs.

    Returns
    -------
    Detrended
        Its `values` are the series less its `trend`.

    Examples
    --------
    >>> t = np.arange(400)
    >>> result = unspike.detrend.emd(0.02 * t + np.sin(2 * np.pi * t / 10))
    >>> round(float(result.trend[200]), 1)
    4.0
    """
    series = batch(y, axis, shortest=8, allow="missing")
    check_length(series.length, "detrend")
    most = -1 if keep is None else integer("keep", keep, 1)

    def method(row: Floats, _: float) -> Fit:
        whole = completed(row)
        modes = empirical_modes(whole - fitted_line(whole), most)  # a slope would hide extrema
        crossings = np.sum(np.diff(modes > 0, axis=1), axis=1)
        fast = crossings >= 2 * _CYCLES
        count = int(np.argmin(np.r_[fast, False])) if keep is None else len(modes)
        trend = whole - modes[:count].sum(axis=0)
        if count:
            trend = _near(trend, whole, cycle=2 * len(whole) // max(crossings[count - 1], 2))
        return Fit(trend, {"keep": count})

    return detrended(series, one_at_a_time(method))


def _near(trend: Floats, y: Floats, cycle: int) -> Floats:
    """Holds it near the mean of a cycle. Where a series has no extrema, its modes swing widely."""
    from scipy.ndimage import uniform_filter1d

    centred = y - y.mean()
    mean, mean_square = uniform_filter1d([centred, centred**2], cycle | 1)
    reach = _DEVIATIONS * np.sqrt((mean_square - mean**2).clip(0))
    return trend.clip(y.mean() + mean - reach, y.mean() + mean + reach).clip(y.min(), y.max())


@series_method
def wavelet(
    y: ArrayLike, *, basis: str = "sym8", level: int | None = None, axis: Axis = None
) -> Detrended:
    """Remove the coarsest approximation of a wavelet transform. Needs the `denoise` extra.

    Parameters
    ----------
    y : array_like
        The series. NaN is a missing sample.
    basis : str, default "sym8"
        The name of an orthogonal wavelet in PyWavelets.
    level : int, optional
        The number of levels. Periods longer than about ``2**(level + 1)`` samples count as trend.
        By default that is as near as possible to a third of the length.
    axis : int or str, optional
        For several series, the axis or dimension along which each runs.

    Returns
    -------
    Detrended
        Its `values` are the series less its `trend`.

    Examples
    --------
    >>> t = np.arange(400)
    >>> result = unspike.detrend.wavelet(0.02 * t + np.sin(2 * np.pi * t / 10))
    >>> round(float(result.trend[200]), 1)
    4.0
    """
    pywt = wavelets.library(basis)
    series = batch(y, axis, shortest=8, allow="missing")
    n = series.length
    usual = max(round(float(np.log2(n / _CYCLES))) - 1, 1)
    depth = usual if level is None else integer("level", level, 1, int(np.log2(n)))

    def method(rows: Floats, _: Any) -> Fit:
        whole = rows if series.is_finite else bridge(rows)
        line = fitted_line(whole)  # or the mirrored ends would flatten a slope
        slow, *details = wavelets.decomposed(whole - line, basis, depth)
        for finer in (*details[1:], rows):
            slow = pywt.idwt(slow, None, basis)[:, : finer.shape[1]]
        return Fit(line + slow, {"basis": basis, "level": depth})

    return detrended(series, method, scale_free=True)

"""The repeated-median and biweight filters."""

import numpy as np
from numpy.typing import ArrayLike

from unspike._core.arrays import Axis, Floats, Shaped, batch, representable
from unspike._core.choices import LagWindow, Start
from unspike._core.completion import complete
from unspike._core.filter_settings import FilterSettings
from unspike._core.series_method import series_method
from unspike._core.spectral_windows import DEFAULT_WINDOW, tables
from unspike._core.threads import run_in_threads
from unspike._kernels.base.workspace import survey
from unspike._kernels.fourier.sweep import Filter
from unspike.fourier._drift import drift_of
from unspike.fourier._segments import SHORTEST, segments


def filter_rows(
    rows: Floats, settings: FilterSettings, threads: int | None, coefficients: Floats | None = None
) -> Floats:
    """Filter segments of one prime length."""
    n = rows.shape[1]
    weights, _ = tables(n, settings.window)
    fitted = np.empty_like(rows)
    fits = len(rows) * settings.sweeps * (n // 2)
    run_in_threads(
        lambda job: Filter(weights, settings).run(job, rows, fitted, coefficients),
        len(rows),
        threads,
        seconds=fits * n * 1.5e-7,
        steps=fits,
    )
    return fitted if survey(fitted)[0] else representable(fitted)


def _filter(
    y: ArrayLike,
    settings: FilterSettings,
    block: int | None,
    overlap: int | None,
    axis: Axis,
    threads: int | None,
) -> Shaped:
    series = batch(y, axis, shortest=SHORTEST, allow="missing")
    layout = segments(series.length, block, overlap)
    if has_gaps := not series.is_finite:
        series, missing = complete(series)
    pieces = layout.cut(series.rows)
    if layout.blocked:
        drift = drift_of(pieces)
        filtered: Floats = filter_rows(pieces - drift, settings, threads) + drift
    else:
        filtered = filter_rows(pieces, settings, threads)
    joined = layout.join(filtered)
    return series.restore(np.where(missing, np.nan, joined) if has_gaps else joined)


@series_method
def repeated_median_filter(
    y: ArrayLike,
    *,
    sweeps: int = 2,
    block: int | None = None,
    overlap: int | None = None,
    window: LagWindow = DEFAULT_WINDOW,
    axis: Axis = None,
    threads: int | None = None,
) -> Floats:
    """Rebuild a series from sinusoids that are fitted by repeated medians.

    Parameters
    ----------
    y : array_like
        The series: at least 5 samples, and without `block` at most 20,000. NaN is a missing sample,
        and stays NaN.
    sweeps : int, default 2
        The number of passes over the frequencies, each from the strongest to the weakest.
    block : int, optional
        Work in overlapping blocks of the largest prime length up to this, which takes linear time.
        By default, and if one block holds the series, two overlapping segments of prime length span
        it and are averaged. A block that drifts has its smoothed running median taken out first.
    overlap : int, optional
        The number of samples that neighbouring blocks share: an eighth of a block by default, and
        90% at most.
    window : str, default "bartlett_priestley"
        The spectral window that orders the frequencies; see `fourier.smoothed_periodogram`.
    axis : int or str, optional
        For several series, the axis or dimension along which each runs.
    threads : int, optional
        The number of threads, which never changes the result. Default: ``UNSPIKE_THREADS``, or else
        every processor.

    Returns
    -------
    ndarray or like `y`
        The filtered series, with the shape and index of `y`. Every sample changes.

    Notes
    -----
    The sweep is chaotic: a change of `y` in its last bit, such as a change of unit, can move the
    output by a fraction of the noise. `biweight_filter` is stable.

    References
    ----------
    Tatum and Hurvich, as described by Cady (2005), chapter 3.

    Examples
    --------
    >>> y = np.cos(2 * np.pi * 3 * np.arange(31) / 31)
    >>> y[10] = 1e6
    >>> print(abs(unspike.repeated_median_filter(y)).max().round())
    1.0
    """
    return _filter(
        y,
        FilterSettings(biweight=False, sweeps=sweeps, window=window),
        block,
        overlap,
        axis,
        threads,
    )


@series_method
def biweight_filter(
    y: ArrayLike,
    *,
    sweeps: int = 2,
    start: Start = "repeated_median",
    block: int | None = None,
    overlap: int | None = None,
    window: LagWindow = DEFAULT_WINDOW,
    location_tuning: float = 6.0,
    regression_tuning: float = 6.0,
    max_iterations: int = 60,
    tolerance: float = 1e-8,
    axis: Axis = None,
    threads: int | None = None,
) -> Floats:
    """Rebuild a series from sinusoids that are fitted by biweight regression.

    Parameters
    ----------
    y : array_like
        The series: at least 5 samples, and without `block` at most 20,000. NaN is a missing sample,
        and stays NaN.
    sweeps : int, default 2
        The number of passes over the frequencies, each from the strongest to the weakest.
    start : {"repeated_median", "least_squares"}, default "repeated_median"
        Where each regression starts. Least squares is faster, but has no breakdown guarantee.
    block : int, optional
        Work in overlapping blocks of the largest prime length up to this, which takes linear time.
        By default, and if one block holds the series, two overlapping segments of prime length span
        it and are averaged. A block that drifts has its smoothed running median taken out first.
    overlap : int, optional
        The number of samples that neighbouring blocks share: an eighth of a block by default, and
        90% at most.
    window : str, default "bartlett_priestley"
        The spectral window that orders the frequencies; see `fourier.smoothed_periodogram`.
    location_tuning : float, default 6
        In the fit of the level, residuals beyond this many median absolute residuals get no weight
        (Cady's c).
    regression_tuning : float, default 6
        The same, in the fit of each sinusoid.
    max_iterations : int, default 60
        The most steps in each fit.
    tolerance : float, default 1e-08
        A fit stops once a step moves the coefficients by less than this many median absolute
        residuals.
    axis : int or str, optional
        For several series, the axis or dimension along which each runs.
    threads : int, optional
        The number of threads, which never changes the result. Default: ``UNSPIKE_THREADS``, or else
        every processor.

    Returns
    -------
    ndarray or like `y`
        The filtered series, with the shape and index of `y`. Every sample changes.

    References
    ----------
    Tatum and Hurvich, as described by Cady (2005), chapter 4 and section 9.3.4.

    Examples
    --------
    >>> y = np.cos(2 * np.pi * 3 * np.arange(31) / 31)
    >>> y[10] = 1e6
    >>> print(abs(unspike.biweight_filter(y)).max().round(1))
    1.0
    """
    settings = FilterSettings(
        biweight=True,
        sweeps=sweeps,
        window=window,
        start=start,
        location_tuning=location_tuning,
        regression_tuning=regression_tuning,
        max_iterations=max_iterations,
        tolerance=tolerance,
    )
    return _filter(y, settings, block, overlap, axis, threads)

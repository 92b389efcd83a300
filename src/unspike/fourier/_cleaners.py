"""The repeated-median and biweight cleaners."""

from dataclasses import asdict

import numpy as np
from numpy.typing import ArrayLike

from unspike._core.arrays import Axis, Batch, Floats, batch, representable
from unspike._core.checks import positive
from unspike._core.choices import LagWindow, Start
from unspike._core.completion import complete
from unspike._core.filter_settings import FilterSettings
from unspike._core.results import Cleaned, reasons_for, studentise
from unspike._core.series_method import series_method
from unspike._core.spectral_windows import DEFAULT_WINDOW, tables
from unspike._core.threads import run_in_threads
from unspike._kernels.fourier.cleaner import Interpolator
from unspike.fourier._drift import drift_of
from unspike.fourier._filters import filter_rows
from unspike.fourier._segments import SHORTEST, Segments, segments


def interpolate_rows(
    rows: Floats, filtered: Floats, flag_threshold: float, threads: int | None
) -> tuple[Floats, Floats]:
    """Each sample's estimate from the other unflagged samples, and its standard error."""
    # Whatever window orders the frequencies, this one keeps the covariance positive definite.
    weights, tapers = tables(rows.shape[1], "bartlett_priestley")
    expected = np.empty_like(rows)
    sigma = np.empty_like(rows)
    run_in_threads(
        lambda job: Interpolator(weights, tapers, flag_threshold).run(
            job, rows, filtered, expected, sigma
        ),
        len(rows),
        threads,
        seconds=rows.size * rows.shape[1] * 1e-8,
        steps=len(rows),
    )
    return representable(expected), representable(sigma)


def _clean(
    series: Batch,
    layout: Segments,
    settings: FilterSettings,
    thresholds: tuple[float, float, float],
    threads: int | None,
) -> Cleaned:
    names = ("flag_threshold", "keep_below", "replace_above")
    flag, keep, replace = map(positive, names, thresholds)
    if replace < keep:
        raise ValueError(f"replace_above ({replace:g}) must be at least keep_below ({keep:g})")
    series, missing = complete(series)
    y = series.rows
    pieces = layout.cut(y)
    if layout.blocked:
        pieces = pieces - (drift := drift_of(pieces))
        expected, sigma = interpolate_rows(
            pieces, filter_rows(pieces, settings, threads), flag, threads
        )
        expected = layout.join(expected + drift)
        sigma = layout.join(sigma)
    else:
        filtered = layout.join(filter_rows(pieces, settings, threads))
        expected, sigma = interpolate_rows(y, filtered, flag, threads)
    score = studentise(y, expected, sigma)
    size = abs(score)
    values = np.where(size > replace, expected, y)
    between = (size > keep) & (size <= replace)
    share = (replace - size[between]) / (replace - keep)
    values[between] = share * y[between] + (1 - share) * expected[between]
    used = (
        asdict(settings)
        if settings.biweight
        else {"sweeps": settings.sweeps, "window": settings.window}
    )
    used.pop("biweight", None)
    used |= dict(zip(names, thresholds, strict=True))
    used["block"] = layout.length if layout.blocked else None
    restore = series.restore
    return Cleaned(
        restore(np.where(missing, np.nan, values)),
        restore(changed := (values != y) & ~missing),
        restore(np.where(missing, np.nan, score)),
        restore(expected),
        restore(sigma),
        used,
        original=restore(np.where(missing, np.nan, y)),
        reasons=restore(reasons_for(changed, y)),
    )


@series_method
def repeated_median_cleaner(
    y: ArrayLike,
    *,
    sweeps: int = 2,
    block: int | None = None,
    overlap: int | None = None,
    window: LagWindow = DEFAULT_WINDOW,
    flag_threshold: float = 4.0,
    keep_below: float = 3.0,
    replace_above: float = 5.0,
    axis: Axis = None,
    threads: int | None = None,
) -> Cleaned:
    """Repair the samples that disagree with the repeated-median filter, and keep the rest.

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
    flag_threshold : float, default 4
        Samples that are further from the filtered series than this many median absolute deviations
        of the residuals (Cady's K) are not used to interpolate the others.
    keep_below : float, default 3
        A sample is kept if its absolute score is at most this (Cady's a).
    replace_above : float, default 5
        A sample is replaced if its absolute score is over this (Cady's b). Between the two limits,
        it is blended with its estimate.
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
    clean : Needs no stationary series, and takes linear time.

    Notes
    -----
    The covariance is that of the filtered series, under a Bartlett-Priestley window whose width
    minimises AIC_C. Lags past 256 are the maximum-entropy extension of the earlier ones.

    References
    ----------
    Cady (2005), chapters 5 and 6.

    Examples
    --------
    >>> y = np.random.default_rng(1).normal(size=61)
    >>> y[20] = 50
    >>> bool(unspike.repeated_median_cleaner(y).changed[20])
    True
    """
    series = batch(y, axis, shortest=SHORTEST, allow="missing")
    layout = segments(series.length, block, overlap)
    thresholds = flag_threshold, keep_below, replace_above
    return _clean(
        series,
        layout,
        FilterSettings(biweight=False, sweeps=sweeps, window=window),
        thresholds,
        threads,
    )


@series_method
def biweight_cleaner(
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
    flag_threshold: float = 4.0,
    keep_below: float = 3.0,
    replace_above: float = 5.0,
    axis: Axis = None,
    threads: int | None = None,
) -> Cleaned:
    """Repair the samples that disagree with the biweight filter, and keep the rest.

    The arguments are those of `biweight_filter` and `repeated_median_cleaner`.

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
    flag_threshold : float, default 4
        Samples that are further from the filtered series than this many median absolute deviations
        of the residuals (Cady's K) are not used to interpolate the others.
    keep_below : float, default 3
        A sample is kept if its absolute score is at most this (Cady's a).
    replace_above : float, default 5
        A sample is replaced if its absolute score is over this (Cady's b). Between the two limits,
        it is blended with its estimate.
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
    clean : Needs no stationary series, and takes linear time.

    References
    ----------
    Tatum and Hurvich, as described by Cady (2005), chapter 5.

    Examples
    --------
    >>> y = np.random.default_rng(1).normal(size=61)
    >>> y[20] = 50
    >>> bool(unspike.biweight_cleaner(y).changed[20])
    True
    """
    series = batch(y, axis, shortest=SHORTEST, allow="missing")
    layout = segments(series.length, block, overlap)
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
    return _clean(series, layout, settings, (flag_threshold, keep_below, replace_above), threads)

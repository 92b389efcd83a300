"""Smoothed periodograms, and the Fourier coefficients that the filters fit."""

import numpy as np
from numpy.typing import ArrayLike

from unspike._core.arrays import Floats, representable, single
from unspike._core.checks import choice, number, positive
from unspike._core.choices import LagWindow, Regression
from unspike._core.completion import completed
from unspike._core.errors import ArgumentError
from unspike._core.filter_settings import FilterSettings
from unspike._core.results import studentise
from unspike._core.spectral_windows import DEFAULT_WINDOW, LAG_WINDOWS, lag_weights, widths
from unspike.fourier._cleaners import interpolate_rows
from unspike.fourier._filters import filter_rows
from unspike.fourier._prewhitening import without_outliers
from unspike.fourier._results import Coefficients, Spectrum
from unspike.fourier._segments import LONGEST_WHOLE, SHORTEST, prime_at_most, segments

_METHODS = ("biweight", "repeated_median")
_FLAGGED = 4.0  # the cleaners' own threshold for the samples that interpolate the others
_OUTLYING = 4.0  # standard errors, midway through the cleaners' own blend
_UNRESOLVED = 0.7  # change of log power from one frequency to the next: a peak under three wide
_LINE_REACH = 4  # frequencies on each side of such a change, which hold the taper's main lobe


def smoothed_periodogram(
    y: ArrayLike,
    *,
    window: LagWindow = DEFAULT_WINDOW,
    width: float | None = None,
    rate: float = 1.0,
) -> Spectrum:
    """Estimate a spectral density by smoothing the periodogram. It does not resist outliers.

    Parameters
    ----------
    y : array_like of shape (n,)
        The series, of at least 5 samples. NaN is a missing sample.
    window : str, default "bartlett_priestley"
        The lag window that smooths the periodogram: "rectangular", "bartlett", "parzen",
        "tukey_hamming", "tukey_hanning", "daniell" or "bartlett_priestley".
    width : float, optional
        The window's truncation point, in lags. A larger one smooths less. By default, the one that
        minimises AIC_C.
    rate : float, default 1
        The number of samples in a unit of time.

    Returns
    -------
    Spectrum
        The `power` at each of the `frequencies`.

    Notes
    -----
    AIC_C uses the Whittle likelihood, with the smoother's trace as the number of parameters: this
    project's choice, since Cady gives none. The rectangular and Tukey windows can give negative
    power, which is raised to 1e-12 of the mean.

    References
    ----------
    Cady (2005), chapter 10.

    Examples
    --------
    >>> y = np.sin(0.5 * np.pi * np.arange(200)) + np.random.default_rng(0).normal(size=200)
    >>> spectrum = unspike.fourier.smoothed_periodogram(y)
    >>> round(float(spectrum.frequencies[spectrum.power.argmax()]), 2)
    0.25
    """
    return _smooth(
        completed(single(y, shortest=SHORTEST, allow="missing"))[None], window, width, rate
    )


def robust_spectrum(
    y: ArrayLike,
    *,
    method: Regression | None = None,
    sweeps: int | None = None,
    block: int | None = None,
    window: LagWindow = DEFAULT_WINDOW,
    width: float | None = None,
    rate: float = 1.0,
    threads: int | None = None,
) -> Spectrum:
    """Estimate a spectral density in spite of outliers.

    By default the series is cleaned, and an autoregression is fitted to the rest. Each outlier and
    gap is drawn from that model, so that no power is lost. The periodogram of the innovations is
    smoothed and then divided by the model's gain, which keeps a sharp peak from leaking into a
    quiet band. This is called prewhitening.

    Parameters
    ----------
    y : array_like of shape (n,)
        The series, of at least 5 samples. NaN is a missing sample.
    method : {"biweight", "repeated_median"}, optional
        Use Cady's estimator instead, in which this Fourier filter finds the outliers. The
        periodograms of its segments, or blocks, are averaged and smoothed, with no taper. Giving
        `sweeps` or `block` alone selects "biweight".
    sweeps, block : int, optional
        As for `unspike.repeated_median_filter`.
    window : str, default "bartlett_priestley"
        The lag window that smooths the periodogram: "rectangular", "bartlett", "parzen",
        "tukey_hamming", "tukey_hanning", "daniell" or "bartlett_priestley".
    width : float, optional
        The window's truncation point, in lags. A larger one smooths less. By default, the one that
        minimises AIC_C.
    rate : float, default 1
        The number of samples in a unit of time.
    threads : int, optional
        The number of threads, which never changes the result. Default: ``UNSPIKE_THREADS``, or else
        every processor.

    Returns
    -------
    Spectrum
        The `power` at each of the `frequencies`.

    Examples
    --------
    >>> y = np.sin(0.5 * np.pi * np.arange(200)) + np.random.default_rng(0).normal(0, 0.3, 200)
    >>> y[::17] = 1000
    >>> spectrum = unspike.fourier.robust_spectrum(y)
    >>> round(float(spectrum.frequencies[spectrum.power.argmax()]), 2)
    0.25
    """
    if method is None and sweeps is None and block is None:
        return _prewhitened(single(y, shortest=SHORTEST, allow="any"), window, width, rate, threads)
    values = completed(single(y, shortest=SHORTEST, allow="missing"))
    is_biweight = method is None or choice("method", method, _METHODS) == "biweight"
    settings = FilterSettings(is_biweight, 2 if sweeps is None else sweeps, window)
    pieces = segments(len(values), block, None).cut(values[None])
    expected, sigma = interpolate_rows(
        pieces, filter_rows(pieces, settings, threads), _FLAGGED, threads
    )
    outlying = abs(studentise(pieces, expected, sigma)) > _OUTLYING
    # A replacement is smoother than the sample that it stands for, by its own error.
    draws = np.random.default_rng(0).choice([-1, 1], pieces.shape)
    repaired = np.where(outlying, expected + sigma * draws, pieces)
    return _smooth(repaired, window, width, rate, len(values) / pieces.shape[1])


def robust_coefficients(
    y: ArrayLike, *, method: Regression = "biweight", sweeps: int = 2
) -> Coefficients:
    """Fit the Fourier coefficients of a series' first prime-length segment, resisting outliers.

    `method` and `sweeps` are as for `robust_spectrum`. The series holds 5 to 20,000 samples.

    Parameters
    ----------
    y : array_like of shape (n,)
        The series, of 5 to 20,000 samples.
    method : {"biweight", "repeated_median"}, default "biweight"
        The regression that fits each sinusoid.
    sweeps : int, default 2
        The number of passes over the frequencies.

    Returns
    -------
    Coefficients
        The level, and the cosine and sine at each frequency.

    Examples
    --------
    >>> y = 3 * np.sin(2 * np.pi * 2 * np.arange(31) / 31)
    >>> y[5] = 1e6
    >>> round(float(unspike.fourier.robust_coefficients(y).sine[1]))
    3
    """
    values = completed(single(y, shortest=SHORTEST, allow="missing"))
    if len(values) > LONGEST_WHOLE:
        raise ArgumentError(
            "y",
            f"has {len(values):,} samples, and the limit is {LONGEST_WHOLE:,}: "
            "use robust_spectrum with block=",
        )
    n = prime_at_most(len(values))
    settings = FilterSettings(choice("method", method, _METHODS) == "biweight", sweeps)
    fit = np.empty((1, n))
    filter_rows(values[None, :n], settings, 1, fit)
    return Coefficients(
        np.arange(1, n // 2 + 1) / n, float(fit[0, 0]), fit[0, 1::2], fit[0, 2::2], n
    )


def _prewhitened(
    y: Floats, window: str, width: float | None, rate: float, threads: int | None
) -> Spectrum:
    from scipy import ndimage

    draws, model, unit = without_outliers(y, threads)
    n = draws.shape[1]
    white = _smooth(np.array([*map(model.innovations, draws)]), window, width, rate)
    gain = np.maximum(abs(np.fft.rfft(np.r_[1, -model.coefficients], n)) ** 2, 1e-30)
    density = np.array([white.power, white.raw]) / gain[1:]
    # The frequencies would miss the top of a peak that is narrower than their spacing, and with it
    # most of its power. A tapered periodogram keeps that.
    is_line = (
        ndimage.maximum_filter1d(abs(np.diff(np.log(gain))), 2 * _LINE_REACH + 1) > _UNRESOLVED
    )
    taper = np.hanning(n + 2)[1:-1]
    tapered = abs(np.fft.rfft(taper * (draws - draws.mean(axis=1, keepdims=True)))[:, 1:]) ** 2
    density[:, is_line] = tapered.mean(axis=0)[is_line] * 2 / (rate * taper @ taper)
    with np.errstate(over="ignore"):
        power, raw = representable(density * unit * unit)
    return Spectrum(white.frequencies, power, raw, window, white.width)


def _smooth(
    rows: Floats, window: str, width: float | None, rate: float, repeats: float = 1
) -> Spectrum:
    """The rows are worth `repeats` independent ones, and more of them need less smoothing."""
    choice("window", window, LAG_WINDOWS)
    rate = positive("rate", rate)
    n = rows.shape[1]
    unit = abs(rows).max() or 1.0
    power = np.mean(abs(np.fft.rfft(rows / unit - rows[:, :1] / unit)) ** 2, axis=0) / n
    power[0] = power[1]
    autocovariance, raw = np.fft.irfft(power, n), power[1:]

    def smoothed(weights: Floats) -> Floats:
        return np.maximum(np.fft.rfft(autocovariance * weights).real[1:], 1e-12 * raw.mean())

    def aicc(width: int) -> float:
        weights = lag_weights(n, window, width)
        fit, count = smoothed(weights) + 1e-300, weights.sum()
        whittle = 2 * repeats * np.sum(np.log(fit) + raw / fit)
        penalty = 2 * count + 2 * count * (count + 1) / max(n - count - 1, 0.5)
        return whittle + penalty if count <= n - 1.5 else np.inf

    if width is None:
        width = min(widths(n), key=aicc)
    weights = lag_weights(n, window, number("width", width, 1, n))
    with np.errstate(over="ignore"):
        density = representable(np.array([smoothed(weights), raw]) * unit * unit * 2 / rate)
    return Spectrum(np.arange(1, n // 2 + 1) * rate / n, density[0], density[1], window, width)

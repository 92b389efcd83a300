"""The level of white noise in a series, and the rule that a default removes nothing else."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import fft, ndimage, special

from unspike._core.arrays import Batch, Floats
from unspike._core.checks import number
from unspike._core.completion import completed_rows
from unspike._core.numerics import end_taper, mad_sigma
from unspike._core.results import Smoothed
from unspike._core.rowwise import Fit, Method, now, smoothed, smoothed_lazily

_MAD_ERROR = 1.17  # a MAD's relative standard error, times the root of its count
_SURE = 3  # standard errors by which an estimate must differ, to count
_NEIGHBOURS = 5  # coefficients or samples whose energy is judged together
_FALSE_SIGNALS = 0.001  # the chance that some of a series of pure noise is put back
_EXCESS = 1.3  # what is removed may have this many times the noise's variance


def estimated_noise(y: Floats) -> Any:
    """Its standard deviation, from the faster half of the tapered series' cosine transform: a
    number for one series, and a column for rows.

    Signal only ever raises such an estimate, so a clearly lower one overrules it: that of a quieter
    band, or of the differences, which pulses and steps hardly move.
    """
    rows = np.atleast_2d(y)
    n = rows.shape[1]
    taper = end_taper(n)
    centred = rows - rows.mean(axis=1, keepdims=True)
    spectra = fft.dct(centred * taper, norm="ortho") / np.sqrt(np.mean(taper**2))
    steps = abs(np.diff(rows))
    # Ties would give the differences no spread at all, where the rounding itself is noise.
    rounding = np.where(steps > 0, steps, steps.max(axis=1)[:, None]).min(axis=1) / np.sqrt(12)
    bands = np.array_split(spectra, 4, axis=1)
    others = [(mad_sigma(band), band.shape[1]) for band in bands if band.shape[1] > 8]
    others += [
        (np.maximum(mad_sigma(np.diff(rows, k)) / special.comb(2 * k, k) ** 0.5, rounding), n // 2)
        for k in (1, 3)
    ]
    usual = mad_sigma(spectra[:, n // 2 :])
    lower = [np.where(sigma * _margin(count) < usual, sigma, usual) for sigma, count in others]
    return np.min(lower, axis=0)[:, None] if y.ndim > 1 else float(np.min(lower))


def _margin(count: int) -> float:
    return float(1 + _SURE * _MAD_ERROR / np.sqrt(count))


def noise_level(y: Floats, stated: float | None, units: Any) -> Any:
    """The standard deviation that the caller gave, in `units`; or else the estimate."""
    if stated is None:
        return estimated_noise(y)
    with np.errstate(over="ignore"):
        level = np.minimum(number("noise", stated, 0) / units, 1e100)
    return np.broadcast_to(level, (len(y), 1)) if y.ndim > 1 else float(level)


def denoised(series: Batch, method: Method, *tuning: object) -> Smoothed:
    """Runs a method across the gaps. If no `tuning` was given, what it removes is checked."""
    is_tuned = any(value is not None for value in tuning)

    def guarded(rows: Floats, units: Any) -> Fit:
        whole = rows if series.is_finite else completed_rows(rows)
        fit = method(whole, units)
        if not is_tuned:
            fit = _with_signal_restored(whole, fit)
        if whole is not rows:
            hidden = np.where(np.isnan(rows), np.nan, 0)
            fit.estimate = fit.estimate + hidden
            fit.companion = None if fit.companion is None else now(fit.companion) + hidden
        return fit

    return smoothed(series, guarded)


def filtered(series: Batch, method: Method, tuning: object) -> Smoothed:
    """The same for a linear filter. Once tuned, it estimates the noise only if that is read."""
    if tuning is not None and series.is_finite:
        return smoothed_lazily(series, method)
    return denoised(series, method, tuning)


def _with_signal_restored(rows: Floats, fit: Fit) -> Fit:
    settings = now(fit.settings)
    removed = rows - fit.estimate
    n = rows.shape[1]
    noise = np.reshape(settings["noise"], (-1, 1)) if "noise" in settings else estimated_noise(rows)
    variance = np.maximum(noise, 1e-9) ** 2  # the rows are near 1, so below this is only rounding
    ceiling = variance * _margin(n // 2)
    clear = ceiling * special.chdtri(_NEIGHBOURS, _FALSE_SIGNALS / n) / _NEIGHBOURS

    def without_peaks(x: Floats, at: Any) -> Floats:
        energy = ndimage.convolve1d(x**2, np.full(_NEIGHBOURS, 1 / _NEIGHBOURS))
        return np.where(energy > clear[at], x * variance[at] / np.maximum(energy, variance[at]), x)

    def without_lines(x: Floats, at: Any) -> Floats:
        return fft.idct(without_peaks(fft.dct(x, norm="ortho"), at), norm="ortho")

    # A line is loud at every time, and a pulse at every frequency, so the sparser goes first.
    stages: list[Callable[[Floats, Any], Floats]] = [without_peaks, without_lines]
    is_tonal = abs(fft.dct(removed, norm="ortho")).sum(axis=1) < abs(removed).sum(axis=1)
    rest = np.empty_like(removed)
    for at, (first, second) in ((~is_tonal, stages), (is_tonal, stages[::-1])):
        if at.any():
            rest[at] = second(first(removed[at], at), at)
    power = np.mean(rest**2, axis=1, keepdims=True)
    rest *= variance / np.where(power > _EXCESS * ceiling, power, variance)
    shares = np.sum((removed - rest) ** 2, axis=1) / (np.sum(removed**2, axis=1) + 1e-300)
    shares[shares < 1e-12] = 0
    note = (
        "Of what the method would remove, {:.0%} stands out from the noise and was put back. If "
        "that is outliers, clean the series first; if not, another method may suit it better."
    )
    notes = [(row, note.format(shares[row])) for row in np.flatnonzero(shares)]
    estimate = np.where(shares[:, None] > 0, rows - rest, fit.estimate)
    return Fit(estimate, {**settings, "restored": shares}, fit.companion, notes)

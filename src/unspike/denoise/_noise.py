"""The level of white noise in a series, and the rule that a default removes nothing else."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import fft, ndimage, special

from unspike._core.arrays import Batch, Floats
from unspike._core.checks import number
from unspike._core.completion import completed
from unspike._core.results import Smoothed
from unspike._core.rowwise import Fit, Method, end_taper, mad_sigma, smoothed

_MAD_ERROR = 1.17  # a MAD's relative standard error, times the root of its count
_SURE = 3  # standard errors by which an estimate must differ, to count
_NEIGHBOURS = 5  # coefficients or samples whose energy is judged together
_FALSE_SIGNALS = 0.001  # the chance that some of a series of pure noise is put back
_EXCESS = 1.3  # what is removed may have this many times the noise's variance


def estimated_noise(y: Floats) -> float:
    """Its standard deviation, from the faster half of the tapered series' cosine transform.

    Signal only ever raises such an estimate, so a clearly lower one overrules it: that of a quieter
    band, or of the differences, which pulses and steps hardly move.
    """
    n = len(y)
    taper = end_taper(len(y))
    spectrum = fft.dct((y - y.mean()) * taper, norm="ortho") / np.sqrt(np.mean(taper**2))
    steps = abs(np.diff(y))
    # Ties would give the differences no spread at all, where the rounding itself is noise.
    rounding = np.min(steps, where=steps > 0, initial=steps.max()) / np.sqrt(12)
    others = [(mad_sigma(band), len(band)) for band in np.array_split(spectrum, 4) if len(band) > 8]
    others += [
        (max(mad_sigma(np.diff(y, k)) / np.sqrt(special.comb(2 * k, k)), rounding), n // 2)
        for k in (1, 3)
    ]
    usual = mad_sigma(spectrum[n // 2 :])
    lower = (sigma for sigma, count in others if sigma * _margin(count) < usual)
    return float(min(lower, default=usual))


def _margin(count: int) -> float:
    return float(1 + _SURE * _MAD_ERROR / np.sqrt(count))


def stated_noise(noise: float, unit: float) -> float:
    """The standard deviation that the caller gave, in `unit`s."""
    return min(number("noise", noise, 0) / unit, 1e100)


def denoised(series: Batch, method: Method, *tuning: object) -> Smoothed:
    """Runs a method across the gaps. If no `tuning` was given, what it removes is checked."""

    def guarded(row: Floats, unit: float) -> Fit:
        whole = completed(row)
        fit = method(whole, unit)
        if all(value is None for value in tuning):
            fit = _with_signal_restored(whole, fit)
        hidden = np.where(np.isnan(row), np.nan, 0)
        errors = None if fit.companion is None else fit.companion + hidden
        return replace(fit, estimate=fit.estimate + hidden, companion=errors)

    return smoothed(series, guarded)


def _with_signal_restored(y: Floats, fit: Fit) -> Fit:
    removed = y - fit.estimate
    n = len(y)
    variance = max(estimated_noise(y), 1e-9) ** 2  # y is near 1, so below this is only rounding
    ceiling = variance * _margin(n // 2)
    clear = ceiling * special.chdtri(_NEIGHBOURS, _FALSE_SIGNALS / n) / _NEIGHBOURS

    def without_peaks(x: Floats) -> Floats:
        energy = ndimage.convolve1d(x**2, np.full(_NEIGHBOURS, 1 / _NEIGHBOURS))
        return np.where(energy > clear, x * variance / np.maximum(energy, variance), x)

    def without_lines(x: Floats) -> Floats:
        return fft.idct(without_peaks(fft.dct(x, norm="ortho")), norm="ortho")

    # A line is loud at every time, and a pulse at every frequency, so the sparser goes first.
    stages: list[Callable[[Floats], Floats]] = [without_peaks, without_lines]
    noise: Floats = removed
    tonal = abs(fft.dct(removed, norm="ortho")).sum() < abs(removed).sum()
    for stage in stages[:: -1 if tonal else 1]:
        noise = stage(noise)
    if (power := np.mean(noise**2)) > _EXCESS * ceiling:
        noise = noise * variance / power
    share = float(np.sum((removed - noise) ** 2) / (removed @ removed + 1e-300))
    if share < 1e-12:
        return replace(fit, settings={**fit.settings, "restored": 0.0})
    note = (
        f"Of what the method would remove, {share:.0%} stands clear of the noise and was put back. "
        "If that is outliers, clean the series first; if not, another method may suit it better."
    )
    return Fit(y - noise, {**fit.settings, "restored": share}, fit.companion, [note])

"""Denoising by keeping only the large coefficients in an orthonormal basis."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from unspike._core import wavelets
from unspike._core.arrays import Axis, Floats, batch
from unspike._core.checks import choice, integer, number
from unspike._core.choices import Shrinkage, ThresholdRule
from unspike._core.results import Smoothed
from unspike._core.rowwise import Fit, PerRow, groups
from unspike._core.series_method import series_method
from unspike.denoise._noise import denoised, noise_level

_SIGNAL_SHARE = 0.25  # of a level's details over the universal threshold, that make it signal
# Of the universal threshold. A false detail lasts for few shifts, so it costs less than a lost one.
_INVARIANT_SHARE = 0.87


def _check_rule(threshold: str | float, mode: str | None) -> str:
    if isinstance(threshold, str):
        choice("threshold", threshold, ("universal", "sure"))
    else:
        number("threshold", threshold, 0)
    if mode is None:
        return "soft" if threshold == "sure" else "hard"
    if choice("mode", mode, ("hard", "soft")) == "hard" and threshold == "sure":
        raise ValueError(
            "threshold='sure' estimates the error of soft thresholding: use mode='soft'"
        )
    return mode


def _tuned(threshold: str | float) -> str | float | None:
    return None if threshold == "universal" else threshold


def _cuts(x: Floats, threshold: str | float, noise: Floats, n: int) -> Floats:
    """The threshold of each row in standard deviations of its noise. Both are columns."""
    universal = float(np.sqrt(2 * np.log(n)))
    if threshold != "sure":
        return np.full(noise.shape, universal if threshold == "universal" else threshold, float)
    squares = np.sort((x / np.maximum(noise, 1e-100)) ** 2)
    count = x.shape[1]
    below = np.arange(1, count + 1)
    risks = np.cumsum(squares, axis=1) + (count - below) * squares - 2 * below
    best = np.arange(len(x)), risks.argmin(axis=1)
    cuts = np.minimum(np.sqrt(squares[best]) * (risks[best] < 0), universal)
    # In a band that is nearly all noise, SURE is itself too noisy (Donoho and Johnstone's hybrid).
    is_sparse = squares.mean(axis=1) - 1 <= np.log2(count) ** 1.5 / np.sqrt(count)
    return np.where(is_sparse | (noise[:, 0] < 1e-100), universal, cuts)[:, None]


def _are_mostly_noise(details: Floats, sigma: Floats, n: int) -> Any:
    return np.mean(abs(details) > sigma * np.sqrt(2 * np.log(n)), axis=1) <= _SIGNAL_SHARE


def _shrink(x: Floats, cuts: Floats, mode: str) -> None:
    if mode == "soft":
        x -= x.clip(-cuts, cuts)
    else:
        x *= abs(x) > cuts


@series_method
def dct(
    y: ArrayLike,
    *,
    threshold: ThresholdRule | float = "universal",
    mode: Shrinkage | None = None,
    noise: float | None = None,
    axis: Axis = None,
) -> Smoothed:
    """Drop the small coefficients of the orthonormal cosine transform: for steady oscillations.

    Parameters
    ----------
    y : array_like
        The series. NaN is a missing sample.
    threshold : {"universal", "sure"} or float, default "universal"
        "universal", which is ``sqrt(2 log n)``; "sure", which minimises the estimated error; or a
        number. All are in standard deviations of the noise.
    mode : {"hard", "soft"}, optional
        "soft" also shrinks what it keeps. Default: "soft" with "sure", and otherwise "hard".
    noise : float, optional
        The standard deviation of the noise, if it is known.
    axis : int or str, optional
        For several series, the axis or dimension along which each runs.

    Returns
    -------
    Smoothed
        Its `values` are the signal, and its `settings` say what was chosen.

    Examples
    --------
    >>> y = np.cos(np.pi * (np.arange(512) + 0.5) * 40 / 512)
    >>> noisy = y + np.random.default_rng(0).normal(0, 0.3, 512)
    >>> unspike.denoise.dct(noisy).settings["kept"] < 4
    True
    """
    rule = _check_rule(threshold, mode)

    def method(rows: Floats, units: Any) -> Fit:
        x = fft.dct(rows, norm="ortho")
        sigma = noise_level(rows, noise, units)
        cuts = _cuts(x[:, 1:], threshold, sigma, rows.shape[1])
        _shrink(x[:, 1:], cuts * sigma, rule)
        kept = np.count_nonzero(x[:, 1:], axis=1)
        used = {"threshold": cuts, "mode": rule, "noise": sigma, "kept": kept}
        return Fit(fft.idct(x, norm="ortho", overwrite_x=True), used)

    return denoised(
        batch(y, axis, shortest=4, allow="missing"), method, _tuned(threshold), mode, noise
    )


@series_method
def wavelet(
    y: ArrayLike,
    *,
    basis: str = "sym8",
    level: int | None = None,
    threshold: ThresholdRule | float | None = None,
    mode: Shrinkage | None = None,
    noise: float | None = None,
    axis: Axis = None,
) -> Smoothed:
    """Drop the small wavelet details: for signals with edges and peaks. Needs the `denoise` extra.

    Parameters
    ----------
    y : array_like
        The series. NaN is a missing sample.
    basis : str, default "sym8"
        The name of an orthogonal wavelet in PyWavelets.
    level : int, optional
        The number of levels. By default, as many as the length allows, stopping before the first in
        which over a quarter of the details exceed the universal threshold, since that level is
        signal.
    threshold : {"universal", "sure"} or float, optional
        As for `dct`; "sure" is chosen for each level. With no threshold, the transform is
        shift-invariant, which about halves the squared error and takes a few times as long. With
        one, it is the ordinary decimated transform.
    mode : {"hard", "soft"}, optional
        As for `dct`.
    noise : float, optional
        The standard deviation of the noise, if it is known.
    axis : int or str, optional
        For several series, the axis or dimension along which each runs.

    Returns
    -------
    Smoothed
        Its `values` are the signal, and its `settings` say what was chosen.

    Examples
    --------
    >>> y = 5.0 * (np.arange(1024) > 511)
    >>> noisy = y + np.random.default_rng(0).normal(size=1024)
    >>> print(np.std(unspike.denoise.wavelet(noisy, basis="haar").values - y).round(2))
    0.1
    """
    pywt = wavelets.library(basis)
    rule = _check_rule("universal" if threshold is None else threshold, mode)
    series = batch(y, axis, shortest=4, allow="missing")
    n = series.length
    depth = (
        max(pywt.dwt_max_level(n, basis), 1)
        if level is None
        else integer("level", level, 1, int(np.log2(n)))
    )

    def invariant(rows: Floats, units: Any) -> Fit:
        sigma = noise_level(rows, noise, units)
        cut = _INVARIANT_SHARE * float(np.sqrt(2 * np.log(n)))
        levels = np.zeros(len(rows), int)

        def removed(details: Floats, own: Floats, number: int) -> Floats:
            is_noise = levels == number - 1
            if level is None and number > 1:
                is_noise &= _are_mostly_noise(own, sigma, n)
            levels[is_noise] = number
            kept = details.copy()
            _shrink(kept, cut * sigma, rule)
            return (details - kept) * is_noise[:, None]

        estimate = rows - wavelets.undecimated_part(rows, basis, depth, removed)
        listed = PerRow([cut] * own for own in levels)
        used = {"basis": basis, "level": levels, "threshold": listed, "mode": rule, "noise": sigma}
        return Fit(estimate, used)

    if threshold is None:
        return denoised(series, invariant, mode, noise, level)

    def method(rows: Floats, units: Any) -> Fit:
        sigma = noise_level(rows, noise, units)
        deepest = wavelets.decomposed(rows, basis, depth)
        levels = np.full(len(rows), depth)
        for shallower, x in zip(
            range(depth - 1, 0, -1), deepest[1:] * (level is None), strict=False
        ):
            levels[~_are_mostly_noise(x, sigma, n)] = shallower
        estimate, thresholds = np.empty_like(rows), np.empty((len(rows), depth))
        for own, at in groups(levels):
            coarse, *details = (
                (x[at] for x in deepest)
                if own == depth
                else wavelets.decomposed(rows[at], basis, own)
            )
            for k, x in enumerate(details):
                thresholds[at, k : k + 1] = cuts = _cuts(x, threshold, sigma[at], n)
                _shrink(x, cuts * sigma[at], rule)
            estimate[at] = pywt.waverec([coarse, *details], basis)[:, :n]
        listed = PerRow(cuts[:own] for cuts, own in zip(thresholds.tolist(), levels, strict=True))
        used = {"basis": basis, "level": levels, "threshold": listed, "mode": rule, "noise": sigma}
        return Fit(estimate, used)

    return denoised(series, method, _tuned(threshold), mode, noise, level)

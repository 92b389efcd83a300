"""Denoising by keeping only the large coefficients in an orthonormal basis."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from unspike._core import wavelets
from unspike._core.arrays import Axis, Floats, batch
from unspike._core.checks import choice, integer, number
from unspike._core.choices import Shrinkage, ThresholdRule
from unspike._core.results import Smoothed
from unspike._core.rowwise import Fit
from unspike._core.series_method import series_method
from unspike.denoise._noise import denoised, estimated_noise, stated_noise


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


def _cut(x: Floats, threshold: str | float, noise: float, n: int) -> float:
    """The threshold in noise standard deviations."""
    universal = float(np.sqrt(2 * np.log(n)))
    if not isinstance(threshold, str):
        return float(threshold)
    if threshold == "universal" or noise < 1e-100:
        return universal
    squares = np.sort((x / noise) ** 2)
    count = len(x)
    # In a band that is nearly all noise, SURE is itself too noisy (Donoho and Johnstone's hybrid).
    if squares.mean() - 1 <= np.log2(count) ** 1.5 / np.sqrt(count):
        return universal
    below = np.arange(1, count + 1)
    risks = np.cumsum(squares) + (count - below) * squares - 2 * below
    return min(float(np.sqrt(squares[risks.argmin()])) if risks.min() < 0 else 0.0, universal)


def _shrink(x: Floats, cut: float, mode: str) -> Floats:
    kept = x - cut * np.sign(x) if mode == "soft" else x
    return np.where(abs(x) > cut, kept, 0)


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
    y, axis
        The series, in which NaN is missing; and for several, the axis along which each runs.
    threshold
        "universal", which is ``sqrt(2 log n)``; "sure", which minimises the estimated error; or a
        number. All are in standard deviations of the noise.
    mode : {"hard", "soft"}
        "soft" also shrinks what it keeps. Default: "soft" with "sure", and otherwise "hard".
    noise
        The noise's standard deviation, if it is known.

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

    def method(row: Floats, unit: float) -> Fit:
        x = fft.dct(row, norm="ortho")
        sigma = estimated_noise(row) if noise is None else stated_noise(noise, unit)
        cut = _cut(x[1:], threshold, sigma, len(row))
        x[1:] = _shrink(x[1:], cut * sigma, rule)
        used = {
            "threshold": cut,
            "mode": rule,
            "noise": sigma,
            "kept": int(np.count_nonzero(x[1:])),
        }
        return Fit(fft.idct(x, norm="ortho"), used)

    return denoised(
        batch(y, axis, shortest=4, allow="missing"), method, _tuned(threshold), mode, noise
    )


@series_method
def wavelet(
    y: ArrayLike,
    *,
    basis: str = "sym8",
    level: int | None = None,
    threshold: ThresholdRule | float = "universal",
    mode: Shrinkage | None = None,
    noise: float | None = None,
    axis: Axis = None,
) -> Smoothed:
    """Drop the small wavelet details: for signals with edges and peaks. Needs the `denoise` extra.

    Parameters
    ----------
    y, axis
        The series, in which NaN is missing; and for several, the axis along which each runs.
    basis
        The name of an orthogonal wavelet in PyWavelets.
    level
        By default, the deepest that the length allows, short of the first level in which over a
        quarter of the details exceed the universal threshold: that one is signal.
    threshold, mode, noise
        As for `dct`. "sure" is chosen for each level.

    Returns
    -------
    Smoothed
        Its `values` are the signal, and its `settings` say what was chosen.

    Examples
    --------
    >>> y = 5.0 * (np.arange(1024) > 511)
    >>> noisy = y + np.random.default_rng(0).normal(size=1024)
    >>> print(np.std(unspike.denoise.wavelet(noisy, basis="haar").values - y).round(2))
    0.03
    """
    pywt = wavelets.library(basis)
    rule = _check_rule(threshold, mode)
    series = batch(y, axis, shortest=4, allow="missing")
    n = series.length
    depth = (
        max(pywt.dwt_max_level(n, basis), 1)
        if level is None
        else integer("level", level, 1, int(np.log2(n)))
    )

    def method(row: Floats, unit: float) -> Fit:
        coarse, *details = wavelets.decomposed(row, basis, depth)
        sigma = estimated_noise(row) if noise is None else stated_noise(noise, unit)
        dense = [np.mean(abs(x) > sigma * np.sqrt(2 * np.log(n))) > 0.25 for x in details[-2::-1]]
        if level is None and any(dense):
            coarse, *details = pywt.wavedec(row, basis, level=dense.index(True) + 1)
        cuts = [_cut(x, threshold, sigma, n) for x in details]
        kept = [_shrink(x, cut * sigma, rule) for x, cut in zip(details, cuts, strict=True)]
        used = {
            "basis": basis,
            "level": len(details),
            "threshold": cuts,
            "mode": rule,
            "noise": sigma,
        }
        return Fit(pywt.waverec([coarse, *kept], basis)[:n], used)

    return denoised(series, method, _tuned(threshold), mode, noise, level)

"""Denoising by keeping only the large coefficients in a basis or a dictionary."""

import warnings
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from unspike._core.arrays import Floats, batch
from unspike._core.checks import choice, integer, number
from unspike._core.errors import ArgumentError, require
from unspike._core.results import Smoothed
from unspike._core.rowwise import Fit, mad_sigma, smoothed, unit_of
from unspike.denoise._noise import estimated_noise, stated_noise

_OVERSAMPLING = 4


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


def _cut(x: Floats, threshold: str | float, noise: float, n: int) -> float:
    """The threshold in noise standard deviations."""
    universal = float(np.sqrt(2 * np.log(n)))
    if not isinstance(threshold, str):
        return float(threshold)
    if threshold == "universal" or noise < 1e-100:
        return universal
    squares, count = np.sort((x / noise) ** 2), len(x)
    # In a band that is nearly all noise, SURE is itself too noisy (Donoho and Johnstone's hybrid).
    if squares.mean() - 1 <= np.log2(count) ** 1.5 / np.sqrt(count):
        return universal
    below = np.arange(1, count + 1)
    risks = np.cumsum(squares) + (count - below) * squares - 2 * below
    return min(float(np.sqrt(squares[risks.argmin()])) if risks.min() < 0 else 0.0, universal)


def _shrink(x: Floats, cut: float, mode: str) -> Floats:
    return np.where(abs(x) > cut, x - (mode == "soft") * cut * np.sign(x), 0)


def dct(
    y: ArrayLike,
    *,
    threshold: str | float = "universal",
    mode: str | None = None,
    noise: float | None = None,
    axis: int | None = None,
) -> Smoothed:
    """Drop the small coefficients of the orthonormal cosine transform: for steady oscillations.

    Parameters
    ----------
    threshold
        "universal", which is ``sqrt(2 log n)``; "sure", which minimises the estimated error; or a
        number. All are in standard deviations of the noise.
    mode : {"hard", "soft"}
        "soft" also shrinks what it keeps. Default: "soft" with "sure", and otherwise "hard".
    noise
        The noise's standard deviation, if it is known.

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
        sigma = estimated_noise(x) if noise is None else stated_noise(noise, unit)
        cut = _cut(x[1:], threshold, sigma, len(row))
        x[1:] = _shrink(x[1:], cut * sigma, rule)
        used = {
            "threshold": cut,
            "mode": rule,
            "noise": sigma,
            "kept": int(np.count_nonzero(x[1:])),
        }
        return Fit(fft.idct(x, norm="ortho"), used)

    return smoothed(batch(y, axis, shortest=4), method)


def wavelet(
    y: ArrayLike,
    *,
    basis: str = "sym8",
    level: int | None = None,
    threshold: str | float = "universal",
    mode: str | None = None,
    noise: float | None = None,
    axis: int | None = None,
) -> Smoothed:
    """Drop the small wavelet details: for signals with edges and peaks. Needs the `denoise` extra.

    Parameters
    ----------
    basis
        The name of an orthogonal wavelet in PyWavelets.
    level
        By default, the deepest that the length allows, short of the first level in which over a
        quarter of the details exceed the universal threshold: that one is signal.
    threshold, mode, noise
        As for `dct`. "sure" is chosen for each level; the noise is estimated from the finest.

    Examples
    --------
    >>> y = 5.0 * (np.arange(1024) > 511)
    >>> noisy = y + np.random.default_rng(0).normal(size=1024)
    >>> bool(np.std(unspike.denoise.wavelet(noisy, basis="haar").values - y) < 0.2)
    True
    """
    pywt, rule = require("pywt", "denoise"), _check_rule(threshold, mode)
    series = batch(y, axis, shortest=4)
    if basis not in pywt.wavelist(kind="discrete") or not pywt.Wavelet(basis).orthogonal:
        raise ArgumentError(
            "basis", f"must name an orthogonal wavelet, such as 'sym8' or 'haar', not {basis!r}"
        )
    n = series.length
    depth = (
        max(pywt.dwt_max_level(n, basis), 1)
        if level is None
        else integer("level", level, 1, int(np.log2(n)))
    )

    def method(row: Floats, unit: float) -> Fit:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Level value")  # a short series is all boundary
            coarse, *details = pywt.wavedec(row, basis, level=depth)
        sigma = mad_sigma(details[-1]) if noise is None else stated_noise(noise, unit)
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

    return smoothed(series, method)


def matching_pursuit(
    y: ArrayLike,
    *,
    atoms: ArrayLike | None = None,
    coherence: float | None = None,
    max_atoms: int = 500,
    axis: int | None = None,
) -> Smoothed:
    """Add the best-matching atom again and again, until the rest matches no better than noise.

    Parameters
    ----------
    atoms
        The dictionary, an atom a row. By default the mean is kept, and the atoms are sinusoids of
        any phase at four times the Fourier frequencies' density.
    coherence
        Stop when no atom's correlation with the residual exceeds this. By default, the 90th
        percentile of the best correlation for white noise, from a seeded simulation.
    max_atoms
        Stop here in any case.

    Examples
    --------
    >>> y = np.sin(0.3 * np.arange(500))
    >>> noisy = y + np.random.default_rng(0).normal(0, 0.5, 500)
    >>> bool(np.std(unspike.denoise.matching_pursuit(noisy).values - y) < 0.15)
    True
    """
    series = batch(y, axis, shortest=4)
    integer("max_atoms", max_atoms, 1)
    best_match = _best_sinusoid if atoms is None else _matcher(atoms, series.length)
    if coherence is None:
        rng = np.random.default_rng(0)
        trials = (rng.normal(size=series.length) for _ in range(30))
        coherence = float(
            np.quantile([np.linalg.norm(best_match(x)) / np.linalg.norm(x) for x in trials], 0.9)
        )
    limit = number("coherence", coherence, 0, 1 + 1e-9)

    def method(row: Floats, _: float) -> Fit:
        residual, count = row - (row.mean() if atoms is None else 0), 0
        while count < max_atoms and (size := np.linalg.norm(residual)) > 1e-10 * np.linalg.norm(
            row
        ):
            match = best_match(residual)
            if np.linalg.norm(match) <= limit * size:
                break
            residual, count = residual - match, count + 1
        return Fit(row - residual, {"coherence": limit, "kept": count})

    return smoothed(series, method)


def _best_sinusoid(residual: Floats) -> Floats:
    n = len(residual)
    size = fft.next_fast_len(_OVERSAMPLING * n, real=True)
    angle = 2 * np.pi * abs(fft.rfft(residual, size)).argmax() / size * np.arange(n)
    pair = np.array([np.cos(angle), np.sin(angle)])
    return np.linalg.lstsq(pair @ pair.T, pair @ residual, rcond=1e-10)[0] @ pair


def _matcher(atoms: ArrayLike, n: int) -> Callable[[Floats], Floats]:
    rows = batch(atoms, -1, shortest=1, name="atoms").rows
    if rows.shape[1] != n or not rows.any(axis=1).all():
        raise ValueError(f"atoms must be non-zero rows of {n} samples, like y")
    rows = rows / np.array([unit_of(row) for row in rows])[:, None]
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)

    def best_match(residual: Floats) -> Floats:
        products = rows @ residual
        best = abs(products).argmax()
        return products[best] * rows[best]

    return best_match

"""Denoising by a few atoms of a redundant dictionary."""

from collections.abc import Sequence
from functools import partial
from itertools import islice
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft

from unspike._core.arrays import Axis, Flags, Floats, batch
from unspike._core.checks import choice, integer, number, unused
from unspike._core.choices import Shrinkage
from unspike._core.results import Smoothed
from unspike._core.rowwise import Fit, one_at_a_time
from unspike._core.series_method import series_method
from unspike.denoise._atoms import Atoms, atoms_of
from unspike.denoise._fista import fista
from unspike.denoise._noise import denoised, noise_level

_OVERSAMPLING = 4
_MOST_ATOMS = 500
_SETTLED = 0.02  # of the noise: a root mean square move of the fit that no one would see
_REFITS = 30  # conjugate-gradient steps, which undo the shrinkage to well within the noise


@series_method
def matching_pursuit(
    y: ArrayLike,
    *,
    atoms: Literal["gabor", "mdct"] | Floats | Sequence[Sequence[float]] | None = None,
    coherence: float | None = None,
    max_atoms: int = _MOST_ATOMS,
    axis: Axis = None,
) -> Smoothed:
    """Add the best-matching atom again and again, until the rest matches no better than noise.

    Parameters
    ----------
    y : array_like
        The series. NaN is a missing sample.
    atoms : {"gabor", "mdct"} or array_like of shape (n_atoms, n), optional
        The dictionary. "gabor" and "mdct" suit waves that come and go, and have windows of 8 to
        2,048 samples. A matrix has an atom in each row. By default, the atoms are sinusoids of any
        phase, at four times the density of the Fourier frequencies. The mean is kept, except with a
        matrix.
    coherence : float, optional
        Stop when no atom's correlation with the residual exceeds this. By default, the 90th
        percentile of the best correlation for white noise, from a seeded simulation.
    max_atoms : int, default 500
        The most atoms to use.
    axis : int or str, optional
        For several series, the axis or dimension along which each runs.

    Returns
    -------
    Smoothed
        Its `values` are the signal, and its `settings` say what was chosen.

    Examples
    --------
    >>> y = np.sin(0.3 * np.arange(500))
    >>> noisy = y + np.random.default_rng(0).normal(0, 0.5, 500)
    >>> print(np.std(unspike.denoise.matching_pursuit(noisy).values - y).round(2))  # the noise left
    0.12
    """
    series = batch(y, axis, shortest=4, allow="missing")
    integer("max_atoms", max_atoms, 1)
    best_match = (
        _best_sinusoid if atoms is None else partial(_best_atom, atoms_of(atoms, series.length))
    )
    tuning = coherence, _own(atoms), None if max_atoms == _MOST_ATOMS else max_atoms
    if coherence is None:
        rng = np.random.default_rng(0)
        trials = (rng.normal(size=series.length) for _ in range(30))
        coherence = float(
            np.quantile([np.linalg.norm(best_match(x)) / np.linalg.norm(x) for x in trials], 0.9)
        )
    limit = number("coherence", coherence, 0, 1 + 1e-9)

    def method(row: Floats, _: float) -> Fit:
        residual = row - _level(row, atoms)
        count = 0
        while count < max_atoms and (size := np.linalg.norm(residual)) > 1e-10 * np.linalg.norm(
            row
        ):
            match = best_match(residual)
            if np.linalg.norm(match) <= limit * size:
                break
            residual = residual - match
            count = count + 1
        return Fit(row - residual, {"coherence": limit, "kept": count})

    return denoised(series, one_at_a_time(method), *tuning)


def _best_sinusoid(residual: Floats) -> Floats:
    n = len(residual)
    size = fft.next_fast_len(_OVERSAMPLING * n, real=True)
    angle = 2 * np.pi * abs(fft.rfft(residual, size)).argmax() / size * np.arange(n)
    pair = np.array([np.cos(angle), np.sin(angle)])
    return np.linalg.lstsq(pair @ pair.T, pair @ residual, rcond=1e-10)[0] @ pair


def _best_atom(atoms: Atoms, residual: Floats) -> Floats:
    products = atoms.analyse(residual)
    is_best = np.arange(len(products)) == abs(products).argmax()
    atom = atoms.synthesise(products * is_best)
    return atom * (atom @ residual / (atom @ atom + 1e-300))


def _own(atoms: ArrayLike | str | None) -> ArrayLike | None:
    return None if isinstance(atoms, str) else atoms


def _level(y: Floats, atoms: ArrayLike | str | None) -> float:
    return float(y.mean()) if _own(atoms) is None else 0.0


@series_method
def basis_pursuit(
    y: ArrayLike,
    *,
    atoms: Literal["gabor", "mdct"] | Floats | Sequence[Sequence[float]] = "gabor",
    threshold: float | None = None,
    share: float | None = None,
    mode: Shrinkage = "hard",
    noise: float | None = None,
    max_iterations: int = 500,
    axis: Axis = None,
) -> Smoothed:
    """Find the weights z that minimise ``|y - Dz|^2 / 2 + lambda |z|_1``, for unit atoms D.

    Parameters
    ----------
    y : array_like
        The series. NaN is a missing sample.
    atoms : {"gabor", "mdct"} or array_like of shape (n_atoms, n), default "gabor"
        The dictionary, as for `matching_pursuit`.
    threshold : float, optional
        The penalty lambda, in standard deviations of the noise. Default: ``sqrt(2 log N)``, for N
        atoms.
    share : float, optional
        Another way to give lambda: as a share, from 0 to 1, of the least lambda at which no atom is
        chosen. That is the largest product of an atom with the series (Oudre 2023).
    mode : {"hard", "soft"}, default "hard"
        "soft" gives that minimum, which shrinks the signal. "hard" refits the atoms that it chose
        by least squares.
    noise : float, optional
        The standard deviation of the noise, if it is known.
    max_iterations : int, default 500
        The most iterations of Beck and Teboulle's FISTA. ``settings["converged"]`` says whether
        they were enough.
    axis : int or str, optional
        For several series, the axis or dimension along which each runs.

    Returns
    -------
    Smoothed
        Its `values` are the signal, and its `settings` say what was chosen.

    Examples
    --------
    >>> t = np.arange(1000)
    >>> y = np.sin(0.7 * t) * np.exp(-(((t - 400) / 60) ** 2))
    >>> noisy = y + np.random.default_rng(0).normal(0, 0.2, 1000)
    >>> print(np.std(unspike.denoise.basis_pursuit(noisy).values - y).round(2))  # the noise left
    0.03
    """
    series = batch(y, axis, shortest=4, allow="missing")
    dictionary = atoms_of(atoms, series.length)
    count = len(dictionary.analyse(np.zeros(series.length)))
    cut = (
        float(np.sqrt(2 * np.log(count)))
        if threshold is None
        else number("threshold", threshold, 0, 1e100)
    )
    if share is not None:
        unused("with share=", threshold=threshold)
        share = number("share", share, 0, 1)
    refits = choice("mode", mode, ("hard", "soft")) == "hard"
    integer("max_iterations", max_iterations, 1)

    def method(row: Floats, unit: float) -> Fit:
        sigma = noise_level(row, noise, unit)
        rest = row - _level(row, atoms)
        tolerance = max(_SETTLED * sigma, 1e-9)
        penalty = cut * sigma if share is None else share * abs(dictionary.analyse(rest)).max()
        weights, settled = _lasso(dictionary, rest, penalty, tolerance, max_iterations)
        residual = rest - dictionary.synthesise(weights)
        if refits:
            residual = _refitted(dictionary, residual, weights != 0, tolerance)
        rule = {"threshold": cut} if share is None else {"share": share}
        used = {**rule, "mode": mode, "noise": sigma, "converged": settled}
        return Fit(row - residual, used | {"kept": int(np.count_nonzero(weights))})

    tuning = _own(atoms), threshold, share, noise, None if refits else mode
    return denoised(series, one_at_a_time(method), *tuning)


def _lasso(
    atoms: Atoms, y: Floats, penalty: float, tolerance: float, most: int
) -> tuple[NDArray[Any], bool]:
    """The weights, and whether they settled."""
    step = 1 / atoms.bound
    weights = 0 * atoms.analyse(y)
    before = np.zeros_like(y)
    steps = fista(y, atoms.analyse, atoms.synthesise, step, penalty, weights)
    for weights, fit, fit_ahead in islice(steps, most):
        if np.sqrt(np.mean((fit - fit_ahead) ** 2 + (fit - before) ** 2)) <= step * tolerance:
            return weights, True
        before = fit
    return weights, False


def _refitted(atoms: Atoms, residual: Floats, chosen: Flags, tolerance: float) -> Floats:
    """What is left of the residual once the chosen atoms have taken all they can."""
    direction = slope = atoms.analyse(residual) * chosen
    for _ in range(_REFITS):
        if (size := np.vdot(slope, slope).real) <= tolerance**2:
            break
        move = atoms.synthesise(direction)
        residual = residual - size / (move @ move) * move
        slope = atoms.analyse(residual) * chosen
        direction = slope + np.vdot(slope, slope).real / size * direction
    return residual

"""Denoising with components that are learnt from the series itself."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, ndimage

from unspike._core.arrays import Axis, Floats, Indices, batch
from unspike._core.checks import integer
from unspike._core.completion import complete
from unspike._core.errors import require
from unspike._core.hankel import low_rank_series
from unspike._core.modes import check_length, empirical_modes
from unspike._core.numerics import unit_of
from unspike._core.ranks import white_ranks
from unspike._core.results import Smoothed
from unspike._core.rowwise import Fit, one_at_a_time
from unspike._core.series_method import series_method, whole_array_method
from unspike.denoise._learning import learnt_atoms
from unspike.denoise._noise import denoised, estimated_noise, noise_level

_BAND = 31  # cosine coefficients, which show a channel's power to about a quarter
_TRAINING_FRAMES = 5000
_SPARE = 1.15  # the modes of pure noise may add up to a little more than its estimated variance


@series_method
def ssa(
    y: ArrayLike, *, window: int | None = None, rank: int | None = None, axis: Axis = None
) -> Smoothed:
    """Keep the leading components of a singular spectrum analysis.

    Parameters
    ----------
    y : array_like
        The series. NaN is a missing sample.
    window : int, optional
        The longest period to capture. Default: a third of the length, and at most 200.
    rank : int, optional
        How many components to keep. By default, those among the first 50 that stand out from white
        noise.
    axis : int or str, optional
        For several series, the axis or dimension along which each runs.

    Returns
    -------
    Smoothed
        Its `values` are the signal, and its `settings` say what was chosen.

    Examples
    --------
    >>> noisy = np.sin(np.arange(600) / 5) + np.random.default_rng(0).normal(0, 0.5, 600)
    >>> unspike.denoise.ssa(noisy).settings["rank"]
    2
    """
    series = batch(y, axis, shortest=6, allow="missing")
    n = series.length
    width = min(n // 3, 200) if window is None else integer("window", window, 2, n - 1)
    full = min(width, n - width + 1)
    most = min(50, full) if rank is None else integer("rank", rank, 1, full)

    def ranks_of(rows: Floats, values: Floats) -> Indices:
        return white_ranks(rows, width, values)

    def method(rows: Floats, _: Any) -> Fit:
        estimate, ranks = low_rank_series(rows, width, range(most), None if rank else ranks_of)
        return Fit(estimate, {"window": width, "rank": ranks})

    return denoised(series, method, rank)


@series_method
def dictionary(
    y: ArrayLike,
    *,
    window: int | None = None,
    atoms: int | None = None,
    sparsity: int | None = None,
    noise: float | None = None,
    seed: int = 0,
    axis: Axis = None,
) -> Smoothed:
    """Learn a dictionary of the series' own frames, and rebuild each frame from a few atoms.

    For shapes that recur at irregular times. Needs the `denoise` extra.

    Parameters
    ----------
    y : array_like
        The series. NaN is a missing sample.
    window : int, optional
        The frame length, up to 1,024. Default: an eighth of the length, from 4 to 32.
    atoms : int, optional
        The number of atoms in the dictionary. Default: `window`.
    sparsity : int, optional
        The number of atoms for each frame. By default each frame takes atoms until its residual is
        as small as the noise.
    noise : float, optional
        The standard deviation of the noise, if it is known.
    seed : int, default 0
        The seed for the learning, which uses at most 5,000 frames.
    axis : int or str, optional
        For several series, the axis or dimension along which each runs.

    Returns
    -------
    Smoothed
        Its `values` are the signal, and its `settings` say what was chosen.

    Examples
    --------
    >>> y = 4.0 * (np.arange(1000) % 37 < 5)
    >>> noisy = y + np.random.default_rng(0).normal(0, 0.5, 1000)
    >>> bool(np.std(unspike.denoise.dictionary(noisy).values - y) < 0.3)
    True
    """
    coding = require("sklearn.linear_model", "denoise")
    series = batch(y, axis, shortest=8, allow="missing")
    n = series.length
    width = (
        int(np.clip(n // 8, 4, 32))
        if window is None
        else integer("window", window, 2, min(n // 2, 1024))
    )
    size = width if atoms is None else integer("atoms", atoms, 1, 4096)
    if sparsity is not None:
        integer("sparsity", sparsity, 1, min(size, width))
    integer("seed", seed, 0)

    def method(row: Floats, unit: float) -> Fit:
        sigma = noise_level(row, noise, unit)
        scale = max(sigma, 0.01 * row.std(), 1e-14)
        stride = max(1, width // 8) if n > 20_000 else 1
        starts = np.unique(np.r_[np.arange(0, n - width, stride), n - width])
        frames = np.lib.stride_tricks.sliding_window_view(row / scale, width)[starts]
        means = frames.mean(axis=1, keepdims=True)
        frames = frames - means
        # A frame that is no louder than the noise needs no atom, and would teach only noise.
        allowance = 1.3 * width * max(sigma / scale, 1e-3) ** 2
        loud = np.sum(frames**2, axis=1) > (0 if sparsity else allowance)
        fits = np.zeros_like(frames)
        if loud.any():
            rng = np.random.default_rng(seed)
            basis = learnt_atoms(rng.permutation(frames[loud])[:_TRAINING_FRAMES], size, rng)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about atoms that a frame turns out not to need
                stop = {"n_nonzero_coefs": sparsity} if sparsity else {"tol": allowance}
                codes = coding.orthogonal_mp(basis.T, frames[loud].T, precompute=True, **stop)
            fits[loud] = codes.reshape(size, -1).T @ basis
        at = (starts[:, None] + np.arange(width)).ravel()
        estimate = scale * np.bincount(at, (fits + means).ravel()) / np.bincount(at)
        return Fit(estimate, {"window": width, "atoms": size, "sparsity": sparsity, "noise": sigma})

    return denoised(series, one_at_a_time(method), atoms, sparsity, noise)


@series_method
def emd(y: ArrayLike, *, drop: int | None = None, axis: Axis = None) -> Smoothed:
    """Drop the fastest modes of an empirical mode decomposition, from the EMD-signal package.

    Needs the `denoise` extra, and takes at most 200,000 samples.

    Parameters
    ----------
    y : array_like
        The series. NaN is a missing sample.
    drop : int, optional
        How many of the fastest modes to drop. By default the first is dropped, and each next one
        while together they vary no more than the noise does. Whatever stands out from the noise in
        them is then put back.
    axis : int or str, optional
        For several series, the axis or dimension along which each runs.

    Returns
    -------
    Smoothed
        Its `values` are the signal, and its `settings` say what was chosen.

    Examples
    --------
    >>> y = np.sin(np.arange(1000) / 30)
    >>> noisy = y + np.random.default_rng(0).normal(0, 0.3, 1000)
    >>> bool(np.std(unspike.denoise.emd(noisy).values - y) < 0.15)
    True
    """
    series = batch(y, axis, shortest=8, allow="missing")
    check_length(series.length, "denoise")
    most = -1 if drop is None else integer("drop", drop, 1)

    def method(row: Floats, _: float) -> Fit:
        modes = empirical_modes(row, most)
        count = len(modes)
        if drop is None and count:
            quiet = np.cumsum(modes, axis=0).var(axis=1) <= _SPARE * estimated_noise(row) ** 2
            count = 1 + int(np.argmin(np.r_[quiet[1:], False]))
        return Fit(row - modes[:count].sum(axis=0), {"drop": count})

    return denoised(series, one_at_a_time(method), drop)


@whole_array_method
def ica(y: ArrayLike, *, axis: Axis, keep: int | None = None, seed: int = 0) -> Smoothed:
    """Unmix several channels with scikit-learn's FastICA, and drop the sources that are noise.

    Needs the `denoise` extra.

    Parameters
    ----------
    y : array_like
        Two or more channels.
    axis : int or str
        The axis or dimension along which time runs.
    keep : int, optional
        How many sources to keep, the most autocorrelated first. By default they are rotated to
        separate the most autocorrelated from the least, and those are kept that are clearly not
        white noise and have a quarter of the best one's autocorrelation.
    seed : int, default 0
        The seed for FastICA's starting point.

    Returns
    -------
    Smoothed
        Its `values` are the signal, and its `settings` say what was chosen.

    Examples
    --------
    >>> wave, noise = np.sin(np.arange(2000) / 9), np.random.default_rng(0).normal(size=2000)
    >>> result = unspike.denoise.ica([wave + noise, wave - 2 * noise], axis=1)
    >>> result.settings["keep"], bool(np.std(result.values[0] - wave) < 0.1)
    (1, True)
    """
    decomposition = require("sklearn.decomposition", "denoise")
    series = batch(y, axis, shortest=8, allow="missing")
    if not 2 <= len(series.rows) < series.length:
        raise ValueError(
            "ica needs at least 2 channels, and more samples than channels; check axis"
        )
    whole = complete(series)[0].rows
    unit = unit_of(whole)
    data = whole.T / unit
    rank = int(np.linalg.matrix_rank(data - data.mean(axis=0), tol=1e-10 * np.sqrt(data.size)))
    if rank == 0:
        raise ValueError(
            "every channel of y is constant, so there is nothing to unmix; check axis="
        )
    model = decomposition.FastICA(
        rank, whiten="unit-variance", max_iter=1000, random_state=integer("seed", seed, 0)
    )
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # Gaussian sources never converge, and need not
        sources = model.fit_transform(data)
    lags = range(1, min(6, len(data) // 2))
    if keep is None:
        # FastICA cannot part sources that are nearly Gaussian. Their autocorrelations can.
        lagged = [sources[k:].T @ sources[:-k] for k in lags]
        sources = sources @ np.linalg.eigh(sum((c + c.T) @ (c + c.T) for c in lagged))[1]
    structure = np.max([abs(np.mean(sources[k:] * sources[:-k], axis=0)) for k in lags], axis=0)
    count = (
        int(np.sum(structure > max(4 / np.sqrt(len(data)), structure.max() / 4)))
        if keep is None
        else integer("keep", keep, 1, rank)
    )
    dropped = sources[:, np.argsort(-structure)[count:]]
    spectra = fft.dct(dropped, axis=0, norm="ortho")

    def method(row: Floats, _: float) -> Fit:
        # FastICA's own mixing weights err in proportion to the signal. They are measured again
        # here, at the frequencies where the channel has least.
        own = fft.dct(row - row.mean(), norm="ortho")
        power = ndimage.convolve1d(own**2, np.ones(_BAND)) + 1e-24
        weights = np.linalg.lstsq(
            spectra / np.sqrt(power)[:, None], own / np.sqrt(power), rcond=None
        )[0]
        return Fit(row - dropped @ weights, {"keep": count})

    return denoised(series, one_at_a_time(method), keep)

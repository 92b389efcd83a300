"""Linear filters, with their widths chosen by Stein's unbiased estimate of the error."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft

import unspike._kernels.series.sequential as sequential
from unspike._core import filtering
from unspike._core.arrays import Axis, Floats, batch
from unspike._core.checks import integer, odd, positive
from unspike._core.errors import ArgumentError
from unspike._core.results import Smoothed
from unspike._core.rowwise import Fit, groups
from unspike._core.series_method import series_method
from unspike.denoise._noise import estimated_noise, filtered


def _least_risk(
    rows: Floats, noise: Floats, trials: Sequence[Any], gain_of: Callable[[Any], Floats]
) -> NDArray[Any]:
    """For each row, the trial whose gain at the cosine frequencies has least estimated error."""
    power = fft.dct(rows, norm="ortho") ** 2
    risks = [
        np.einsum("ij,j", power, (1 - gain) ** 2) + 2 * noise[:, 0] ** 2 * gain.sum()
        for gain in map(gain_of, trials)
    ]
    return np.array(trials)[np.argmin(risks, axis=0)]


def _means(rows: Floats, window: int) -> Floats:
    sequential.running_mean(window // 2, rows, out := np.empty_like(rows))
    return out


def _as_setting(cutoff: Any) -> Any:
    """A pair as a tuple, which the caller cannot change, and which is no value for each row."""
    return tuple(np.ravel(cutoff).tolist()) if np.ndim(cutoff) else cutoff


def _errors(n: int, window: Any, noise: Floats) -> Floats:
    at, half = np.arange(n), window // 2
    return noise / np.sqrt(np.minimum(at, half) + np.minimum(at[::-1], half) + 1)


@series_method
def moving_average(y: ArrayLike, *, window: int | None = None, axis: Axis = None) -> Smoothed:
    """Average each sample with its neighbours, without delay.

    Parameters
    ----------
    y : array_like
        The series. NaN is a missing sample.
    window : int, optional
        An odd number of samples; the window shrinks at the ends. By default, the width with the
        least estimated error (SURE). The result's `sigma` is the noise that is left, and does not
        include the error of flattening the signal.
    axis : int or str, optional
        For several series, the axis or dimension along which each runs.

    Returns
    -------
    Smoothed
        Its `values` are the signal, and its `settings` say what was chosen.

    Examples
    --------
    >>> unspike.denoise.moving_average([1, 2, 6, 4, 5], window=3).values
    array([1.5, 3. , 4. , 5. , 4.5])
    """
    series = batch(y, axis, shortest=4, allow="missing")
    n = series.length

    def chosen(rows: Floats, _: Any) -> Fit:
        noise, frequency = estimated_noise(rows), np.arange(n) / (2 * n)
        trials = np.unique(np.geomspace(1, max(n // 4, 1), 40).astype(int) | 1).tolist()
        of_one = np.sinc(frequency)
        widths = _least_risk(rows, noise, trials, lambda w: np.sinc(w * frequency) / of_one)
        means = np.empty_like(rows)
        for width, at in groups(widths):
            means[at] = _means(rows[at], width)
        return Fit(means, {"window": widths, "noise": noise}, _errors(n, widths[:, None], noise))

    def given(rows: Floats, _: Any) -> Fit:
        return Fit(
            _means(rows, width),
            lambda: {"window": width, "noise": estimated_noise(rows)},
            lambda: _errors(n, width, estimated_noise(rows)),
        )

    width = 0 if window is None else odd("window", window, 1)
    return filtered(series, chosen if window is None else given, window)


@series_method
def butterworth(
    y: ArrayLike,
    *,
    cutoff: float | tuple[float, float] | None = None,
    rate: float = 1.0,
    order: int = 4,
    axis: Axis = None,
) -> Smoothed:
    """Low-pass or band-pass filter, forwards and backwards, so that nothing is delayed.

    Parameters
    ----------
    y : array_like
        The series. NaN is a missing sample.
    cutoff : float or (float, float), optional
        The frequency at which half the amplitude passes. A pair of frequencies passes the band
        between them. By default, the low-pass cutoff with the least estimated error (SURE).
    rate : float, default 1
        The sampling rate, in the unit of `cutoff`.
    order : int, default 4
        The order of the filter, which runs twice.
    axis : int or str, optional
        For several series, the axis or dimension along which each runs.

    Returns
    -------
    Smoothed
        Its `values` are the signal, and its `settings` say what was chosen.

    Examples
    --------
    >>> y = np.sin(np.arange(1000) / 20)
    >>> noisy = y + np.random.default_rng(0).normal(0, 0.3, 1000)
    >>> print(np.std(unspike.denoise.butterworth(noisy).values - y).round(2))  # the noise left
    0.05
    """
    integer("order", order, 1, 20)
    positive("rate", rate)
    given = None if cutoff is None else np.ravel(np.array(cutoff, object)).tolist()
    edges = tuple(filtering.relative_cutoff(edge, rate) for edge in given or ())
    is_band = len(edges) == 2 and edges[0] < edges[1]
    if given is not None and len(edges) != 1 and not is_band:
        raise ArgumentError("cutoff", "must be one frequency, or a lower and a higher one")

    series = batch(y, axis, shortest=4, allow="missing")
    n, used = series.length, {"cutoff": _as_setting(cutoff), "rate": rate, "order": order}

    def chosen(rows: Floats, _: Any) -> Fit:
        noise, warped = estimated_noise(rows), np.tan(np.pi * np.arange(n) / (2 * n))

        def gain(trial: float) -> Floats:
            return 1 / (1 + np.minimum(warped / np.tan(np.pi * trial), 1e6) ** (2 * order))

        cutoffs = _least_risk(rows, noise, np.geomspace(max(1 / n, 1e-6), 0.49, 60).tolist(), gain)
        passed = np.empty_like(rows)
        for relative, at in groups(cutoffs):
            passed[at] = filtering.butterworth(rows[at], (relative,), order)
        return Fit(passed, used | {"cutoff": cutoffs * rate, "noise": noise})

    def as_given(rows: Floats, _: Any) -> Fit:
        passed = filtering.butterworth(rows, edges, order)
        return Fit(passed, lambda: used | {"noise": estimated_noise(rows)})

    return filtered(series, chosen if cutoff is None else as_given, cutoff)

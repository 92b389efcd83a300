"""The running mean and exponential smoothing, with their errors, after Podladchikova (2017).

The automatic choices take the series to be a random walk observed in white noise. NaN is missing.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from unspike._core.arrays import Floats, Shaped, batch, representable, single
from unspike._core.checks import integer, number, odd, positive
from unspike._core.errors import ArgumentError
from unspike._core.results import Smoothed
from unspike._core.rowwise import Fit, smoothed, unit_of
from unspike._kernels.sequential import exponential_smoothing

__all__ = [
    "Variances",
    "exponential",
    "identify_variances",
    "optimal_alpha",
    "running_mean",
    "running_mean_gain",
]


@dataclass(frozen=True)
class Variances:
    """The variance of a random walk's steps (`process`), and of the noise on it (`measurement`)."""

    process: float
    measurement: float


def identify_variances(y: ArrayLike) -> Variances:
    """Estimate the two variances of a random walk in noise.

    Notes
    -----
    With q and r the two variances, the mean squared difference is q + 2r at lag 1 and 2q + 2r at
    lag 2. A negative solution is raised to 0.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> y = rng.normal(0, 2, 50_000).cumsum() + rng.normal(0, 3, 50_000)
    >>> found = unspike.smooth.identify_variances(y)
    >>> round(found.process), round(found.measurement)
    (4, 9)
    """
    values = single(y, shortest=3, allow="missing")
    unit = unit_of(values)
    with np.errstate(over="ignore"):
        process, measurement = representable(np.array(_variances(values / unit)) * unit * unit)
    return Variances(float(process), float(measurement))


def _variances(y: Floats) -> tuple[float, float]:
    squares = [(y[lag:] - y[:-lag]) ** 2 for lag in (1, 2)]
    if any(np.isnan(lagged).all() for lagged in squares):
        raise ArgumentError("y", "needs known samples 1 and 2 steps apart, to show its noise")
    near, far = map(np.nanmean, squares)
    process = float(np.clip(far - near, 0, near))
    return process, float(near - process) / 2


def optimal_alpha(process: float, measurement: float) -> float:
    """Muth's smoothing constant, which minimises the error on a random walk in noise.

    The whole error variance of the smoothed series is then ``alpha * measurement``.

    Examples
    --------
    >>> unspike.smooth.optimal_alpha(process=1, measurement=2)
    0.5
    """
    process, measurement = number("process", process, 0), number("measurement", measurement, 0)
    if process == 0:
        return 0.0 if measurement else 1.0
    return 2 / (1 + (1 + 4 * (measurement / process)) ** 0.5)


def running_mean_gain(window: int, period: ArrayLike) -> Shaped:
    """The factor by which a centred running mean scales a cycle. A negative one inverts it.

    Examples
    --------
    >>> round(float(unspike.smooth.running_mean_gain(13, 9)), 2)
    -0.22
    """
    window = integer("window", window, 1)
    periods = single(np.ravel(period), shortest=1, name="period")
    if (periods < 2).any():
        raise ArgumentError("period", "must be at least 2 samples")
    return (np.sinc(window / periods) / np.sinc(1 / periods)).reshape(np.shape(period))[()]


def running_mean(
    y: ArrayLike,
    *,
    window: int | None = None,
    noise_variance: float | None = None,
    axis: int | None = None,
) -> Smoothed:
    """Average each sample with its neighbours on both sides.

    Parameters
    ----------
    window
        Odd. It shrinks at the ends. Default: ``sqrt(12 r / q - 1)``, which minimises the error for
        the variances of `identify_variances`. A window with no known sample gives NaN.
    noise_variance
        r, if it is known. ``sigma**2`` is r over the number of samples averaged; it leaves out the
        error of flattening the signal.

    Examples
    --------
    >>> unspike.smooth.running_mean([1, 2, 6, 4, 5], window=3).values
    array([1.5, 3. , 4. , 5. , 4.5])
    """
    series = batch(y, axis, shortest=3, allow="missing")

    def method(row: Floats, unit: float) -> Fit:
        process, noise = _known_variances(row, unit, noise_variance, window is None)
        if window is None:
            best = np.sqrt(max(12 * noise / (process + 1e-300) - 1, 1))
            half = int(min(best, len(row) - 1) // 2)
        else:
            half = odd("window", window, 1) // 2
        known, level = ~np.isnan(row), np.nanmedian(row)
        counts, sums = (
            _window_sums(x, min(half, len(row)))
            for x in (1.0 * known, np.where(known, row - level, 0))
        )
        counts[counts == 0] = np.nan
        return Fit(
            level + sums / counts,
            {"window": 2 * half + 1, "noise_variance": noise},
            np.sqrt(noise / counts),
        )

    return smoothed(series, method)


def _window_sums(x: Floats, half: int) -> Floats:
    """Sums restart every window, so that one huge sample cannot spoil those far from it."""
    width = 2 * half + 1
    blocks = np.pad(x, (half, 2 * width - (len(x) + half) % width)).reshape(-1, width)
    tails = np.cumsum(blocks[:-1, ::-1], axis=1)[:, ::-1]
    tails[:, 1:] += np.cumsum(blocks[1:, :-1], axis=1)
    return tails.ravel()[: len(x)]


def exponential(
    y: ArrayLike,
    *,
    alpha: float | None = None,
    noise_variance: float | None = None,
    axis: int | None = None,
) -> Smoothed:
    """Smooth with weights that fall geometrically into the past, using no later sample.

    Parameters
    ----------
    alpha
        The newest sample's weight, above 0 and up to 1. Default: `optimal_alpha` for the variances
        of `identify_variances`, and at least ``2 / sqrt(n)``, below which they cannot tell.
    noise_variance
        r, if it is known. ``sigma**2`` tends to ``r * alpha / (2 - alpha)``; it leaves out the
        error of lagging behind the signal.

    Notes
    -----
    A missing sample holds the last value. Before the first known sample the result is NaN.

    Examples
    --------
    >>> unspike.smooth.exponential([0, 4, 4, 4], alpha=0.5).values
    array([0. , 2. , 3. , 3.5])
    """
    series = batch(y, axis, shortest=3, allow="missing")

    def method(row: Floats, unit: float) -> Fit:
        process, noise = _known_variances(row, unit, noise_variance, alpha is None)
        if alpha is None:
            weight = min(1.0, max(optimal_alpha(process, noise), 2 / len(row) ** 0.5))
        else:
            weight = positive("alpha", alpha, 1)
        level, share = exponential_smoothing(row, weight)
        return Fit(level, {"alpha": weight, "noise_variance": noise}, np.sqrt(noise * share))

    return smoothed(series, method)


def _known_variances(
    row: Floats, unit: float, given: float | None, need_process: bool
) -> tuple[float, float]:
    if given is None:
        return _variances(row)
    noise = min(number("noise_variance", given, 0) / unit / unit, 1e100)
    return _variances(row)[0] if need_process else 0.0, noise

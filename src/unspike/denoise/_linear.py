"""Linear filters, with their widths chosen by Stein's unbiased estimate of the error."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from unspike._core.arrays import Axis, Floats, batch
from unspike._core.checks import integer, odd, positive
from unspike._core.errors import ArgumentError
from unspike._core.filtering import band_pass, low_pass, relative_cutoff
from unspike._core.results import Smoothed
from unspike._core.rowwise import Fit, window_sums
from unspike._core.series_method import series_method
from unspike.denoise._noise import denoised, estimated_noise


def _risk(power: Floats, gain: Floats, noise: float) -> float:
    return float((1 - gain) ** 2 @ power + 2 * noise**2 * gain.sum())


@series_method
def moving_average(y: ArrayLike, *, window: int | None = None, axis: Axis = None) -> Smoothed:
    """Average each sample with its neighbours, without delay.

    Parameters
    ----------
    y, axis
        The series, in which NaN is missing; and for several, the axis along which each runs.
    window
        Odd. It shrinks at the ends. By default, the width of least estimated error (SURE).
        `sigma` is the noise that is left, without the error of flattening the signal.

    Returns
    -------
    Smoothed
        Its `values` are the signal, and its `settings` say what was chosen.

    Examples
    --------
    >>> unspike.denoise.moving_average([1, 2, 6, 4, 5], window=3).values
    array([1.5, 3. , 4. , 5. , 4.5])
    """

    def method(row: Floats, _: float) -> Fit:
        n = len(row)
        dct = fft.dct(row, norm="ortho")
        noise = estimated_noise(row)
        if window is None:
            power = dct**2
            frequency = np.arange(n) / (2 * n)
            widths = np.unique(np.geomspace(1, max(n // 4, 1), 40).astype(int) | 1).tolist()
            width = min(
                widths,
                key=lambda w: _risk(power, np.sinc(w * frequency) / np.sinc(frequency), noise),
            )
        else:
            width = odd("window", window, 1)
        half = min(width // 2, n)
        counts = window_sums(np.ones(n), half)
        level = np.median(row)
        mean = level + window_sums(row - level, half) / counts
        return Fit(mean, {"window": width, "noise": noise}, noise / np.sqrt(counts))

    return denoised(batch(y, axis, shortest=4, allow="missing"), method, window)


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
    y, axis
        The series, in which NaN is missing; and for several, the axis along which each runs.
    cutoff, rate
        The frequency at which half the amplitude passes, and the sampling rate, in one unit. A
        pair passes the band between them. By default, the low-pass cutoff of least estimated error
        (SURE).
    order
        Of the filter, which runs twice.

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
    edges = [relative_cutoff(edge, rate) for edge in given or ()]
    is_band = len(edges) == 2 and edges[0] < edges[1]
    if given is not None and len(edges) != 1 and not is_band:
        raise ArgumentError("cutoff", "must be one frequency, or a lower and a higher one")

    def method(row: Floats, _: float) -> Fit:
        n = len(row)
        dct = fft.dct(row, norm="ortho")
        noise = estimated_noise(row)
        if cutoff is None:
            power = dct**2
            warped = np.tan(np.pi * np.arange(n) / (2 * n))

            def risk(trial: float) -> float:
                ratio = np.minimum(warped / np.tan(np.pi * trial), 1e6)
                return _risk(power, 1 / (1 + ratio ** (2 * order)), noise)

            relative = min(np.geomspace(max(1 / n, 1e-6), 0.49, 60).tolist(), key=risk)
        else:
            relative = edges[-1]
        chosen = relative * rate if cutoff is None else cutoff
        passed = (
            band_pass(row, edges[0], relative, order)
            if edges[1:]
            else low_pass(row, relative, order)
        )
        return Fit(passed, {"cutoff": chosen, "rate": rate, "order": order, "noise": noise})

    return denoised(batch(y, axis, shortest=4, allow="missing"), method, cutoff)

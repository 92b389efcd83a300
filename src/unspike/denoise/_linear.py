"""Linear filters, with their widths chosen by Stein's unbiased estimate of the error."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from unspike import smooth
from unspike._core.arrays import Floats, batch
from unspike._core.checks import integer, odd, positive
from unspike._core.filtering import low_pass, relative_cutoff
from unspike._core.results import Smoothed
from unspike._core.rowwise import Fit, smoothed
from unspike.denoise._noise import estimated_noise


def _risk(power: Floats, gain: Floats, noise: float) -> float:
    return float((1 - gain) ** 2 @ power + 2 * noise**2 * gain.sum())


def moving_average(y: ArrayLike, *, window: int | None = None, axis: int | None = None) -> Smoothed:
    """Average each sample with its neighbours, without delay.

    Parameters
    ----------
    window
        Odd. It shrinks at the ends. By default, the width of least estimated error (SURE).

    Examples
    --------
    >>> unspike.denoise.moving_average([1, 2, 6, 4, 5], window=3).values
    array([1.5, 3. , 4. , 5. , 4.5])
    """

    def method(row: Floats, _: float) -> Fit:
        n, dct = len(row), fft.dct(row, norm="ortho")
        noise = estimated_noise(dct)
        if window is None:
            power, frequency = dct**2, np.arange(n) / (2 * n)
            widths = np.unique(np.geomspace(1, max(n // 4, 1), 40).astype(int) | 1).tolist()
            width = min(
                widths,
                key=lambda w: _risk(power, np.sinc(w * frequency) / np.sinc(frequency), noise),
            )
        else:
            width = odd("window", window, 1)
        mean = smooth.running_mean(row, window=width, noise_variance=noise**2)
        return Fit(mean.values, {"window": width, "noise": noise}, mean.sigma)

    return smoothed(batch(y, axis, shortest=4), method)


def butterworth(
    y: ArrayLike,
    *,
    cutoff: float | None = None,
    rate: float = 1.0,
    order: int = 4,
    axis: int | None = None,
) -> Smoothed:
    """Low-pass filter forwards and backwards, so that nothing is delayed.

    Parameters
    ----------
    cutoff, rate
        The frequency at which half the amplitude passes, and the sampling rate, in one unit. By
        default, the cutoff of least estimated error (SURE).
    order
        Of the filter, which runs twice.

    Examples
    --------
    >>> y = np.sin(np.arange(1000) / 20)
    >>> noisy = y + np.random.default_rng(0).normal(0, 0.3, 1000)
    >>> bool(np.std(unspike.denoise.butterworth(noisy).values - y) < 0.08)
    True
    """
    integer("order", order, 1, 20)
    positive("rate", rate)

    def method(row: Floats, _: float) -> Fit:
        n, dct = len(row), fft.dct(row, norm="ortho")
        noise = estimated_noise(dct)
        if cutoff is None:
            power, warped = dct**2, np.tan(np.pi * np.arange(n) / (2 * n))

            def risk(trial: float) -> float:
                ratio = np.minimum(warped / np.tan(np.pi * trial), 1e6)
                return _risk(power, 1 / (1 + ratio ** (2 * order)), noise)

            relative = min(np.geomspace(max(1 / n, 1e-6), 0.49, 60).tolist(), key=risk)
        else:
            relative = relative_cutoff(cutoff, rate)
        used = {"cutoff": cutoff or relative * rate, "rate": rate, "order": order, "noise": noise}
        return Fit(low_pass(row, relative, order), used)

    return smoothed(batch(y, axis, shortest=4), method)

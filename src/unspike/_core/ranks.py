"""How many components of a trajectory matrix stand out from the noise."""

import numpy as np
import scipy  # whose parts load on first use, as the simple fills need none

from unspike._core.arrays import Floats, Indices, median
from unspike._kernels.base.kriging import levinson_durbin

_ROUNDING = 1e-7  # of the largest singular value
_NOISE_ORDER = 4  # of the noise's autoregression: a slope and a broad hump, but no line
_LINE = 6.0  # times the background, which one ordinate of noise in 400 exceeds
_REACH = (4, 25)  # the least and the most ordinates on each side that give a first background
_ROUNDS = 3
_GAP = 4.0  # between neighbouring singular values; even a random walk's seldom fall by as much


def _periodogram(y: Floats) -> Floats:
    n = y.shape[-1]
    tapered = (y - y.mean(axis=-1, keepdims=True)) * np.hanning(n + 2)[1:-1]
    return abs(scipy.fft.rfft(tapered)) ** 2 / (0.375 * n)


def _edge(n: int, window: int) -> float:
    """The largest singular value of unit white noise, with a margin: about sqrt(K log L), for the
    matrix's longer and shorter side."""
    short, long = sorted((window, n - window + 1))
    return float(1.15 * np.sqrt(long * max(1 + 2.5 * np.sqrt(short / long * np.log(short)), 1.3)))


def white_ranks(rows: Floats, window: int, values: Floats) -> Indices:
    """Against white noise at each periodogram's median level, and at least 1."""
    noise = np.sqrt(median(_periodogram(rows)) / np.log(2))
    floor = np.maximum(noise * _edge(rows.shape[1], window), _ROUNDING * values[:, 0])
    return np.sum(values > floor[:, None], axis=1).clip(1)


def white_rank(y: Floats, window: int, values: Floats) -> int:
    return int(white_ranks(y[None], window, values[None])[0])


def signal_rank(y: Floats, left: Floats, values: Floats) -> int:
    """Up to the last component that exceeds the noise at its own frequencies, or precedes a gap."""
    window = left.shape[1]
    most = white_rank(y, window, values)
    power = _periodogram(y)
    if most == 1 or len(power) < 4 * _NOISE_ORDER or not power.max() > 1e-200:
        return most
    size = 2 * (len(power) - 1)
    shapes = abs(scipy.fft.rfft(left[:most], size)) ** 2
    noise = np.sqrt(shapes @ _background(power) / shapes.sum(axis=1))
    clear = values[:most] > noise * _edge(len(y), window)
    clear |= values[:most] > _GAP * np.r_[values[1:], values[-1]][:most]
    return int(np.max(np.flatnonzero(clear), initial=0)) + 1


def _background(power: Floats) -> Floats:
    """The spectrum of a short autoregression, fitted with the lines and the trend cut down."""
    count = len(power)
    knots = np.unique(
        np.r_[np.geomspace(1, count - 1, 30), np.linspace(1, count - 1, 30)].astype(int)
    )
    reaches = (knots - 1).clip(*_REACH)
    medians = [
        np.median(power[max(k - r, 1) : k + r + 1]) for k, r in zip(knots, reaches, strict=True)
    ]
    background = np.interp(np.arange(count), knots, medians) / np.log(2) + 1e-14 * power.max()
    for _ in range(_ROUNDS):
        lags = scipy.fft.irfft(np.where(power > _LINE * background, background, power))
        coefficients, variances = levinson_durbin(lags[: _NOISE_ORDER + 1].copy())
        gain = abs(scipy.fft.rfft(np.r_[1, -coefficients], len(lags))) ** 2
        background = max(variances[-1], 0) / (gain + 1e-30)
    return background

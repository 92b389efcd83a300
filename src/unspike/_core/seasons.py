"""The mean seasonal pattern of a series that has gaps."""

import numpy as np
import scipy  # whose parts load on first use, as the simple fills need none

from unspike._core.arrays import Flags, Floats
from unspike._core.numerics import bridge
from unspike._core.periods import moving_mean

_ROUNDS = 2  # the second takes its trend from gaps that the first's season has bridged
_NEARBY = 9  # the fewest ordinates of the periodogram that show the noise at a harmonic
_SHRINKAGE = 2  # times the noise in a harmonic, that is taken from its power


def mean_season(y: Floats, periods: list[float]) -> Floats:
    """For every sample, known or not. Harmonics that do not stand out from the noise are shrunk."""
    known = ~np.isnan(y)
    total = np.zeros(len(y))
    for _ in range(_ROUNDS * bool(periods)):
        whole = bridge(y - total) + total
        total = np.zeros(len(y))
        for period in sorted(periods):
            rest = whole - total
            total += _pattern(rest - moving_mean(rest, round(period)), known, period)
    return total


def _pattern(detrended: Floats, known: Flags, period: float) -> Floats:
    n, size, count = len(detrended), round(period), int(known.sum())
    phases = np.arange(n) * (size / period) % size
    bins = np.rint(phases).astype(int) % size
    counts = np.bincount(bins[known], minlength=size)
    seen = np.flatnonzero(counts)
    means = np.bincount(bins[known], detrended[known], size)[seen] / counts[seen]
    means = np.interp(np.arange(size), seen, means, period=size)

    power = abs(scipy.fft.rfft(np.where(known, detrended - means[bins], 0))) ** 2 / count
    power = scipy.ndimage.uniform_filter1d(power, max(int(n / period), _NEARBY), mode="nearest")
    harmonics = scipy.fft.rfft(means)
    noise = np.interp(np.arange(len(harmonics)) * n / period, np.arange(len(power)), power)
    noise *= size**2 / max(count - size, 1)
    harmonics *= (1 - _SHRINKAGE * noise / np.maximum(abs(harmonics) ** 2, 1e-200)).clip(0, 1)
    harmonics[0] = 0
    return np.interp(phases, np.arange(size), scipy.fft.irfft(harmonics, size), period=size)

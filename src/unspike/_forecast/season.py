"""The seasons that a forecast carries forward."""

import numpy as np
from scipy import fft, ndimage

from unspike._core.arrays import Floats
from unspike._core.periods import find_periods, moving_mean, sharpened

FEWEST_CYCLES = 2  # that show a season, once its period is known
_SEASON_MEMORY = 0.8  # a cycle's weight in the season, over the next one's
_NEARBY = 15  # ordinates of the periodogram that show the noise at a harmonic
_SIDEBAND = 0.12  # a period this near a clearer one is only the waxing and waning of that cycle


def distinct_periods(y: Floats) -> list[float]:
    """Those of the series, each sharpened once the clearer ones' seasons are taken out."""
    kept: list[float] = []
    for period in find_periods(y):
        if all(abs(period / other - 1) > _SIDEBAND for other in kept):
            kept.append(sharpened(y - projected_season(y, 0, kept), period))
    return kept


def projected_season(y: Floats, steps: int, periods: list[float]) -> Floats:
    """Of the past and the future: recent cycles' mean, with each harmonic shrunk by its noise."""
    n = len(y)
    total = np.zeros(len(y) + steps)
    for period in sorted(periods):
        size = round(period)
        rest = y - total[:n] - moving_mean(y - total[:n], size)
        starts = n - period * np.arange(1, n // period + 1)
        cycles = np.interp(starts[:, None] + np.arange(size) * period / size, np.arange(n), rest)
        weights = max(_SEASON_MEMORY, 1 - 3 / len(cycles)) ** np.arange(len(cycles))
        weights /= weights.sum()
        harmonics = fft.rfft(cycles)
        mean = weights @ harmonics
        scatter = np.sum(abs(harmonics - harmonics.mean(axis=0)) ** 2, axis=0) / max(
            len(cycles) - 1, 1
        )
        if len(cycles) < _NEARBY:
            scatter = ndimage.uniform_filter1d(
                scatter, min(_NEARBY // len(cycles), size // 8 + 1) | 1
            )
        mean *= (1 - 2 * scatter * (weights @ weights) / (abs(mean) ** 2 + 1e-300)).clip(0)
        mean[0] = 0
        phase = (np.arange(n + steps) - n) / period * size
        total += np.interp(phase, np.arange(size), fft.irfft(mean, size), period=size)
    return total

"""The seasons that a forecast carries forward."""

import numpy as np
from scipy import fft, ndimage

from unspike._core.arrays import Floats
from unspike._core.seasons import find_periods, moving_mean

_SEASON_MEMORY = 0.8  # a cycle's weight in the season, over the next one's
_NEARBY = 15  # ordinates of the periodogram that show the noise at a harmonic
_PADDING, _HARMONICS = 16, 4  # fix a period to a small part of a cycle in the whole series
_NEARLY = 0.9  # of the best power; a whole number that has this much is the likelier period
_SIDEBAND = 0.12  # a period this near a clearer one is only the waxing and waning of that cycle


def confirmed_periods(y: Floats) -> list[float]:
    """The clearest period, and the others that still show once its season is taken out."""

    def near(period: float, others: list[float]) -> bool:
        return any(abs(period / other - 1) <= _SIDEBAND for other in others)

    kept: list[float] = []
    for period in find_periods(y):
        rest = y - projected_season(y, 0, kept)
        if not kept or (not near(period, kept) and near(period, find_periods(rest))):
            kept.append(_sharpened(rest, period))
    return kept


def _sharpened(y: Floats, period: float) -> float:
    """The nearby period with most power. An error that cleaning can bear adds up in a forecast."""
    n = len(y)
    rest = (y - moving_mean(y, round(period))) * np.hanning(n)
    power = abs(fft.rfft(rest, _PADDING * n)) ** 2

    def strength(periods: Floats) -> Floats:
        lines = _PADDING * np.outer(np.arange(1, _HARMONICS + 1), n / periods)
        # A spline, since straight lines would put every peak on an ordinate.
        return ndimage.map_coordinates(power, lines[None], order=3).sum(axis=0)

    nearby = (n / (n / period + np.linspace(-1, 1, 2 * _PADDING**2 + 1))).clip(2)
    best = nearby[strength(nearby).argmax()]
    exact, whole = strength(np.array([best, np.rint(best)]))
    return float(np.rint(best) if whole >= _NEARLY * exact else best)


def projected_season(y: Floats, steps: int, periods: list[float]) -> Floats:
    """Of the past and the future: recent cycles' mean, with each harmonic shrunk by its noise."""
    n, total = len(y), np.zeros(len(y) + steps)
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

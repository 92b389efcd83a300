"""The one search for the periods of a series, in spite of outliers."""

import functools

import numpy as np

from unspike._core.arrays import Floats
from unspike._core.numerics import end_taper, mad_sigma
from unspike._kernels.series.periods import FEWEST_CYCLES, MOST_PERIODS, PADDING, PeriodSearch

LONGEST_LOOK = 2**14  # samples; they fix a period well enough to match neighbouring cycles
_HARMONICS, _FINE_PADDING = 4, 16  # fix a period to a small part of a cycle in the whole series
_CLIP = 3  # robust standard deviations, beyond which an outlier has no more say
_NEARLY = 0.9  # of the best power; a whole number that has this much is the likelier period

_taper = functools.lru_cache(maxsize=8)(end_taper)


def periods_of_rows(rows: Floats) -> Floats:
    """For each row, its periods in samples, the clearest first, and then NaN.

    Each repeats at least three times. Noise has none, however it is coloured.
    """
    periods = np.full((len(rows), MOST_PERIODS), np.nan)
    if rows.shape[1] >= 8 * FEWEST_CYCLES:
        middle = rows[:, max(rows.shape[1] - LONGEST_LOOK, 0) // 2 :][:, :LONGEST_LOOK]
        search = PeriodSearch(middle.shape[1])
        tapered = np.empty(middle.shape)
        search.taper(middle, _taper(middle.shape[1]), tapered)
        search.search(np.fft.rfft(tapered, PADDING * middle.shape[1]).view(float), periods)
    return periods


def find_periods(y: Floats) -> list[float]:
    return [period for period in periods_of_rows(y[None])[0].tolist() if period == period]


def sharpened(y: Floats, period: float) -> float:
    """The nearby period with most power. An error that does no harm from one cycle to the next adds
    up in a fit to the whole series, or in a forecast."""
    from scipy import fft, ndimage

    n = len(y)
    rest = y - moving_mean(y, round(period))
    rest -= np.median(rest)
    reach = _CLIP * mad_sigma(rest) or np.inf
    power = abs(fft.rfft(rest.clip(-reach, reach) * np.hanning(n), _FINE_PADDING * n)) ** 2

    def strength(periods: Floats) -> Floats:
        lines = _FINE_PADDING * np.outer(np.arange(1, _HARMONICS + 1), n / periods)
        # A spline, since straight lines would put every peak on an ordinate.
        return ndimage.map_coordinates(power, lines[None], order=3).sum(axis=0)

    nearby = (n / (n / period + np.linspace(-1, 1, 2 * _FINE_PADDING**2 + 1))).clip(2)
    best = nearby[strength(nearby).argmax()]
    exact, whole = strength(np.array([best, np.rint(best)]))
    return float(np.rint(best) if whole >= _NEARLY * exact else best)


def moving_mean(y: Floats, width: int) -> Floats:
    """Continued along its own line at each end."""
    totals = np.cumsum(np.r_[0, y - y.mean()])
    means = (totals[width:] - totals[:-width]) / width + y.mean()
    at = np.arange(len(y)) - (width - 1) / 2
    reach = min(width, len(means) - 1)
    slopes = np.array([means[reach] - means[0], means[-1] - means[-1 - reach]]) / max(reach, 1)
    beyond = slopes[0] * at.clip(max=0) + slopes[1] * (at - len(means) + 1).clip(0)
    return np.interp(at, np.arange(len(means)), means) + beyond

"""Finds the periods of a series, and its seasonal pattern, in spite of outliers."""

import numpy as np

from unspike._core.arrays import Floats
from unspike._core.rowwise import bridge, end_taper, mad_sigma

FEWEST_CYCLES = 3
_LONGEST_LOOK = 2**14  # samples; they fix a period well enough to match neighbouring cycles
_CLIP = 4  # robust standard deviations: a recurring peak keeps its place, and an outlier little say
_PADDING = 4  # frequencies for each of the periodogram's own
_BACKGROUND = (4, 40)  # the least and the most bins on each side of a line that give its background
_COUNTS = (1, 2, 3, 5, 8, 13, 21, 32)  # of harmonics, that a period is tried with
# A harmonic's score is its power over the background, which is 1 for noise. Beyond a cap it grows
# only as its log, so that one strong line does not vouch for a subharmonic. Each pays a toll.
_CAP, _TOLL = 10, 3.5
# What the contrasts, less a toll for each, must add up to. White noise reaches this in about one
# long series of 100, and hardly ever in a short one.
_SIGNIFICANT, _NOISE_TOLL = 12, 2
_MOST_PERIODS = 3
_NEIGHBOURS = 4  # cycles on each side that give a sample's season


def moving_mean(y: Floats, width: int) -> Floats:
    """Continued along its own line at each end."""
    totals = np.cumsum(np.r_[0, y - y.mean()])
    means = (totals[width:] - totals[:-width]) / width + y.mean()
    at, reach = np.arange(len(y)) - (width - 1) / 2, min(width, len(means) - 1)
    slopes = np.array([means[reach] - means[0], means[-1] - means[-1 - reach]]) / max(reach, 1)
    beyond = slopes[0] * at.clip(max=0) + slopes[1] * (at - len(means) + 1).clip(0)
    return np.interp(at, np.arange(len(means)), means) + beyond


def _clipped(x: Floats) -> Floats:
    x = x - np.median(x)
    spread = mad_sigma(x) or float(np.mean(abs(x)))
    return x.clip(-_CLIP * spread, _CLIP * spread)


def _contrast(y: Floats) -> Floats:
    """The periodogram of the clipped steps or values, whichever vary less, over its background."""
    candidates = _clipped(np.diff(y, prepend=y[0])), _clipped(y)
    x = min(candidates, key=np.var)
    power = abs(np.fft.rfft((x - x.mean()) * end_taper(len(x)), _PADDING * len(x))) ** 2
    bins, knots = power[::_PADDING], [1]
    while knots[-1] < len(bins) - 1:
        knots.append(
            min(knots[-1] + min(max(knots[-1] // 4, 1), _BACKGROUND[1] // 2), len(bins) - 1)
        )
    # A window is centred, so that a falling spectrum's median is its value at the centre.
    reaches = np.clip(np.array(knots) - 1, *_BACKGROUND)
    mirrored = np.r_[bins, bins[-2::-1]]
    windows = (
        np.sort(mirrored[max(k - r, 1) : k + r + 1])
        for k, r in zip(knots, reaches.tolist(), strict=True)
    )
    medians = [window[len(window) // 2] for window in windows]
    # A median of few is uncertain, and must not be trusted as far.
    background = np.array(medians) / np.log(2) * (1 + _BACKGROUND[0] * 2 / reaches)
    background = np.interp(np.arange(len(power)) / _PADDING, knots, background)
    return power / np.maximum(background, 1e-12 * power.max() + 1e-300)


def _best_comb(contrast: Floats) -> tuple[float, int]:
    """The place of the fundamental, and how many harmonics it has; none if none is significant."""
    if np.sum((contrast[::_PADDING] - _NOISE_TOLL).clip(0)) < _SIGNIFICANT / 2:
        return 0, 0  # not even every line together would do, which spares most short series
    scores = np.minimum(contrast, _CAP) + np.log1p(contrast) - _TOLL
    best, found = -np.inf, (0.0, 0)
    for count in (c for c in _COUNTS if c * FEWEST_CYCLES * _PADDING < len(scores)):
        # The last harmonic of a train of pulses must still fall on its line.
        at = np.arange(count * FEWEST_CYCLES * _PADDING, len(scores)) / count
        lines = np.rint(np.arange(1, count + 1)[:, None] * at).astype(np.intp)
        significant = np.sum(contrast[lines] - _NOISE_TOLL, axis=0) > _SIGNIFICANT
        totals = np.where(significant, scores[lines].sum(axis=0), -np.inf)
        if totals.max() > best:
            best, found = totals.max(), (float(at[totals.argmax()]), count)
    return found


def find_periods(y: Floats) -> list[float]:
    """In samples, the clearest first. Each repeats at least three times; noise has none."""
    y = y[max(len(y) - _LONGEST_LOOK, 0) // 2 :][:_LONGEST_LOOK]
    if np.isfinite(y).sum() < 8 * FEWEST_CYCLES:
        return []
    contrast, size = _contrast(bridge(y)), _PADDING * len(y)
    periods: list[float] = []
    for _ in range(_MOST_PERIODS):
        fundamental, lines = _best_comb(contrast)
        if not lines:
            break
        period = size / fundamental
        # Within the precision of the lines, a whole number is far likelier than any other.
        whole = abs(size / round(period) - fundamental) * lines < _PADDING
        periods.append(float(round(period)) if whole else period)
        harmonic = np.arange(len(contrast)) * periods[-1] / size
        contrast = np.where(
            abs(harmonic - np.rint(harmonic)) * len(y) / periods[-1] < 2.5, 1, contrast
        )
    return periods


def season_of(y: Floats, rough: Floats, periods: list[float]) -> Floats:
    """Each sample's median in the neighbouring cycles, about the trend of `rough`, a cleaned y.

    A sample has no say in its own season, so an outlier inside a recurring peak still shows.
    """
    n, season = len(y), np.zeros(len(y))
    for period in sorted(periods):
        rest = (
            np.where(np.isfinite(y), y, np.nan) - season - moving_mean(bridge(rough), round(period))
        )
        cycles = np.r_[-_NEIGHBOURS:0, 1 : _NEIGHBOURS + 1]
        at = np.arange(n) + period * cycles[:, None]
        others = np.sort(np.interp(at, np.arange(n), rest, np.nan, np.nan), axis=0)
        count = np.sum(~np.isnan(others), axis=0)
        middle = np.take_along_axis(others, np.array([(count - 1) // 2, count // 2]), axis=0)
        season += np.where(count > 1, middle.mean(axis=0), 0)
    return season

"""Finds the periods of a series, and its seasonal pattern, in spite of outliers."""

import numpy as np

from unspike._core.arrays import Floats
from unspike._core.rowwise import bridge, end_taper, mad_sigma
from unspike._kernels.combs import best_comb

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
_DOMINANT = 0.9  # of a comb's contrast; a harmonic with more is a cycle of its own, among sidelobes
_MAIN_LOBE, _SKIRT = (
    1.1,
    5,
)  # bins from a line: where its sidelobes begin, and where they fall faster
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
    bins, widest, first = power[::_PADDING], _BACKGROUND[1] // 2, [1]
    while first[-1] // 4 < widest:
        first.append(first[-1] + max(first[-1] // 4, 1))
    knots = np.append(first[:-1], np.arange(first[-1], len(bins), widest)).astype(np.intp)
    knots = np.append(knots[knots < len(bins) - 1], len(bins) - 1)
    # A window is centred, so that a falling spectrum's median is its value at the centre.
    reaches = (knots - 1).clip(*_BACKGROUND)
    mirrored, away = np.append(bins, bins[-2::-1]), np.arange(-reaches[-1], reaches[-1] + 1)
    at = knots[:, None] + away
    inside = (abs(away) <= reaches[:, None]) & (at >= 1) & (at < len(mirrored))
    windows = np.sort(np.where(inside, mirrored.take(at, mode="clip"), np.inf))
    medians = windows[np.arange(len(knots)), inside.sum(axis=1) // 2]
    # A median of few is uncertain, and must not be trusted as far.
    background = medians / np.log(2) * (1 + _BACKGROUND[0] * 2 / reaches)
    background = np.interp(np.arange(len(power)) / _PADDING, knots, background)
    background = np.maximum(background, 1e-12 * power.max() + 1e-300)
    return power / np.maximum(background, _leakage(power, int(np.argmax(power / background))))


def _leakage(power: Floats, peak: int) -> Floats:
    """The taper's sidelobes around the clearest line, which would pass for lines themselves."""
    away = abs(np.arange(len(power)) - peak) / _PADDING
    envelope = 1 / (np.pi * away.clip(1) * np.maximum((away / _SKIRT) ** 2 - 1, 1)) ** 2
    return np.where(away > _MAIN_LOBE, power[peak] * envelope, 0)


def _best_comb(contrast: Floats) -> tuple[float, int]:
    """The place of the fundamental, and how many harmonics it has; none if none is significant."""
    if np.sum((contrast[::_PADDING] - _NOISE_TOLL).clip(0)) < _SIGNIFICANT / 2:
        return 0, 0  # not even every line together would do, which spares most short series
    scores = np.minimum(contrast, _CAP) + np.log1p(contrast) - _TOLL
    best, found = -np.inf, (0.0, 0)
    for count in (c for c in _COUNTS if c * FEWEST_CYCLES * _PADDING < len(scores)):
        # The last harmonic of a train of pulses must still fall on its line.
        lowest, needed = count * FEWEST_CYCLES * _PADDING, _SIGNIFICANT + count * _NOISE_TOLL
        total, last = best_comb(contrast, scores, count, lowest, needed)
        if total > best:
            best, found = total, (last / count, count)
    lines = np.rint(found[0] * np.arange(1, found[1] + 1)).astype(np.intp)
    if len(lines) > 1 and contrast[lines[1:]].max() > _DOMINANT * contrast[lines].sum():
        near = lines[contrast[lines].argmax()] + np.arange(-_PADDING, _PADDING + 1)
        return float(near[contrast.take(near, mode="clip").argmax()]), 1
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
        # The mean of just two would pass half of an outlier on, so there the sample breaks the tie.
        tied = (count == 2) & ~np.isnan(rest)
        season += np.where(tied, rest.clip(*middle), np.where(count > 1, middle.mean(axis=0), 0))
    return season

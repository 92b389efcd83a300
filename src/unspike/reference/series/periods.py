"""The search for periods, and the seasonal pattern."""

import numpy as np

from unspike._core.arrays import Floats
from unspike._core.numerics import bridge, end_taper, mad_sigma
from unspike._core.periods import moving_mean

_PADDING = 4


def _clipped(x: Floats) -> Floats:
    x = x - np.median(x)
    spread = mad_sigma(x) or float(np.mean(abs(x)))
    return x.clip(-4 * spread, 4 * spread)


def _contrast(y: Floats) -> Floats:
    x = min(_clipped(np.diff(y, prepend=y[0])), _clipped(y), key=np.var)
    power = abs(np.fft.rfft((x - x.mean()) * end_taper(len(x)), _PADDING * len(x))) ** 2
    bins = power[::_PADDING]
    knots = [1]
    levels = []
    while knots[-1] < len(bins) - 1:
        knots.append(min(knots[-1] + int(np.clip(knots[-1] // 4, 1, 20)), len(bins) - 1))
    for knot in knots:
        reach = int(np.clip(knot - 1, 4, 40))
        window = np.sort(np.r_[bins, bins[-2::-1]][max(knot - reach, 1) : knot + reach + 1])
        levels.append(window[len(window) // 2] / np.log(2) * (1 + 8 / reach))
    background = np.interp(np.arange(len(power)) / _PADDING, knots, levels)
    background = np.maximum(background, 1e-12 * power.max() + 1e-300)
    peak = int(np.argmax(power / background))
    away = abs(np.arange(len(power)) - peak) / _PADDING
    leakage = power[peak] / (np.pi * away.clip(1) * np.maximum((away / 5) ** 2 - 1, 1)) ** 2
    return power / np.maximum(background, np.where(away > 1.1, leakage, 0))


def _best_comb(contrast: Floats) -> tuple[float, int]:
    """The place of the fundamental, and the number of lines, which is 0 if there is none."""
    best = -np.inf
    places = np.zeros(0, int)
    scores = np.minimum(contrast, 10) + np.log1p(contrast) - 3.5
    if np.sum((contrast[::_PADDING] - 2).clip(0)) < 6:
        return 0, 0
    for count in (1, 2, 4, 8, 16, 32):
        lasts = np.arange(3 * _PADDING * count, len(contrast), min(count, 2))
        combs = np.floor(np.outer(lasts, np.arange(1, count + 1)) / count + 0.5).astype(int)
        totals = np.where(contrast[combs].sum(1) > 12 + 2 * count, scores[combs].sum(1), -np.inf)
        if totals.max(initial=-np.inf) > best:
            best = totals.max()
            places = combs[totals.argmax()]
    if len(places) > 1 and contrast[places[1:]].max() > 0.9 * contrast[places].sum():
        near = places[contrast[places].argmax()] + np.arange(-_PADDING, _PADDING + 1)
        return float(near[contrast.take(near, mode="clip").argmax()]), 1
    return (places[-1] / len(places), len(places)) if len(places) else (0, 0)


def find_periods(y: Floats) -> list[float]:
    contrast = _contrast(bridge(y))
    size = _PADDING * len(y)
    periods = list[float]()
    while len(periods) < 3 and (comb := _best_comb(contrast))[1]:
        fundamental, lines = comb
        whole = np.rint(size / fundamental)
        is_whole = abs(size / whole - fundamental) * lines < _PADDING
        periods.append(float(whole if is_whole else size / fundamental))
        harmonic = np.arange(len(contrast)) * periods[-1] / size
        contrast[abs(harmonic - np.rint(harmonic)) * len(y) / periods[-1] < 2.5] = 1
    return periods


def season_of(y: Floats, cleaned: Floats, periods: list[float]) -> Floats:
    season = _season(y, bridge(cleaned), periods)
    has_gaps = np.isnan(cleaned).any()
    return _season(y, bridge(cleaned - season) + season, periods) if has_gaps else season


def _season(y: Floats, whole: Floats, periods: list[float]) -> Floats:
    n = len(y)
    season = np.zeros(len(y))
    for period in sorted(periods):
        trend = moving_mean(whole, round(period))
        rest = np.where(np.isfinite(y), y, np.nan) - season - trend
        at = np.arange(n) + period * np.r_[-4:0, 1:5][:, None]
        others = np.sort(np.interp(at, np.arange(n), rest, np.nan, np.nan), axis=0)
        count = np.sum(~np.isnan(others), axis=0)
        middle = np.take_along_axis(others, np.array([(count - 1) // 2, count // 2]), axis=0)
        tied = (count == 2) & ~np.isnan(rest)
        season += np.where(tied, rest.clip(*middle), np.where(count > 1, middle.mean(axis=0), 0))
    return season

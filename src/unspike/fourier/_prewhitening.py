"""Finds the outliers of a stationary series, and the autoregression that whitens the rest."""

import numpy as np
import scipy  # whose parts load on first use, as the Fourier filters need none

from unspike._clean.method import clean
from unspike._core.arrays import Flags, Floats
from unspike._core.autoregression import Autoregression
from unspike._core.numerics import bridge, mad_sigma, unit_of
from unspike._kernels.toolbox.forecasting import burg

_HIGHEST_ORDER, _SAMPLES_A_TERM = 24, 10
_ROUNDS = 20  # of refitting and judging again, by when the model has forgotten its start
_DRAWS = 4  # of the unknown samples, whose periodograms are averaged
_ROUNDING = 1e-12  # of the series' size; with less noise there is nothing to judge by
_LIMITS = 2.5, 5  # standard errors, between which the threshold lies
# Times the outliers that `clean` found. It knows events, such as rain, that a Gaussian model would
# go on taking for outliers.
_MORE = 1.25
_REACH = 4  # samples on each side, that one outlier makes look bad


def without_outliers(y: Floats, threads: int | None) -> tuple[Floats, Autoregression, float]:
    """Copies of the series, each with one draw of the true values at the outliers and the gaps; the
    model that they were drawn from; and the unit of both.

    A repair at its mean would be too smooth, and would hide some of the power. Drawing it and
    refitting in turn is the stochastic EM algorithm.
    """
    cleaned = clean(y, period=None, dead="keep", threads=threads)
    unit = unit_of(cleaned.values)
    current = bridge(cleaned.values / unit)
    with np.errstate(over="ignore"):
        z = y / unit
    missing = ~np.isfinite(z)
    unknown = missing | cleaned.changed
    most = int(missing.sum() + _MORE * np.sum(unknown & ~missing))
    rng = np.random.default_rng(0)
    model = _fitted(current)
    for _ in range(_ROUNDS):
        if model.noise < _ROUNDING:
            break
        unknown = missing | _outliers(z, unknown, model, most)
        current = _drawn(z, unknown, model, rng)
        model = _fitted(current)
        if not unknown.any():
            break
    draws = [_drawn(z, unknown, model, rng) for _ in range(_DRAWS)] if unknown.any() else [current]
    return np.array(draws), model, unit


def _fitted(y: Floats) -> Autoregression:
    mean, spread = y.mean(), y.std()
    highest = min(_HIGHEST_ORDER, len(y) // _SAMPLES_A_TERM)
    taps, variance = burg((y - mean) / (spread or 1), highest)
    return Autoregression(-taps[1:], spread * np.sqrt(variance), mean)


def _drawn(y: Floats, unknown: Flags, model: Autoregression, rng: np.random.Generator) -> Floats:
    shocks = rng.normal(0, model.noise, len(y))
    draw = scipy.signal.lfilter([1], np.r_[1, -model.coefficients], shocks)
    rest = model.interpolate(np.where(unknown, 0, y - draw), unknown)[0]
    return np.where(unknown, rest + draw, y)


def _outliers(y: Floats, unknown: Flags, model: Autoregression, most: int) -> Flags:
    """Those that were unknown and still do not fit; and, up to `most` in all, the worst misfit in
    each neighbourhood."""
    means, sigma = model.interpolate(np.where(unknown, 0, y), unknown, errors=True)
    taps = np.r_[1, -model.coefficients]
    error = model.noise / np.sqrt(taps @ taps)  # of a sample, given all the others
    innovations = np.r_[model.innovations(means), np.zeros(len(taps) - 1)]
    scores = abs(np.correlate(innovations, taps, "valid")) / (taps @ taps * error)
    is_worst = scores == scipy.ndimage.maximum_filter1d(scores, 2 * _REACH + 1)
    limit = _threshold((y - means)[unknown & np.isfinite(y)] / error, len(y))
    found = unknown & ~(abs(y - means) <= limit * sigma)
    new = np.flatnonzero(~unknown & is_worst & (scores > limit))
    found[new[np.argsort(-scores[new])[: max(most - int(found.sum()), 0)]]] = True
    return found


def _threshold(sizes: Floats, length: int) -> float:
    """The score at which an outlier, as common and as large as those found, is the likelier."""
    if not len(sizes):
        return _LIMITS[1]
    with np.errstate(over="ignore"):
        odds = (length / len(sizes) - 1) * mad_sigma(sizes)
    return float(np.clip(np.sqrt(2 * np.log(max(odds, 1))), *_LIMITS))

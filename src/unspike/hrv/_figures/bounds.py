"""A figure's 95% range, from its values in the versions."""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from unspike._core.arrays import Floats
from unspike.hrv._figures.names import EXTENDED_LABELS, LABELS, SIGNED

_LEVEL = 0.95
# The versions know nothing of a fault that passed in no doubt, or of a rare event that a fault hid.
# With these allowances the bounds hold nine times in ten, or more, in benchmarks/figure_scores.py.
# Powers need less, because their draws already vary widely.
_ALLOWANCE = 2.05
_POWER_ALLOWANCE = 1.53
_WIDEST_LOG_RATIO = 100  # far past any meaning; it only keeps a bound finite


@cache
def t_quantile(freedom: int) -> float:
    """What Student's t stays within at `_LEVEL`, by bisection on its finite series.

    SciPy has it, but takes longer to import than a short recording takes to measure.
    """
    low = 0.0
    high = math.pi / 2
    odd = freedom % 2
    while low < (angle := (low + high) / 2) < high:
        term = math.sin(angle) * math.cos(angle) ** odd
        total = angle * odd
        for k in range(odd + 1, freedom, 2):
            total = total + term
            term = term * math.cos(angle) ** 2 * k / (k + 1)
        low, high = (angle, high) if total * (2 / math.pi) ** odd < _LEVEL else (low, angle)
    return math.sqrt(freedom) * math.tan(angle)


def mean_of_versions(values: Floats) -> Floats:
    """Over the last axis, without NaN. It is exactly their value if they all agree."""
    if values.shape[-1] == 1:
        return values[..., 0]
    return values[..., 0] + np.nansum(values - values[..., :1], axis=-1) / _count(values)


def _count(values: Floats) -> Floats:
    return np.sum(~np.isnan(values), axis=-1)


def bounds(
    names: Sequence[str], estimates: Floats, draws: Floats, shifts: Floats | None
) -> tuple[Floats, Floats]:
    """Where one more version would fall, as the true beats do, widened to hold the estimate and
    for what other verdicts would make of it.

    `estimates` has a row a figure and a column a stretch, and `draws` adds an axis of versions.
    `shifts` adds one of the changes that other verdicts would make, or NaN.
    """
    if draws.shape[2] == 1 and shifts is None:
        return estimates, estimates
    units = np.array([[(LABELS.get(name) or EXTENDED_LABELS[name])[1]] for name in names])
    low = high = estimates
    if draws.shape[2] > 1:
        low, high = _range_of_draws(units, estimates, draws)
    if shifts is not None:
        # The two doubts are independent, so they add as variances do.
        low = estimates - np.hypot(estimates - low, np.fmin.reduce(shifts, axis=2, initial=0))
        high = estimates + np.hypot(high - estimates, np.fmax.reduce(shifts, axis=2, initial=0))
    low = np.maximum(low, [[-np.inf if name in SIGNED else 0] for name in names])
    shares = np.isin(units, ("%", "n.u.")) & [[name not in SIGNED] for name in names]
    high = np.minimum(high, np.where(shares, 100, np.inf))
    return np.fmin(low, estimates), np.fmax(high, estimates)


def _range_of_draws(
    units: NDArray[np.str_], estimates: Floats, draws: Floats
) -> tuple[Floats, Floats]:
    # A power errs by a factor.
    by_factor = (units == "ms²") & (estimates > 0) & ~(draws <= 0).any(axis=2)
    draws = draws.copy()
    draws[by_factor] = np.log(draws[by_factor] / estimates[by_factor][:, None])
    count = _count(draws)
    centre = mean_of_versions(draws)
    spread = np.sqrt(np.nansum((draws - centre[..., None]) ** 2, axis=2) / (count - 1))
    quantiles = np.zeros(draws.shape[2] + 1)
    for number in np.flatnonzero(np.bincount(count.ravel())[2:]).tolist():
        quantiles[number + 2] = t_quantile(number + 1)
    allowances = np.where(by_factor, _POWER_ALLOWANCE, _ALLOWANCE)
    reach = quantiles[count.astype(int)] * spread * allowances
    ends = centre + np.multiply.outer([-1, 1], reach * np.sqrt(1 + 1 / count))
    low, high = np.where(by_factor, estimates * np.exp(ends.clip(max=_WIDEST_LOG_RATIO)), ends)
    return np.fmin(low, estimates), np.fmax(high, estimates)

"""Twins of the toolbox's sequential loops."""

import numpy as np
from scipy.linalg import toeplitz

from unspike._core.arrays import Flags, Floats


def levinson_durbin(autocovariance: Floats) -> tuple[Floats, Floats]:
    """The Yule-Walker coefficients of the highest order, and every order's innovation variance."""
    coefficients: Floats = np.empty(0)
    variances = [autocovariance[0]]
    for order in range(1, len(autocovariance)):
        lagged = autocovariance[1 : order + 1]
        coefficients = np.linalg.solve(toeplitz(autocovariance[:order]), lagged)
        variances.append(autocovariance[0] - coefficients @ lagged)
    return coefficients, np.array(variances)


def interpolate_ar(
    centred: Floats, unknown: Flags, autocovariance: Floats
) -> tuple[Floats, Floats]:
    """Ordinary kriging: the filled series, and the variance of each unknown sample."""
    covariance, known = toeplitz(autocovariance), ~unknown
    across = covariance[np.ix_(known, unknown)]
    weights = np.linalg.solve(covariance[np.ix_(known, known)], across)
    filled = centred.copy()
    filled[unknown] = centred[known] @ weights
    return filled, autocovariance[0] - np.sum(weights * across, axis=0)


def running_median(y: Floats, half: int) -> tuple[Floats, Floats]:
    """The median and the median absolute deviation of the finite samples in each window."""
    median, deviation = np.full(len(y), np.nan), np.full(len(y), np.nan)
    for i in range(len(y)):
        begin = max(0, min(i - half, len(y) - 2 * half - 1))
        window = y[begin : begin + 2 * half + 1]
        window = window[np.isfinite(window)]
        if len(window):
            median[i] = np.median(window)
            deviation[i] = np.median(abs(window - median[i]))
    return median, deviation


def exponential_smoothing(y: Floats, alpha: float) -> tuple[Floats, Floats]:
    """The smoothed series, and the share of the noise variance that is left in it."""
    level, share = np.full(len(y), np.nan), np.full(len(y), np.nan)
    for i, value in enumerate(y):
        if i == 0 or np.isnan(level[i - 1]):
            level[i], share[i] = value, np.nan if np.isnan(value) else 1
        elif np.isnan(value):
            level[i], share[i] = level[i - 1], share[i - 1]
        else:
            level[i] = alpha * value + (1 - alpha) * level[i - 1]
            share[i] = alpha**2 + (1 - alpha) ** 2 * share[i - 1]
    return level, share


def minimax_predictions(y: Floats, autocovariance: Floats, thresholds: Floats) -> Floats:
    """Kazakos's equations 21 to 23, literally: the prediction after each of y's samples.

    `autocovariance` reaches lag len(y), and thresholds[j - 1] is lambda for j samples.
    """
    m = len(thresholds)

    def linear(count: int) -> Floats:
        return levinson_durbin(autocovariance[: count + 1])[0][::-1]

    def g(block: Floats) -> float:
        size = np.sqrt(block @ np.linalg.solve(toeplitz(autocovariance[: len(block)]), block))
        return float(linear(len(block)) @ block) * min(
            1, thresholds[len(block) - 1] / max(size, 1e-300)
        )

    blocks = [y[max(0, j - m) : j] for j in range(1, len(y) + 1)]
    clipped = np.array([(g(b) - g(np.r_[b[:-1], 0])) / linear(len(b))[-1] for b in blocks])
    return np.array([g(y[:n]) if n <= m else linear(n) @ clipped[:n] for n in range(1, len(y) + 1)])

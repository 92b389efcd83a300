"""Reference implementations of the toolbox's sequential loops."""

import numpy as np
from numpy.typing import NDArray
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
    covariance = toeplitz(autocovariance)
    known = ~unknown
    across = covariance[np.ix_(known, unknown)]
    weights = np.linalg.solve(covariance[np.ix_(known, known)], across)
    filled = centred.copy()
    filled[unknown] = centred[known] @ weights
    return filled, autocovariance[0] - np.sum(weights * across, axis=0)


def running_median(y: Floats, half: int) -> tuple[Floats, Floats]:
    """The median and the median absolute deviation of the finite samples in each window."""
    median = np.full(len(y), np.nan)
    deviation = np.full(len(y), np.nan)
    for i in range(len(y)):
        begin = max(0, min(i - half, len(y) - 2 * half - 1))
        window = y[begin : begin + 2 * half + 1]
        window = window[np.isfinite(window)]
        if len(window):
            median[i] = np.median(window)
            deviation[i] = np.median(abs(window - median[i]))
    return median, deviation


def running_mean(y: Floats, half: int) -> Floats:
    windows = (y[max(i - half, 0) : i + half + 1] for i in range(len(y)))
    return np.array([np.nan if np.isnan(w).all() else np.nanmean(w) for w in windows])


def exponential_smoothing(y: Floats, alpha: float) -> Floats:
    """The smoothed series, and its error variance for unit noise and for unit steps."""
    out = np.full((3, len(y)), np.nan)
    weights = np.zeros(len(y))
    for i in range(len(y)):
        if not np.isnan(y[i]):
            newest = alpha if weights.any() else 1
            weights = (1 - newest) * weights + newest * (np.arange(len(y)) == i)
        if weights.any():
            behind = np.cumsum(weights[:i])
            out[:, i] = weights @ np.nan_to_num(y), weights @ weights, behind @ behind
    return out


def window_statistics(y: Floats, starts: NDArray, stops: NDArray) -> Floats:
    """The medians of the finite samples in each window, and their median absolute deviations."""
    out = np.full((2, len(y)), np.nan)
    for i, (start, stop) in enumerate(zip(starts, stops, strict=True)):
        if len(held := y[start:stop][np.isfinite(y[start:stop])]):
            out[:, i] = np.median(held), np.median(abs(held - np.median(held)))
    return out


def time_bounds(times: NDArray, before: int, after: int, is_centred: bool) -> NDArray:
    stops = times.searchsorted(times + after, "right") if is_centred else 1 + np.arange(len(times))
    return np.array([times.searchsorted(times - before, "right"), stops])


def kalman_predictions(y: Floats, autocovariance: Floats, threshold: float) -> Floats:
    """The prediction after each sample, for the autoregression that has these lags."""
    coefficients, variances = levinson_durbin(autocovariance)
    order = len(coefficients)
    predictions = []
    advance = np.vstack([coefficients, np.eye(order)[:-1]])
    first = np.eye(order)[0]
    state = np.zeros(order)
    doubt = toeplitz(autocovariance[:-1])
    for value in y:
        if np.isfinite(value):
            error = value - state[0]
            weight = 1 / max(1, error**2 / doubt[0, 0] / threshold**2) ** 2
            gain = weight * doubt[0] / doubt[0, 0]
            state = state + gain * error
            doubt = doubt - np.outer(gain, doubt[0])
        state = advance @ state
        doubt = advance @ doubt @ advance.T + variances[-1] * np.outer(first, first)
        predictions.append(state[0])
    return np.array(predictions)


def minimax_predictions(y: Floats, autocovariance: Floats, thresholds: Floats) -> Floats:
    """Kazakos's equations 21 to 23, with a bounded divisor: the prediction after each sample.

    `autocovariance` reaches lag len(y), and thresholds[j - 1] is lambda for j samples.
    """
    m = len(thresholds)

    def linear(count: int) -> Floats:
        return levinson_durbin(autocovariance[: count + 1])[0][::-1]

    def shrinkage(block: Floats) -> float:
        size = np.sqrt(block @ np.linalg.solve(toeplitz(autocovariance[: len(block)]), block))
        return float(min(1, thresholds[len(block) - 1] / max(size, 1e-300)))

    def g(block: Floats) -> float:
        return float(linear(len(block)) @ block) * shrinkage(block)

    def clip(block: Floats) -> float:
        newest = linear(len(block))[-1]
        own = block[-1] * shrinkage(block)
        older = max(np.linalg.norm(linear(size)[:-1]) for size in (len(block), len(y)))
        literal = (g(block) - g(np.r_[block[:-1], 0])) / newest
        return float(own + (literal - own) * min(1, newest**2 / max(older**2, 1e-300)))

    clipped = np.array([clip(y[max(0, j - m) : j]) for j in range(1, len(y) + 1)])
    return np.array([g(y[:n]) if n <= m else linear(n) @ clipped[:n] for n in range(1, len(y) + 1)])

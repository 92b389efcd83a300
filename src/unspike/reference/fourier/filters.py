"""The four Fourier algorithms, as Cady (2005) states them in chapters 3 to 6."""

from typing import Any

import numpy as np
from scipy.linalg import toeplitz

from unspike._core.arrays import Flags, Floats, median
from unspike._core.spectral_windows import DEFAULT_WINDOW, LAG_WINDOWS, candidates
from unspike.fourier._segments import prime_at_most


def repeated_median(y: Floats, k: int) -> tuple[float, float]:
    """The cosine and sine coefficients at frequency k / n, from every pair of samples."""
    n = len(y)
    angle = 2 * np.pi * (k * np.arange(n) % n) / n
    cos = np.cos(angle)
    sin = np.sin(angle)
    pairs = ~np.eye(n, dtype=bool)
    determinant = (np.outer(cos, sin) - np.outer(sin, cos))[pairs]
    a = (np.outer(y, sin) - np.outer(sin, y))[pairs] / determinant
    b = (np.outer(cos, y) - np.outer(y, cos))[pairs] / determinant
    rows = np.median(np.reshape([a, b], (2, n, n - 1)), axis=2)
    return float(np.median(rows[0])), float(np.median(rows[1]))


def biweight_fit(
    y: Floats,
    design: Floats,
    start: Any,
    tuning: float = 6.0,
    max_iterations: int = 60,
    tolerance: float = 1e-8,
) -> Floats:
    """Iteratively reweighted least squares (section 9.3.4)."""
    theta = np.array(start, float)
    for _ in range(max_iterations):
        residual = y - design @ theta
        scale = median(abs(residual))
        if scale == 0:
            break
        weighted = design.T * (1 - np.minimum(abs(residual) / (tuning * scale), 1) ** 2) ** 2
        step = np.linalg.solve(weighted @ design, weighted @ residual)
        theta += step
        if abs(step).max() <= tolerance * scale:
            break
    return theta


def smooth_periodogram(y: Floats, window: str = DEFAULT_WINDOW) -> tuple[int, Floats]:
    """The width that minimises AIC_C, and the smoothed power at the positive frequencies."""
    n = len(y)
    power = abs(np.fft.fft(y)) ** 2 / n
    power[0] = power[1]
    raw = power[1 : n // 2 + 1]
    fits = []
    for width, weights in candidates(n, window):
        fit = np.array([np.roll(weights, k) @ power for k in range(1, n // 2 + 1)])
        fit = np.maximum(fit, 1e-12 * raw.mean() + 1e-300)
        count = n * weights[0]
        penalty = 2 * count + 2 * count * (count + 1) / (n - count - 1)
        fits.append((2 * np.sum(np.log(fit) + raw / fit) + penalty, width, fit))
    return min(fits, key=lambda fit: fit[0])[1:]


def fourier_filter(
    y: Floats,
    biweight: bool,
    sweeps: int = 2,
    start: str = "repeated_median",
    window: str = DEFAULT_WINDOW,
    **iteration: Any,
) -> Floats:
    """Algorithms 1 and 2, subtracting each sinusoid as soon as it is fitted."""
    n = prime_at_most(len(y))
    total = np.zeros(len(y))
    count = np.zeros(len(y))
    for begin in {0, len(y) - n}:
        segment = y[begin : begin + n]
        fitted = np.full(n, np.median(segment))
        power = smooth_periodogram(segment - fitted, window)[1]
        order = 1 + np.argsort(-np.floor(1e9 * (power / power.max()) + 0.5), kind="stable")
        for k in np.tile(order, sweeps):
            level = np.array([median(segment - fitted)])
            if biweight:
                level = biweight_fit(segment - fitted, np.ones((n, 1)), level, **iteration)
            fitted += level
            angle = 2 * np.pi * (k * np.arange(n) % n) / n
            design = np.c_[np.cos(angle), np.sin(angle)]
            residual = segment - fitted
            if start == "least_squares":
                theta = 2 * residual @ design / n
            else:
                theta = np.array(repeated_median(residual, k))
            fitted += design @ (
                biweight_fit(residual, design, theta, **iteration) if biweight else theta
            )
        total[begin : begin + n] += fitted
        count[begin : begin + n] += 1
    return total / count


def interpolate(z: Floats, covariance: Floats, flagged: Flags) -> tuple[Floats, Floats]:
    """Every sample's estimate and its variance, by the Lagrange form of section 5.2.2."""
    inverse = np.linalg.inv(covariance)
    n = len(z)
    estimate = np.empty(n)
    variance = np.empty(n)
    for i in range(n):
        held = np.flatnonzero(flagged | (np.arange(n) == i))
        constraints = np.eye(n)[held]
        targets = -1.0 * (held == i)
        across = inverse @ constraints.T
        weights = across @ np.linalg.solve(constraints @ across, targets)
        variance[i] = weights @ covariance @ weights
        weights[held] = 0
        estimate[i] = weights @ z
    return estimate, variance


def fourier_cleaner(y: Floats, filtered: Floats) -> tuple[Floats, Floats, Floats]:
    """Algorithm 3 with default constants: the cleaned series, estimates and their errors."""
    n = len(y)
    residual = y - filtered
    centred = filtered - filtered.mean()
    if np.ptp(filtered) == 0:
        return filtered, filtered, np.zeros(n)
    flagged = abs(residual) > 4 * np.median(abs(residual - np.median(residual)))
    taper = LAG_WINDOWS["bartlett_priestley"](np.arange(n) / smooth_periodogram(centred)[0])
    covariance = toeplitz(taper * np.correlate(centred, centred, "full")[n - 1 :] / n)
    estimate, variance = interpolate(y - filtered.mean(), covariance, flagged)
    expected = estimate + filtered.mean()
    sigma = np.sqrt(variance)
    share = np.clip((5 - abs(y - expected) / sigma) / (5 - 3), 0, 1)
    return share * y + (1 - share) * expected, expected, sigma

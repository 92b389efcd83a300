"""Fits of one series to a set of terms, and robust slopes from every pair of its samples."""

import numpy as np

from unspike._core.arrays import Floats


def _weighted(y: Floats, design: Floats, roots: Floats) -> Floats:
    return np.linalg.lstsq(design * roots[:, None], y * roots, rcond=None)[0]


def regress(y: Floats, terms: Floats, robust: bool) -> Floats:
    """The coefficients. A robust fit is the biweight's, from least absolute deviations."""
    y, design = y[~np.isnan(y)], terms.T[~np.isnan(y)]
    coefficients = _weighted(y, design, np.ones(len(y)))
    for is_biweight, tolerance in ((False, 1e-2), (True, 1e-7)) if robust else ():
        for _ in range(60):
            sizes = abs(y - design @ coefficients)
            scale = 1.482602218505602 * np.median(sizes)
            if is_biweight:
                roots = (1 - (sizes / (4.685 * scale)) ** 2).clip(0)
            else:
                roots = np.sqrt(0.05 * scale / np.maximum(sizes, 0.05 * scale))
            previous, coefficients = coefficients, _weighted(y, design, roots)
            if abs(coefficients - previous).max() <= tolerance * scale:
                break
    return coefficients


def nested_squares(y: Floats, terms: Floats, roots: Floats) -> tuple[Floats, float]:
    """Sums of squared weighted residuals with ever more terms, and the last fit's sum at lag 1."""
    known = ~np.isnan(y)
    y, design, roots = y[known], terms.T[known], roots[known]
    rests = [y * roots] + [
        roots * (y - design[:, :k] @ _weighted(y, design[:, :k], roots))
        for k in range(1, len(terms) + 1)
    ]
    return np.sum(np.square(rests), axis=1), float(rests[-1][1:] @ rests[-1][:-1])


def _pairwise_slopes(y: Floats, times: Floats) -> Floats:
    y, times = y[~np.isnan(y)], times[~np.isnan(y)]
    apart = times[:, None] - times
    return (y[:, None] - y) / np.where(apart == 0, np.nan, apart)


def siegel_slope(y: Floats, times: Floats) -> float:
    return float(np.median(np.nanmedian(_pairwise_slopes(y, times), axis=1)))


def theil_sen_slope(y: Floats, times: Floats) -> float:
    return float(np.nanmedian(_pairwise_slopes(y, times)))

"""Trends and seasons that are fitted as sums of terms."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from unspike._core.arrays import Axis, Floats, batch
from unspike._core.checks import integer, number
from unspike._core.errors import ArgumentError
from unspike._core.periods import find_periods, sharpened
from unspike._core.results import Detrended
from unspike._core.rowwise import Fit, bridge, detrended, mad_sigma
from unspike._core.series_method import series_method

_HIGHEST_AUTOMATIC = 6
_MAX_DESIGN = 200_000_000  # entries


def _regress(design: Floats, y: Floats, robust: bool) -> tuple[Floats, Floats]:
    """The coefficients and each sample's weight."""
    weights = np.ones(len(y))
    theta = np.linalg.lstsq(design, y, rcond=None)[0]
    # Least absolute deviations come first, since the biweight needs a start clear of outliers.
    stages = ("absolute", "biweight") if robust else ()
    for stage in stages:
        biweight = stage == "biweight"
        for _ in range(60):
            residual = abs(y - design @ theta)
            scale = max(mad_sigma(residual), 1e-300)
            if biweight:
                weights = (1 - (np.minimum(residual, 4.685 * scale) / (4.685 * scale)) ** 2) ** 2
            else:
                weights = 0.05 * scale / np.maximum(residual, 0.05 * scale)
            weighted = design.T * weights
            previous = theta
            theta = np.linalg.lstsq(weighted @ design, weighted @ y, rcond=None)[0]
            if (
                abs(theta - previous).max()
                <= (1e-7 if biweight else 1e-2) * scale + 1e-15 * abs(theta).max()
            ):
                break
    return theta, weights


def _best_count(
    design: Callable[[int], Floats], counts: Iterable[int], y: Floats, weights: Floats
) -> int:
    """The count that minimises BIC, with the sample size cut for the residuals' correlation."""
    root = np.sqrt(weights)
    fits: list[tuple[int, int, Any]] = []
    for count in counts:
        columns = design(count) * root[:, None]
        if not fits or columns.shape[1] < len(y) / 2:
            residual = root * y - columns @ np.linalg.lstsq(columns, root * y, rcond=None)[0]
            fits.append(
                (count, columns.shape[1], residual @ residual + 1e-24 * (weights @ y**2) + 1e-300)
            )
    correlation = np.clip(residual[1:] @ residual[:-1] / fits[-1][2], 0, 1)
    size: float = max(len(y) * (1 - correlation) / (1 + correlation), min(len(y), 20))
    return min(fits, key=lambda fit: size * np.log(fit[2]) + fit[1] * np.log(size))[0]


def _powers(n: int, degree: int) -> Floats:
    return np.polynomial.legendre.legvander(np.linspace(-1, 1, n), degree)


def _waves(n: int, periods: Sequence[float], harmonics: int) -> Floats:
    # Keyed by a rounded copy, so that a harmonic that two periods share counts once.
    frequencies = {
        round(k / p, 12): k / p for p in periods for k in range(1, harmonics + 1) if 2 * k <= p
    }.values()
    if 2 * len(frequencies) * n > _MAX_DESIGN:
        raise ValueError(
            f"samples times terms exceeds the limit of {_MAX_DESIGN:,}: use fewer harmonics"
        )
    angles = 2 * np.pi * np.outer(np.arange(n), sorted(frequencies))
    return np.c_[np.cos(angles), np.sin(angles[:, : sum(f < 0.5 for f in frequencies)])]


def _fit(
    row: Floats, degree: int | None, periods: Sequence[float], harmonics: int | None, robust: bool
) -> Fit:
    n = len(row)
    known = ~np.isnan(row)
    y = row[known]
    most = min(_HIGHEST_AUTOMATIC, max(len(y) // 4, 1), len(y) - 1)
    powers = _powers(
        n, most if degree is None else integer("degree", degree, 0, min(20, len(y) - 1))
    )
    if harmonics is not None:
        integer("harmonics", harmonics, 1, 200)
    waves = _waves(n, periods, harmonics or 1)
    if degree is None or (periods and harmonics is None):
        weights = _regress(np.c_[powers, waves][known], y, robust)[1]
        if periods and harmonics is None:
            counts = range(1, min(10, int(max(periods) // 2)) + 1)
            harmonics = _best_count(
                lambda k: np.c_[powers, _waves(n, periods, k)][known], counts, y, weights
            )
            waves = _waves(n, periods, harmonics)
        if degree is None:
            degree = _best_count(
                lambda d: np.c_[powers[:, : d + 1], waves][known], range(most + 1), y, weights
            )
    design = np.c_[powers[:, : degree + 1], waves]
    if design.shape[1] > len(y):
        raise ArgumentError(
            "y",
            f"has {len(y)} known samples, too few for {design.shape[1]} terms",
            "ask for a lower degree, or fewer harmonics",
        )
    theta = _regress(design[known], y, robust)[0]
    if not periods:
        return Fit(design @ theta, {"degree": degree, "robust": robust})
    used = {"degree": degree, "period": list(periods), "harmonics": harmonics, "robust": robust}
    return Fit(design @ theta, used, waves @ theta[degree + 1 :])


@series_method
def polynomial(
    y: ArrayLike, *, degree: int | None = None, robust: bool = False, axis: Axis = None
) -> Detrended:
    """Remove a polynomial trend.

    Parameters
    ----------
    y, axis
        The series, in which NaN is missing; and for several, the axis along which each runs.
    degree
        Up to 20. By default, the degree up to 6 that minimises BIC, allowing for correlated noise.
    robust
        Fit by the biweight, from a least-absolute-deviations start, and not by least squares.

    Returns
    -------
    Detrended
        Its `values` are the series less its `trend`.

    Examples
    --------
    >>> y = 3.0 * np.arange(20)
    >>> y[7] += 100
    >>> round(float(unspike.detrend.polynomial(y, degree=1, robust=True).values[7]), 6)
    100.0
    """
    series = batch(y, axis, shortest=2, allow="missing")
    return detrended(series, lambda row, _: _fit(row, degree, (), None, robust))


@series_method
def seasonal(
    y: ArrayLike,
    *,
    period: float | Sequence[float] | None = None,
    harmonics: int | None = None,
    degree: int | None = None,
    robust: bool = False,
    axis: Axis = None,
) -> Detrended:
    """Remove a polynomial trend and a season, fitted together.

    Parameters
    ----------
    y, axis
        The series, in which NaN is missing; and for several, the axis along which each runs.
    period
        In samples; it need not be whole, and there may be several. By default, the clearest
        cycle that repeats at least three times; or none, if no cycle stands clear of the spectrum
        around it, or there are fewer than 24 samples.
    harmonics
        Sinusoids for each period. By default, the number up to 10 that minimises BIC.
    degree, robust
        As for `polynomial`.

    Returns
    -------
    Detrended
        Its `values` are the series less its `trend`.

    Examples
    --------
    >>> t = np.arange(240)
    >>> result = unspike.detrend.seasonal(0.1 * t + np.sin(2 * np.pi * t / 12))
    >>> round(result.settings["period"][0], 2)
    12.0
    """
    series = batch(y, axis, shortest=8, allow="missing")
    given = None if period is None else [number("period", p, 2) for p in np.ravel(period).tolist()]
    if given == []:
        raise ArgumentError("period", "must hold at least one value")

    def method(row: Floats, _: float) -> Fit:
        if periods := given or [sharpened(bridge(row), p) for p in find_periods(row)[:1]]:
            return _fit(row, degree, periods, harmonics, robust)
        trend = _fit(row, degree, [], None, robust)
        return Fit(
            trend.estimate, {**trend.settings, "period": [], "harmonics": 0}, np.zeros(len(row))
        )

    return detrended(series, method)

"""Trends and seasons that are fitted as sums of terms."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import unspike._kernels.toolbox.regression as regression
from unspike._core.arrays import Axis, Floats, Indices, batch
from unspike._core.checks import integer, number
from unspike._core.errors import ArgumentError
from unspike._core.numerics import bridge
from unspike._core.periods import periods_of_rows, sharpened
from unspike._core.results import Detrended
from unspike._core.rowwise import Fit, PerRow, detrended, groups
from unspike._core.series_method import series_method
from unspike._core.threads import over_rows

_HIGHEST_DEGREE, _HIGHEST_AUTOMATIC = 20, 6
_MOST_HARMONICS, _MOST_AUTOMATIC = 200, 10
_MAX_DESIGN = 200_000_000  # entries
_ROBUST_ITERATIONS = 25  # about, for the estimate of a fit's time


def _powers(n: int, degree: int) -> Floats:
    regression.gram_polynomials(terms := np.empty((degree + 1, n)))
    return terms


def _waves(n: int, periods: Sequence[float], harmonics: int) -> tuple[Floats, list[int]]:
    """A row for each cosine and sine; and how many of them are needed for 0, 1, 2... harmonics."""
    # Keyed by a rounded copy, so that a harmonic that two periods share counts once.
    frequencies: dict[float, float] = {}
    counts = [0]
    for k in range(1, harmonics + 1):
        frequencies |= {round(k / p, 12): k / p for p in periods if 2 * k <= p}
        counts.append(sum(1 + (f < 0.5) for f in frequencies.values()))
    if counts[-1] * n > _MAX_DESIGN:
        raise ValueError(
            f"samples times terms exceeds the limit of {_MAX_DESIGN:,}: use fewer harmonics"
        )
    terms = np.empty((counts[-1], n))
    rows, angles = iter(terms), 2 * np.pi * np.arange(n) if periods else 0
    for frequency in frequencies.values():
        for wave in (np.cos, np.sin)[: 1 + (frequency < 0.5)]:
            wave(angles * frequency, out=next(rows))
    return terms, counts


def _regress(rows: Floats, terms: Floats, robust: bool, roots: Floats | None = None) -> Floats:
    """Each row's coefficients. `roots` gets the square roots of the samples' weights."""
    coefficients = np.empty((len(rows), len(terms)))
    over_rows(
        lambda *given: regression.Regression(terms).fit(*given),
        3e-10 * len(terms) ** 2 * (_ROBUST_ITERATIONS if robust else 1),
        *(rows, robust, coefficients, roots),
    )
    return coefficients


def _combine(coefficients: Floats, terms: Floats, out: Floats, at: Indices | slice) -> None:
    part = out[at] if isinstance(at, slice) else np.empty((len(at), out.shape[1]))
    regression.combine(np.ascontiguousarray(coefficients), terms, part)
    if not isinstance(at, slice):
        out[at] = part


def _least_bic(
    rows: Floats, roots: Floats | None, terms: Floats, sizes: Sequence[int], known: int
) -> Indices:
    """For each row, which of those numbers of leading terms minimises BIC.

    The sample size is cut for the correlation of the residuals.
    """
    sizes = [sizes[0], *(size for size in sizes[1:] if size < known / 2)]
    squares, lagged = np.empty((len(rows), sizes[-1] + 1)), np.empty(len(rows))
    over_rows(
        lambda *given: regression.Regression(terms[: sizes[-1]]).nested(*given),
        3e-10 * sizes[-1] ** 2,
        *(rows, roots, squares, lagged),
    )
    misfits = squares[:, sizes] + 1e-24 * squares[:, :1] + 1e-300
    correlation = (lagged[:, None] / misfits[:, -1:]).clip(0, 1)
    effective = np.maximum(known * (1 - correlation) / (1 + correlation), min(known, 20))
    return np.argmin(effective * np.log(misfits) + sizes * np.log(effective), axis=1)


class _Model:
    """A polynomial and any waves, of which the degree and the harmonics may be left to choose."""

    def __init__(
        self,
        n: int,
        degree: int | None,
        periods: Sequence[float],
        harmonics: int | None,
        robust: bool,
    ) -> None:
        self.degree, self.harmonics, self.robust = degree, harmonics if periods else 0, robust
        highest = _HIGHEST_AUTOMATIC if degree is None else degree
        most = min(_MOST_AUTOMATIC, int(max(periods, default=0) // 2))
        self.powers = _powers(n, min(highest, n - 1))
        self.waves, self.counts = _waves(n, periods, harmonics or most)

    def terms(self, degree: int, harmonics: int) -> Floats:
        powers, waves = self.powers[: degree + 1], self.waves[: self.counts[harmonics]]
        return np.concatenate([powers, waves]) if len(waves) else powers

    def fit(self, rows: Floats, is_finite: bool) -> Fit:
        n = rows.shape[1]
        knowns = np.full(len(rows), n) if is_finite else n - np.isnan(rows).sum(axis=1)
        if self.degree is not None:
            integer("degree", self.degree, 0, knowns.min() - 1)
        degrees, harmonics = np.empty((2, len(rows)), np.intp)
        degrees[:], harmonics[:] = self.degree or 0, self.harmonics or 0
        if self.degree is None or self.harmonics is None:
            for known, at in groups(knowns):
                degrees[at], harmonics[at] = self._choices(rows[at], known)
        sizes = degrees + 1 + np.array(self.counts)[harmonics]
        for row in np.flatnonzero(sizes > knowns)[:1]:
            raise ArgumentError(
                "y",
                f"has {knowns[row]} known samples, too few for {sizes[row]} terms",
                "ask for a lower degree, or fewer harmonics",
            )
        trend, season = np.empty_like(rows), np.empty_like(rows) if len(self.waves) else None
        for choice, at in groups(degrees * len(self.counts) + harmonics):
            degree, count = divmod(choice, len(self.counts))
            terms = self.terms(degree, count)
            coefficients = _regress(rows[at], terms, self.robust)
            _combine(coefficients, terms, trend, at)
            if season is not None:
                _combine(coefficients[:, degree + 1 :], terms[degree + 1 :], season, at)
        return Fit(trend, {"degree": degrees, "harmonics": harmonics}, season)

    def _choices(self, rows: Floats, known: int) -> tuple[Indices, Indices]:
        """The harmonics are chosen first, under the highest degree."""
        highest = min(_HIGHEST_AUTOMATIC, max(known // 4, 1), known - 1)
        degrees = np.full(len(rows), highest if self.degree is None else self.degree)
        harmonics = np.full(len(rows), 1 if self.harmonics is None else self.harmonics)
        roots = np.empty_like(rows) if self.robust else None
        if self.robust:
            _regress(rows, self.terms(degrees[0], harmonics[0]), True, roots)
        if self.harmonics is None:
            sizes = [degrees[0] + 1 + count for count in self.counts[1:]]
            harmonics += _least_bic(rows, roots, self.terms(degrees[0], -1), sizes, known)
        for count, at in groups(harmonics) if self.degree is None else ():
            waves = self.waves[: self.counts[count]]
            terms = np.concatenate([waves, self.powers[: highest + 1]])
            sizes = [*range(len(waves) + 1, len(terms) + 1)]
            own = None if roots is None else roots[at]
            degrees[at] = _least_bic(rows[at], own, terms, sizes, known)
        return degrees, harmonics


def _checked_degree(degree: int | None, n: int) -> int | None:
    return None if degree is None else integer("degree", degree, 0, min(_HIGHEST_DEGREE, n - 1))


@series_method
def polynomial(
    y: ArrayLike, *, degree: int | None = None, robust: bool = False, axis: Axis = None
) -> Detrended:
    """Remove a polynomial trend.

    Parameters
    ----------
    y : array_like
        The series. NaN is a missing sample.
    degree : int, optional
        The polynomial's degree, up to 20. By default, the degree up to 6 that minimises BIC,
        allowing for correlated noise.
    robust : bool, default False
        Fit by the biweight, from a least-absolute-deviations start, instead of by least squares.
    axis : int or str, optional
        For several series, the axis or dimension along which each runs.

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
    n = series.length
    degree = _checked_degree(degree, n)

    def method(rows: Floats, _: Any) -> Fit:
        if degree is not None and degree**2 <= n and series.is_finite and not robust:
            trend = np.empty_like(rows)
            over_rows(regression.project, 3e-10 * (degree + 1), rows, _powers(n, degree), trend)
            return Fit(trend, {"degree": degree, "robust": robust})
        fit: Any = _Model(n, degree, (), None, robust).fit(rows, series.is_finite)
        return Fit(fit.estimate, {"degree": fit.settings["degree"], "robust": robust})

    return detrended(series, method, scale_free=True)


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
    y : array_like
        The series. NaN is a missing sample.
    period : float or sequence of float, optional
        The season's length in samples, which need not be whole, or several lengths. By default, the
        clearest cycle that repeats at least three times. There is none if no cycle stands out from
        the spectrum around it, or if there are fewer than 24 samples.
    harmonics : int, optional
        The number of sinusoids for each period. By default, the number up to 10 that minimises BIC.
    degree : int, optional
        The polynomial's degree, up to 20. By default, the degree up to 6 that minimises BIC,
        allowing for correlated noise.
    robust : bool, default False
        Fit by the biweight, from a least-absolute-deviations start, instead of by least squares.
    axis : int or str, optional
        For several series, the axis or dimension along which each runs.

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

    n = series.length
    degree = _checked_degree(degree, n)
    if harmonics is not None:
        harmonics = integer("harmonics", harmonics, 1, _MOST_HARMONICS)

    def method(rows: Floats, _: Any) -> Fit:
        if given:
            fit: Any = _Model(n, degree, given, harmonics, robust).fit(rows, series.is_finite)
            used = {"degree": None, "period": given, **fit.settings, "robust": robust}
            return Fit(fit.estimate, used, fit.companion)
        found = np.nan_to_num(periods_of_rows(rows)[:, 0])
        for row in np.flatnonzero(found):
            found[row] = sharpened(bridge(rows[row]), found[row])
        trend, season = np.empty_like(rows), np.zeros_like(rows)
        degrees, counts = np.empty((2, len(rows)), np.intp)
        for own, at in groups(found):
            periods = [own] * (own > 0)
            fit = _Model(n, degree, periods, harmonics, robust).fit(rows[at], series.is_finite)
            trend[at], season[at] = fit.estimate, fit.companion if periods else 0
            degrees[at], counts[at] = fit.settings.values()
        listed = PerRow([own] * (own > 0) for own in found.tolist())
        used = {"degree": degrees, "period": listed, "harmonics": counts, "robust": robust}
        return Fit(trend, used, season)

    return detrended(series, method, scale_free=bool(given))

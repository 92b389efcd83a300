"""Fill gaps, marked by NaN.

Every function takes `y`, `max_gap` and `axis`, and returns a `Filled`. Runs of NaN longer than
`max_gap` stay NaN; by default all are filled. Known samples never change. Remove outliers first,
or use `unspike.clean`, which does both at once.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from unspike._core import autoregression
from unspike._core.arrays import Floats, batch, runs
from unspike._core.checks import integer, positive
from unspike._core.hankel import Trajectory, hankelise, signal_rank
from unspike._core.results import Filled
from unspike._core.rowwise import Fit, bridge, filled

__all__ = ["autoregressive", "constant", "cubic", "linear", "low_rank"]

_HIGHEST_RANK = 30


def constant(y: ArrayLike, *, max_gap: int | None = None, axis: int | None = None) -> Filled:
    """Fill each gap with the mean of the two samples that bound it, or the one at an end.

    Examples
    --------
    >>> unspike.fill.constant([1, np.nan, np.nan, 4]).values
    array([1. , 2.5, 2.5, 4. ])
    """

    def method(row: Floats, _: float) -> Fit:
        known = np.flatnonzero(~np.isnan(row))
        after = np.searchsorted(known, np.arange(len(row)))
        return Fit(
            (row[known[(after - 1).clip(0)]] + row[known[after.clip(0, len(known) - 1)]]) / 2
        )

    return filled(batch(y, axis, shortest=1, allow="missing"), max_gap, method)


def linear(y: ArrayLike, *, max_gap: int | None = None, axis: int | None = None) -> Filled:
    """Fill each gap with a straight line. A gap at an end repeats the nearest sample.

    Examples
    --------
    >>> unspike.fill.linear([1, np.nan, np.nan, 4, np.nan]).values
    array([1., 2., 3., 4., 4.])
    """
    series = batch(y, axis, shortest=1, allow="missing")
    return filled(series, max_gap, lambda row, _: Fit(bridge(row)))


def cubic(y: ArrayLike, *, max_gap: int | None = None, axis: int | None = None) -> Filled:
    """Fill gaps with the cubic spline through the known samples.

    A gap at an end repeats the nearest sample, since a cubic runs away past its data.

    Examples
    --------
    >>> unspike.fill.cubic([0, 1, np.nan, 27, 64]).values.round(9)
    array([ 0.,  1.,  8., 27., 64.])
    """

    def method(row: Floats, _: float) -> Fit:
        known = np.flatnonzero(~np.isnan(row))
        if len(known) < 2:
            return Fit(bridge(row))
        return Fit(CubicSpline(known, row[known])(np.arange(len(row)).clip(known[0], known[-1])))

    return filled(batch(y, axis, shortest=1, allow="missing"), max_gap, method)


def low_rank(
    y: ArrayLike,
    *,
    window: int | None = None,
    rank: int | None = None,
    adaptive: bool = False,
    max_iterations: int = 200,
    tolerance: float = 1e-5,
    max_gap: int | None = None,
    axis: int | None = None,
) -> Filled:
    """Fill gaps so that the trajectory matrix has low rank: for trends and steady oscillations.

    Parameters
    ----------
    window
        Rows of the matrix. Default: three times the longest gap to fill, at least 64, and at most
        half the length.
    rank
        By default, the singular values that stand clear of the noise, up to 30. They are those of
        the windows without gaps, if there are enough.
    adaptive
        Begin at a higher rank, up to 30 more, and lower it by one an iteration.
    max_iterations, tolerance
        Stop once no value moves by more than `tolerance` standard deviations of `y`.

    Notes
    -----
    Each iteration averages the matrix's antidiagonals, so that it stays a trajectory matrix and a
    long one is never formed. ``settings["converged"]`` says whether the values settled.

    References
    ----------
    Oudre (2023), Algorithm 1.

    Examples
    --------
    >>> y = np.sin(np.arange(200) / 3)
    >>> gappy = np.where(abs(np.arange(200) - 90) < 8, np.nan, y)
    >>> bool(abs(unspike.fill.low_rank(gappy, rank=2).values - y).max() < 0.01)
    True
    """
    series = batch(y, axis, shortest=4, allow="missing")
    n = series.length
    integer("max_iterations", max_iterations, 1)
    positive("tolerance", tolerance)

    def method(row: Floats, _: float) -> Fit:
        missing, current = np.isnan(row), bridge(row).copy()
        starts, stops = runs(missing)
        longest = min(int(np.max(stops - starts, initial=0)), n if max_gap is None else max_gap)
        rows = (
            min(max(3 * longest, 64), n // 2)
            if window is None
            else integer("window", window, 2, n - 1)
        )
        full = min(rows, n - rows + 1)
        kept = _clear_rank(row, rows) if rank is None else integer("rank", rank, 1, full)
        surplus = min(_HIGHEST_RANK, full - kept, max_iterations - 1) if adaptive else 0
        settled, done, spread = not missing.any(), 0, np.nanstd(row)
        while not settled and done < max_iterations:
            matrix, extra = Trajectory(current, rows), max(surplus - done, 0)
            count = min(kept + extra, full)
            left, values, right = matrix.decompose(count)
            estimate = hankelise(left * values[:, None], right)[missing]
            settled = (
                not extra and abs(estimate - current[missing]).max() <= tolerance * spread + 1e-14
            )
            current[missing], done = estimate, done + 1
        return Fit(
            current, {"window": rows, "rank": kept, "iterations": done, "converged": bool(settled)}
        )

    return filled(series, max_gap, method)


def _clear_rank(y: Floats, window: int) -> int:
    """A first guess at the gaps would add components of its own, so whole windows are preferred."""
    gaps = np.r_[0, np.cumsum(np.isnan(y))]
    whole = np.flatnonzero(gaps[window:] == gaps[:-window])
    if min(len(whole), window) >= 20:
        sample = np.random.default_rng(0).permutation(whole)[:200]
        values = np.linalg.svd(y[sample[:, None] + np.arange(window)], compute_uv=False)
        # Gavish and Donoho's threshold for an unknown noise level, with a margin for the overlap.
        return int(
            np.clip(
                np.sum(values > max(3.5 * np.median(values), 1e-7 * values[0])), 1, _HIGHEST_RANK
            )
        )
    matrix = Trajectory(bridge(y), window)
    most = max(1, min(_HIGHEST_RANK, window // 2, matrix.columns // 2))
    return signal_rank(matrix.y, window, matrix.decompose(most)[1])


def autoregressive(
    y: ArrayLike,
    *,
    order: int | None = None,
    max_iterations: int = 20,
    tolerance: float = 1e-3,
    max_gap: int | None = None,
    axis: int | None = None,
) -> Filled:
    """Fill gaps with their most likely values under an autoregression, with standard errors.

    Parameters
    ----------
    order
        Up to 256. By default, the order up to 40 that minimises AIC_C.
    max_iterations, tolerance
        Fitting and filling alternate until no value moves by more than `tolerance` standard
        deviations of `y`.

    Notes
    -----
    The system is banded, so time and memory are linear in the length. `sigma` takes the model as
    known. Missing samples times `order` may not exceed 100,000,000.

    References
    ----------
    Oudre (2023), Algorithm 2.

    Examples
    --------
    >>> y = unspike.study.autoregression(2000, [1.8, -0.98], seed=0)
    >>> y[500:520] = np.nan
    >>> result = unspike.fill.autoregressive(y)
    >>> int(result.changed.sum()), bool(result.sigma[510] > result.sigma[500] > 0)
    (20, True)
    """
    series = batch(y, axis, shortest=3, allow="missing")
    autoregression.check_order(order, series.length)
    integer("max_iterations", max_iterations, 1)
    positive("tolerance", tolerance)

    def method(row: Floats, _: float) -> Fit:
        missing, current, spread = np.isnan(row), bridge(row), np.nanstd(row)
        for done in range(1, max_iterations + 1):  # noqa: B007
            model = autoregression.fit(current, order, ~missing)
            previous, current = current, model.interpolate(row, missing)[0]
            if abs(current - previous).max() <= tolerance * spread:
                break
        used = {"order": len(model.coefficients), "noise": model.noise, "iterations": done}
        return Fit(current, used, model.interpolate(row, missing, errors=True)[1])

    return filled(series, max_gap, method)

"""Filling so that the trajectory matrix has low rank."""

import contextlib

import numpy as np
from numpy.typing import ArrayLike

from unspike._core.arrays import Axis, Flags, Floats, batch, runs
from unspike._core.checks import integer, positive
from unspike._core.completion import completed
from unspike._core.hankel import Trajectory, antidiagonal_lengths, hankelise
from unspike._core.numerics import bridge
from unspike._core.ranks import white_rank
from unspike._core.results import Filled
from unspike._core.rowwise import Fit, one_at_a_time
from unspike._core.series_method import series_method
from unspike.fill._filling import filled

_HIGHEST_RANK = 30
_PULL = 0.1  # of the share of the variance that the rank leaves out; more would flatten long gaps
_ROUNDS = 2  # the second takes the pull from the first one's misfit, which is 0 for an exact fit


@series_method
def low_rank(
    y: ArrayLike,
    *,
    window: int | None = None,
    rank: int | None = None,
    adaptive: bool = False,
    max_iterations: int = 200,
    tolerance: float = 1e-5,
    max_gap: int | None = None,
    circular: float | None = None,
    axis: Axis = None,
) -> Filled:
    """Fill gaps so that the trajectory matrix has low rank: for trends and steady oscillations.

    Parameters
    ----------
    y : array_like
        The series. NaN is a missing sample.
    window : int, optional
        The number of rows of the matrix. Default: three times the longest gap to fill, at least 64,
        and at most half the length.
    rank : int, optional
        The rank of the matrix. By default, the number of singular values that stand out from the
        noise, up to 30. They are those of the windows without gaps, if there are enough.
    adaptive : bool, default False
        Begin at a higher rank, up to 30 more, and lower it by one an iteration.
    max_iterations : int, default 200
        The most iterations.
    tolerance : float, default 1e-05
        Stop once no value moves by more than this many standard deviations of `y`.
    max_gap : int, optional
        Gaps of more samples than this stay NaN. By default, all are filled.
    circular : float, optional
        For angles, the size of the whole circle: 360 for degrees.
    axis : int or str, optional
        For several series, the axis or dimension along which each runs.

    Returns
    -------
    Filled
        Its `values` are the filled series.

    Notes
    -----
    Oudre's iteration, with the antidiagonals averaged, is a gradient step on the matrix's distance
    from low rank. L-BFGS reaches that minimum in far fewer steps. It starts from the autoregressive
    fill, and is drawn faintly back to it in proportion to the misfit, so that values which the
    rank leaves open stay plausible. ``settings["converged"]`` says whether it got there.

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
        missing = np.isnan(row)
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
        # A rank that the caller gave counts the level as one of its components.
        level = np.nanmean(row) if rank is None else 0.0
        spread = np.nanstd(row)
        current = bridge(row) - level
        done = 0
        settled = True
        if missing.any() and spread:
            current = (completed(row, noisy=False) if np.sum(~missing) > 3 else bridge(row)) - level
            for extra in range(surplus, 0, -1):
                current[missing] = _projected(current, rows, kept + extra)[0][missing]
            gaps = _Gaps(current / spread, missing, rows, kept)
            settled = gaps.settle(tolerance, max_iterations - surplus)
            current = gaps.series * spread
            done = surplus + gaps.iterations
        used = {"window": rows, "rank": kept, "iterations": done, "converged": settled}
        note = "The fill did not converge. Lower the rank, or use the autoregressive method."
        return Fit(current + level, used, notes=[] if settled else [note])

    return filled(series, max_gap, circular, one_at_a_time(method))


def _projected(y: Floats, window: int, rank: int) -> tuple[Floats, float]:
    """The series of the nearest matrix of this rank, and that matrix's sum of squares."""
    left, values, right = Trajectory(y, window).decompose(rank)
    return hankelise(left * values[:, None], right), float(values @ values)


class _Gaps:
    """Minimises the trajectory matrix's distance from low rank, over the missing samples."""

    def __init__(self, series: Floats, missing: Flags, window: int, rank: int) -> None:
        self.series = series
        self.missing = missing
        self.window = window
        self.rank = rank
        self.copies = antidiagonal_lengths(len(series), window)
        self.start = series[missing]
        self.iterations = 0
        self.misfit = 0.0
        self.move = np.inf

    def settle(self, tolerance: float, most: int) -> bool:
        from scipy import optimize  # slow to import

        root = np.sqrt(self.copies[self.missing])  # in this scale a plain iteration is a unit step
        self._cost(self.start * root, root, 0)
        for _ in range(_ROUNDS):
            if self.iterations >= most:
                break
            limits = {"maxfun": most - self.iterations, "gtol": tolerance * root.min(), "ftol": 0}
            given = root, _PULL * self.misfit
            with contextlib.suppress(StopIteration):
                optimize.minimize(
                    self._cost,
                    self.series[self.missing] * root,
                    (*given, most),
                    "L-BFGS-B",
                    True,
                    options=limits,
                )
        return bool(self.move <= tolerance)

    def _cost(
        self, scaled: Floats, root: Floats, pull: float, most: float = np.inf
    ) -> tuple[float, Floats]:
        if self.iterations >= most:
            raise StopIteration
        self.series[self.missing] = values = scaled / root
        estimate, kept = _projected(self.series, self.window, self.rank)
        outside = self.copies @ self.series**2 - kept
        away = values - self.start
        moves = values - estimate[self.missing] + pull * away
        self.iterations = self.iterations + 1
        self.move = abs(moves).max()
        self.misfit = max(outside / self.copies.sum(), 0)
        return float(outside + pull * np.sum((root * away) ** 2)) / 2, root * moves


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
    return white_rank(matrix.y, window, matrix.decompose(most)[1])

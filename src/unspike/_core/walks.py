"""A random walk observed in white noise: its two variances, and whether it fits."""

import numpy as np
from numpy.typing import NDArray

import unspike._kernels.toolbox.random_walk as random_walk
from unspike._core.arrays import Floats
from unspike._core.errors import ArgumentError
from unspike._core.threads import over_rows

_LAGS = 24  # of the errors' correlation, which reach a monthly or an hourly season
_FALSE_MISFITS = 0.001
_SLIGHT = 0.05  # a sum of squared correlations that hardly changes the errors, however sure it is
_OUTLYING = 6.0  # standard errors; one Gaussian sample in 500 million is further out


def variances(rows: Floats, measurement: Floats | None = None) -> Floats:
    """Two rows: those of each series' steps and of its noise, by maximum likelihood. The second may
    be given."""
    found = np.empty((2, len(rows)))
    found[1] = np.nan if measurement is None else measurement
    over_rows(random_walk.fit_variances, 2e-7, rows, found)
    if np.isnan(found).any():
        raise ArgumentError("y", "needs at least 3 known samples, to show its noise")
    return found


def moment_variances(y: Floats) -> tuple[float, float]:
    """The same two, from the mean squared differences at lags 1 and 2."""
    squares = [(y[lag:] - y[:-lag]) ** 2 for lag in (1, 2)]
    if any(np.isnan(own).all() for own in squares):
        raise ArgumentError("y", "needs two known samples in a row, and two that are one apart")
    near, far = (float(np.nanmean(own)) for own in squares)
    # If one would be negative it is 0, and the other explains all of lag 1.
    process = min(max(far - near, 0), near)
    return process, (near - process) / 2


def misfits(rows: Floats, process: Floats, measurement: Floats) -> NDArray[np.str_]:
    """For each row, why it is not such a walk, if its one-step errors show that; or else ""."""
    from scipy import special

    errors = np.zeros_like(rows)
    random_walk.innovations(rows, process, measurement, errors)
    errors[~(process + measurement > 1e-200)] = 0
    n = np.maximum(np.sum(~np.isnan(rows), axis=1, keepdims=True) - 1, 1)
    energy = np.einsum("ij,ij->i", errors, errors)[:, None] + 1e-300
    has_outliers = (abs(errors) > _OUTLYING * np.sqrt(energy / n)).any(axis=1)
    # The errors are not centred, so that a steady drift shows as correlation too.
    lags = np.arange(1, min(_LAGS, rows.shape[1] - 1) + 1)
    products = [np.einsum("ij,ij->i", errors[:, lag:], errors[:, :-lag]) for lag in lags]
    is_used = lags <= n // 4
    squares = is_used * (np.transpose(products) / energy) ** 2
    ljung_box = np.sum(n * (n + 2) * squares / np.maximum(n - lags, 1), axis=1)
    is_unlikely = special.chdtrc(is_used.sum(axis=1).clip(1), ljung_box) < _FALSE_MISFITS
    return np.select(
        [has_outliers, is_unlikely & (squares.sum(axis=1) > _SLIGHT)],
        ["it has outliers or sudden steps", "it has a trend, a cycle or smooth swings"],
        "",
    )

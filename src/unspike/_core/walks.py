"""A random walk observed in white noise: its two variances, and whether it fits."""

import numpy as np

from unspike._core.arrays import Floats
from unspike._core.errors import ArgumentError
from unspike._kernels.series.sequential import walk_innovations

_LOG_RATIOS = np.arange(
    -28.0, 13, 4
)  # of the steps' variance to the noise's, tried before refining
_EVIDENCE = 2.0  # in deviance: AIC's price for letting the level move at all
_LAGS = 24  # of the errors' correlation, which reach a monthly or an hourly season
_FALSE_MISFITS = 0.001
_SLIGHT = 0.05  # a sum of squared correlations that hardly changes the errors, however sure it is
_OUTLYING = 6.0  # standard errors; one Gaussian sample in 500 million is further out


def variances(y: Floats, measurement: float | None = None) -> tuple[float, float]:
    """Of the steps and of the noise, by maximum likelihood; the second may be given."""
    from scipy import optimize

    known = y[~np.isnan(y)]
    if len(known) < 3 and measurement is not None:
        return 0.0, measurement
    if len(known) < 3:
        raise ArgumentError("y", "needs at least 3 known samples, to show its noise")
    spread = float(np.mean(np.diff(known) ** 2))
    if spread < 1e-200 or (measurement or 0) > 1e30 * spread:
        return 0.0, measurement or 0.0
    if measurement is not None and measurement < 1e-12 * spread:
        return float(np.mean(walk_innovations(y, 1, 0)[0] ** 2)), measurement

    def fitted(process: float, noise: float) -> tuple[float, float, float]:
        errors, totals = walk_innovations(y, process, noise)
        mean_square = float(errors @ errors) / len(errors)
        scale = mean_square if measurement is None else measurement / noise
        deviance = np.log(totals).sum() + len(errors) * (np.log(scale) + mean_square / scale)
        return float(deviance), process * scale, noise * scale

    def deviance(log_ratio: float) -> float:
        return fitted(np.exp(log_ratio), 1)[0]

    grid = _LOG_RATIOS if measurement is None else _LOG_RATIOS + np.log(spread / measurement) - 8
    near = min(grid, key=deviance)
    best = optimize.minimize_scalar(deviance, bounds=(near - 4, near + 4), options={"xatol": 1e-4})
    moving = min([fitted(float(np.exp(best.x)), 1)] + ([] if measurement else [fitted(1, 0)]))
    still = fitted(0, 1)
    return (still if still[0] < moving[0] + _EVIDENCE else moving)[1:]


def moment_variances(y: Floats) -> tuple[float, float]:
    """The same two, from the mean squared differences at lags 1 and 2."""
    squares = [(y[lag:] - y[:-lag]) ** 2 for lag in (1, 2)]
    if any(np.isnan(own).all() for own in squares):
        raise ArgumentError("y", "needs two known samples in a row, and two that are one apart")
    near, far = (float(np.nanmean(own)) for own in squares)
    # If one would be negative it is 0, and the other explains all of lag 1.
    process = min(max(far - near, 0), near)
    return process, (near - process) / 2


def misfit(y: Floats, process: float, measurement: float) -> str | None:
    """Why the series is not such a walk, if its one-step errors show that."""
    from scipy import special

    if not process + measurement > 1e-200:
        return None
    errors = walk_innovations(y, process, measurement)[0]
    n = len(errors)
    energy = errors @ errors
    if not energy:
        return None
    if abs(errors).max() > _OUTLYING * np.sqrt(energy / n):
        return "it has outliers or sudden steps"
    # The errors are not centred, so that a steady drift shows as correlation too.
    lags = np.arange(1, min(_LAGS, n // 4) + 1)
    squares = np.array([errors[lag:] @ errors[:-lag] / energy for lag in lags]) ** 2
    ljung_box = n * (n + 2) * np.sum(squares / (n - lags))
    if squares.sum() > _SLIGHT and special.chdtrc(len(lags), ljung_box) < _FALSE_MISFITS:
        return "it has a trend, a cycle or smooth swings"
    return None

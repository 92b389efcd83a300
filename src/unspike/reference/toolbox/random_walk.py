"""The likelihood of a random walk in white noise, from the covariance of its steps."""

import numpy as np

from unspike._core.arrays import Floats


def walk_innovations(y: Floats, process: float, measurement: float) -> Floats:
    """The steps between known samples, whitened by Cholesky's factor, and its squared diagonal."""
    known = np.flatnonzero(~np.isnan(y))
    differencing = np.diff(np.eye(len(known)), axis=0)
    covariance = process * np.diag(np.diff(known)) + measurement * differencing @ differencing.T
    factor = np.linalg.cholesky(covariance)
    return np.array([np.linalg.solve(factor, np.diff(y[known])), np.diag(factor) ** 2])


def walk_deviance(y: Floats, process: float, measurement: float) -> float:
    errors, variances = walk_innovations(y, process, measurement)
    return float(errors @ errors + np.log(variances).sum())

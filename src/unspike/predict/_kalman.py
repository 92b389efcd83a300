"""A robust Kalman predictor."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from unspike._core.checks import positive
from unspike._kernels.series.kalman import Kalman
from unspike.predict._one_step import OneStep, step_down

# One Gaussian sample in 80 is further out, and most of those are hardly discounted.
USUAL_THRESHOLD = 2.5


class KalmanPredictor(OneStep):
    """A linear predictor that discounts a sample which is far from its own prediction.

    It follows the large true swings of a persistent process, which `Predictor` flattens.

    Parameters
    ----------
    coefficients, autocovariance : array_like, optional
        The model, as for `Predictor`.
    noise : float, optional
        The model, as for `Predictor`.
    mean : float, default 0
        The model, as for `Predictor`.
    threshold : float, default 2.5
        A sample that is z standard errors from its prediction has the weight
        ``min(1, (threshold / z)**4)``. A discounted sample widens the next standard error, so that
        a real jump is soon accepted.

    Attributes
    ----------
    coefficients, noise, mean, threshold
        The values that are used.

    Notes
    -----
    NaN and infinity have the weight 0.

    References
    ----------
    The approximate conditional mean filter of Martin and Thomson (1982), with another weight.

    Examples
    --------
    >>> unspike.predict.KalmanPredictor([0.9]).predict([4.0, 1e9, 3.0]).round(2)
    array([0.  , 3.6 , 3.24])
    """

    __module__ = "unspike.predict"
    _since = "0.2"

    def __init__(
        self,
        coefficients: ArrayLike | None = None,
        *,
        autocovariance: ArrayLike | None = None,
        noise: float | None = None,
        mean: float = 0.0,
        threshold: float = USUAL_THRESHOLD,
    ) -> None:
        super().__init__(coefficients, autocovariance, noise, mean)
        self.threshold = positive("threshold", threshold, 1e50)
        predictors, errors = step_down(self.coefficients)
        lags = np.full(len(self.coefficients), errors[0] ** 2)
        for k in range(1, len(lags)):
            lags[k] = predictors[k, :k] @ lags[k - 1 :: -1]
        self._covariance = linalg.toeplitz(lags)

    def _kernel(self) -> Kalman:
        return Kalman(self.mean, self.noise, self.coefficients, self._covariance, self.threshold)

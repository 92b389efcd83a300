"""The minimax predictor of Kazakos's equations 18 to 23."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal

from unspike._kernels.series.minimax import Minimax
from unspike.predict._one_step import OneStep, step_down
from unspike.predict._theory import clipped_energy, thresholds

_SIMULATED = 400_000  # samples, which fix D to about 1%; the first tenth lets the process settle


class Predictor(OneStep):
    """A linear predictor whose input is clipped, so that no outlier can move it far.

    Parameters
    ----------
    coefficients : array_like, optional
        A stationary model of order 256 at most, as
        ``x[t] = sum(coefficients[k] * x[t - 1 - k]) + noise * N(0, 1)``.
    autocovariance : array_like, optional
        Another way to give the model: its autocovariance, from lag 0.
    noise : float, optional
        The standard deviation of the innovations. Default: 1.
    mean : float, default 0
        The mean of the process.
    block : int, default 1
        The number of samples, m, that are judged together.
    contamination : float, optional
        The share of outliers to guard against, 0.05 by default. With 0 this is the best linear
        predictor.
    threshold : float, optional
        Another way to give that: lambda itself. A block is shrunk until its Mahalanobis length is
        at most this.

    Attributes
    ----------
    coefficients, noise, mean, block, threshold
        The values that are used.

    Notes
    -----
    NaN is missing, and its own prediction takes its place.

    Equation 23 multiplies by 1 / a, for the newest sample's coefficient a, and so has no bound as a
    nears 0. Where the older coefficients have a Euclidean length s > abs(a), this takes a / s^2
    instead. That is continuous, and at a = 0 shrinks the sample with its block.

    References
    ----------
    Kazakos (1987), equations 18 to 23.

    Examples
    --------
    >>> predictor = unspike.predict.Predictor([0.5], contamination=0.05)
    >>> predictor.predict([1.0, 1e9, 0.2]).round(2)
    array([0.  , 0.5 , 0.81])
    """

    __module__ = "unspike.predict"
    _since = "0.1"

    def __init__(
        self,
        coefficients: ArrayLike | None = None,
        *,
        autocovariance: ArrayLike | None = None,
        noise: float | None = None,
        mean: float = 0.0,
        block: int = 1,
        contamination: float | None = None,
        threshold: float | None = None,
    ) -> None:
        super().__init__(coefficients, autocovariance, noise, mean)
        self.block = block
        limits = thresholds(block, contamination, threshold)
        self.threshold = limits[-1]
        predictors, errors = step_down(
            np.pad(self.coefficients, (0, max(block - len(self.coefficients), 0)))
        )
        newest = predictors[1 : block + 1, 0]
        older = np.linalg.norm(predictors[:, 1:], axis=1)
        older = np.maximum(older[1 : block + 1], older[-1])
        with np.errstate(all="ignore"):
            divisors = np.where(newest, np.maximum(abs(newest), older) ** 2 / newest, np.inf)
        self._tables = predictors, errors, np.array(limits), np.where(divisors, divisors, np.inf)

    def error_bounds(self) -> tuple[float, float]:
        """The least and the most that the mean squared error can be when there are no outliers.

        The first is the linear predictor's error, e. The second is Theorem 2's
        ``(sqrt(e) + d * D)**2``, where d is the sum of the coefficients' sizes, and D the root mean
        square change that clipping makes to a sample of the Gaussian process. Equation 28 omits
        that root, which its proof needs. D is exact for blocks of 1, and else from a seeded
        simulation.

        Examples
        --------
        >>> [round(error, 2) for error in unspike.predict.Predictor([0.5]).error_bounds()]
        [1.0, 1.3]
        """
        if self.block == 1:
            change = self._tables[1][0] ** 2 * clipped_energy(self.threshold, 1)
        else:
            draws = np.random.default_rng(0).normal(size=_SIMULATED)
            y = signal.lfilter([1], np.r_[1, -self.coefficients], draws)[_SIMULATED // 10 :]
            change = np.mean((y - Minimax(0, 1, *self._tables).clip(y)) ** 2)
        highest = self.noise * float(1 + abs(self.coefficients).sum() * math.sqrt(change))
        return self.noise * self.noise, highest * highest

    def _kernel(self) -> Minimax:
        return Minimax(self.mean, self.noise, *self._tables)

"""The clipping threshold, and the predictor's error on a Gaussian AR(1) process.

Kazakos's equations 32 to 47 scale the quadratic form inconsistently, so these are derived anew.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import integrate, optimize, special

from unspike._core.checks import integer, number, positive
from unspike._core.errors import ArgumentError, require
from unspike._core.summary import Summarised, Summary

MAX_BLOCK = 256
DEFAULT_CONTAMINATION = 0.05
_PLOTTED = 4  # standard deviations, past which the curves are nearly flat
_FAR = 1e9  # stands for an outlier of infinite size


def _tail_moment(power: int, limit: float, freedom: int) -> float:
    """E[R^power; R > limit] for chi-distributed R."""
    shape = (freedom + power) / 2
    whole = 2 ** (power / 2) * math.exp(math.lgamma(shape) - math.lgamma(freedom / 2))
    return whole * float(special.gammaincc(shape, limit * limit / 2))


def clipped_energy(limit: float, freedom: int) -> float:
    """E[max(R - limit, 0)^2] for chi-distributed R."""
    if math.isinf(limit):
        return 0.0
    tail = [_tail_moment(power, limit, freedom) for power in range(3)]
    return max(tail[2] - 2 * limit * tail[1] + limit**2 * tail[0], 0)


def threshold_for(contamination: float, block: int = 1) -> float:
    """The minimax threshold, lambda, for a share of outliers from 0 to 0.999.

    It solves ``E max(1, R / lambda) = 1 / (1 - contamination)``, with R chi-distributed on `block`
    degrees of freedom. With no contamination it is infinite.

    Parameters
    ----------
    contamination : float
        The share of outliers to guard against.
    block : int, default 1
        The number of samples that are judged together.

    Examples
    --------
    >>> round(unspike.predict.threshold_for(0.05), 3)
    1.398
    """
    share = number("contamination", contamination, 0, 0.999)
    block = integer("block", block, 1, MAX_BLOCK)
    if share < 1e-200:
        return math.inf

    def excess(limit: float) -> float:
        return (
            _tail_moment(1, limit, block) / limit
            - _tail_moment(0, limit, block)
            - share / (1 - share)
        )

    return float(optimize.brentq(excess, 1e-6, 60, xtol=1e-14))


def thresholds(block: int, contamination: float | None, threshold: float | None) -> list[float]:
    """Lambda for blocks of 1 up to `block` samples."""
    integer("block", block, 1, MAX_BLOCK)
    if threshold is None:
        share = DEFAULT_CONTAMINATION if contamination is None else contamination
        return [threshold_for(share, size) for size in range(1, block + 1)]
    if contamination is not None:
        raise ArgumentError(
            "contamination", "does not apply with threshold=, which it sets; give one"
        )
    return [positive("threshold", threshold, 1e50)] * block


class AR1Performance(Summarised):
    """The predictor's long-run error for ``x[t] = coefficient * x[t - 1] + N(0, 1)``.

    Parameters
    ----------
    coefficient : float
        The process's coefficient, between -1 and 1.
    block : int, default 1
        As for `Predictor`, but 1 or 2.
    contamination, threshold : float, optional
        As for `Predictor`.
    run : int, optional
        Outliers replace aligned runs of this many samples, 1 or 2. Default: `block`.

    Attributes
    ----------
    threshold
        Lambda.
    nominal_error
        The mean squared error without outliers. The linear predictor's is 1.
    breakdown_point
        The share of infinite outliers at which the error reaches the variance of x.

    Notes
    -----
    Errors are averages over time. With ``block=2`` they include the predictions whose two samples
    straddle the edge of a run, which the paper leaves out.

    Examples
    --------
    >>> theory = unspike.predict.AR1Performance(0.5, contamination=0.05)
    >>> round(theory.nominal_error, 3), round(theory.breakdown_point, 2)
    (1.02, 0.32)
    """

    __module__ = "unspike.predict"

    def __init__(
        self,
        coefficient: float,
        *,
        block: int = 1,
        contamination: float | None = None,
        threshold: float | None = None,
        run: int | None = None,
    ) -> None:
        self._a = a = number("coefficient", coefficient, -0.999999, 0.999999)
        self._block = integer("block", block, 1, 2)
        self._run = block if run is None else integer("run", run, 1, 2)
        self._variance = 1 / (1 - a * a)
        self.threshold = limit = thresholds(block, contamination, threshold)[-1]
        self.nominal_error = 1.0
        self.breakdown_point = 0.0 if a else 1.0
        if math.isinf(limit) or not a:
            return
        # The block's direction is uniform, so its newest sample holds 1 / m of the clipped energy.
        self.nominal_error += a * a * self._variance * clipped_energy(limit, block) / block
        cases = self._cases(_FAR * max(limit, 1))
        if self._mix(0, cases) < self._variance <= self._mix(1, cases):
            self.breakdown_point = optimize.brentq(
                lambda e: self._mix(e, cases) - self._variance, 0, 1
            )

    def error(self, contamination: float, amplitude: float = math.inf) -> float:
        """The mean squared error when this share of the samples is replaced by `amplitude`.

        Parameters
        ----------
        contamination : float
            The share of the samples that are outliers.
        amplitude : float, default inf
            The value that replaces them.
        """
        return self._mix(number("contamination", contamination, 0, 1), self._cases(amplitude))

    def influence(self, amplitude: float) -> float:
        """The slope of `error` against the contamination, at none.

        Parameters
        ----------
        amplitude : float
            The value that replaces them.
        """
        both, mixed = self._cases(amplitude)
        aligned = both - self.nominal_error
        straddling = mixed - 2 * self.nominal_error
        return self._over_time(aligned, straddling)

    def _summary(self) -> Summary:
        facts = {
            "threshold": f"{self.threshold:.4g}",
            "nominal_error": f"{self.nominal_error:.4g} times that of the linear predictor",
            "breakdown_point": f"{self.breakdown_point:.1%} of outliers",
        }
        return Summary(f"AR1Performance for the coefficient {self._a:g}", facts)

    def plot(self, axes: Any = None, *, ax: Any = None) -> Any:
        """Draw Kazakos's Figures 1 and 2 on three Matplotlib `axes`, or new ones, and return them.

        They are the nominal error and the breakdown point against lambda, and the influence
        function against the outliers' size, at this lambda. One `ax` gets only the last.

        Parameters
        ----------
        axes : sequence of matplotlib.axes.Axes, optional
            Three axes to draw on. By default, those of a new figure.
        ax : matplotlib.axes.Axes, optional
            One axes, which gets only the influence function.
        """
        if ax is not None or hasattr(axes, "plot"):
            return self._plot_influence(axes if ax is None else ax)
        if axes is None:
            pyplot = require("matplotlib.pyplot", "plot")
            axes = pyplot.subplots(1, 3, figsize=(10.5, 3), layout="constrained")[1]
        limits = np.linspace(0.05, _PLOTTED, 40)
        designs = [
            AR1Performance(self._a, block=self._block, threshold=limit, run=self._run)
            for limit in limits
        ]
        for own, name in zip(axes, ("nominal_error", "breakdown_point"), strict=False):
            own.plot(limits, [getattr(design, name) for design in designs])
            own.set(xlabel="threshold, λ", ylabel=name.replace("_", " "))
        self._plot_influence(axes[2])
        return axes

    def _plot_influence(self, ax: Any) -> Any:
        sizes = np.linspace(0, _PLOTTED * math.sqrt(self._variance), 81)
        ax.plot(sizes, [self.influence(size) for size in sizes])
        ax.set(xlabel="size of the outliers, w", ylabel="influence")
        return ax

    def _over_time(self, aligned: float, straddling: float) -> float:
        """A block of two straddles two runs always if they are single, and else half the time."""
        if self._block == 1:
            return aligned
        return straddling if self._run == 1 else (aligned + straddling) / 2

    def _mix(self, share: float, cases: tuple[float, float]) -> float:
        both, mixed = cases
        aligned = (1 - share) * self.nominal_error + share * both
        straddling = (
            (1 - share) ** 2 * self.nominal_error + share * (1 - share) * mixed + share**2 * both
        )
        return self._over_time(aligned, straddling)

    def _cases(self, amplitude: float) -> tuple[float, float]:
        """The error if both samples are outliers, and the sum of the errors if either one is."""
        if amplitude in (math.inf, -math.inf):
            if math.isinf(self.threshold):
                raise ValueError(
                    "with no clipping, infinite outliers give an infinite error; "
                    "give a finite amplitude or threshold"
                )
            amplitude = math.copysign(_FAR * max(self.threshold, 1), amplitude)
        a = self._a
        w = number("amplitude", amplitude, -1e100, 1e100)
        both = self._variance + self._prediction(w, w) ** 2
        if self._block == 1:
            return both, math.nan
        newer = 1 + a * a + self._mean(lambda x: (a * a * x - self._prediction(x, w)) ** 2)
        return both, newer + 1 + self._mean(lambda x: (a * x - self._prediction(w, x)) ** 2)

    def _prediction(self, older: float, newer: float) -> float:
        form = newer**2 / self._variance + (self._block - 1) * (older - self._a * newer) ** 2
        return self._a * newer * min(1, self.threshold / max(math.sqrt(form), 1e-300))

    def _mean(self, function: Callable[[float], float]) -> float:
        def weighted(z: float) -> float:
            return function(z * math.sqrt(self._variance)) * math.exp(-z * z / 2)

        return integrate.quad(weighted, -9, 9, limit=200, epsrel=1e-7)[0] / math.sqrt(2 * math.pi)

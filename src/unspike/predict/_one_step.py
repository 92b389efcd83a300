"""What the predictors share: a stationary model, and three ways to run a kernel on it."""

import math
import numbers
from abc import ABC, abstractmethod
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from unspike._core import autoregression
from unspike._core.arrays import Axis, Floats, Shaped, batch, is_instance, representable, single
from unspike._core.checks import integer, number, unused
from unspike._core.drawing import BLUE, GREY
from unspike._core.future import ahead_of
from unspike._core.plotting import axes_or_new
from unspike._core.series_method import on_table
from unspike._core.summary import Summarised, Summary, preview
from unspike._kernels.base.kriging import levinson_durbin


class OneStep(ABC, Summarised):
    threshold: float
    _since: Literal["0.1", "0.2"]  # the version that first had this predictor

    def __init__(
        self,
        coefficients: ArrayLike | None,
        autocovariance: ArrayLike | None,
        noise: float | None,
        mean: float,
    ) -> None:
        if autocovariance is not None:
            unused("with autocovariance=", coefficients=coefficients, noise=noise)
            coefficients, noise = _from_autocovariance(autocovariance)
        elif coefficients is None:
            raise ValueError(
                "give the model as coefficients or as autocovariance=, or use predict.fit"
            )
        self.coefficients = single(coefficients, shortest=1, name="coefficients").copy()
        integer("the model's order", len(self.coefficients), 1, autoregression.MAX_ORDER)
        self.noise = 1.0 if noise is None else number("noise", noise, 1e-308)
        self.mean = number("mean", mean)

    def _summary(self) -> Summary:
        facts = {
            "coefficients": preview(self.coefficients),
            "mean": f"{self.mean:.5g}",
            "noise": f"standard deviation {self.noise:.5g}",
            "threshold": f"{self.threshold:.4g}",
        }
        order = len(self.coefficients)
        return Summary(f"{type(self).__name__} for an autoregression of order {order}", facts)

    def plot(self, ax: Any = None) -> Any:
        """Draw each past sample's coefficient on `ax`, or on new axes, and return them.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        """
        ax = axes_or_new(ax)
        ax.bar(1 + np.arange(len(self.coefficients)), self.coefficients, 0.6, color=BLUE)
        ax.axhline(0, color=GREY, linewidth=0.7)
        ax.locator_params("x", integer=True, min_n_ticks=1)
        ax.set(xlabel="lag (samples)", ylabel="coefficient")
        return ax

    def predict(self, y: ArrayLike, *, axis: Axis = None) -> Shaped:
        """Each sample's prediction from those before it, with the shape and index of `y`.

        Parameters
        ----------
        y : array_like
            The series. NaN is a missing sample.
        axis : int or str, optional
            For several series, the axis or dimension along which each runs.
        """
        if is_instance(y, "pandas", "DataFrame"):
            return on_table(self._predict, y, (), {"axis": axis})
        return self._predict(y, axis=axis)

    def _predict(self, y: ArrayLike, axis: Axis) -> Shaped:
        series = batch(
            y, axis, shortest=1, allow="missing" if math.isinf(self.threshold) else "any"
        )
        predictions = np.empty_like(series.rows)
        self._kernel().run_rows(series.rows, predictions)
        return series.restore(representable(predictions))

    def forecast(self, y: ArrayLike, steps: int = 1) -> Shaped:
        """The `steps` values after one series, each from those before it, on its future index.

        Parameters
        ----------
        y : array_like of shape (n,)
            One series, oldest first.
        steps : int, default 1
            How many values to forecast.
        """
        values = single(y, shortest=1, allow="missing" if math.isinf(self.threshold) else "any")
        values = np.r_[values, np.full(integer("steps", steps, 1, 1_000_000) - 1, np.nan)]
        predictions = np.empty_like(values)
        self._kernel().run(values, predictions)
        return ahead_of(y, representable(predictions[-steps:].copy()), self._since)

    def stream(self) -> "Stream":
        """A fresh predictor that takes one sample at a time."""
        return Stream(self)

    @abstractmethod
    def _kernel(self) -> Any:
        """A fresh one, with `prediction`, `update`, `run` and `run_rows`."""


class Stream(Summarised):
    """Predicts a sample at a time in constant memory, with the same results as `predict`.

    Parameters
    ----------
    predictor : Predictor or KalmanPredictor
        The predictor to run. Its `stream` method makes this object.

    Examples
    --------
    >>> stream = unspike.predict.Predictor([0.5]).stream()
    >>> stream.prediction, stream.update(1.0), round(stream.update(1e9), 2)
    (0.0, 0.5, 0.81)
    """

    __module__ = "unspike.predict"

    def __init__(self, predictor: OneStep) -> None:
        self._clips = math.isfinite(predictor.threshold)
        self._kernel = predictor._kernel()

    def _summary(self) -> Summary:
        return Summary("Stream of one-step predictions", {"prediction": f"{self.prediction:.5g}"})

    @property
    def prediction(self) -> float:
        """Of the next sample."""
        return self._kernel.prediction

    def update(self, value: float) -> float:
        """Take a sample, and return the prediction of the next.

        Parameters
        ----------
        value : float
            The next sample.
        """
        if not isinstance(value, float | numbers.Real):
            raise TypeError(f"value must be a number, not {value!r}")
        if math.isinf(value) and not self._clips:
            raise ValueError(
                "value is infinite, and a predictor with no contamination cannot clip it; "
                "give a contamination above 0"
            )
        return self._kernel.update(value)


def _from_autocovariance(autocovariance: ArrayLike) -> tuple[Floats, float]:
    lags = single(autocovariance, shortest=2, name="autocovariance")
    integer("the last lag of autocovariance", len(lags) - 1, 1, autoregression.MAX_ORDER)
    if (
        lags[0] > 0
        and (abs(lags) <= lags[0]).all()
        and linalg.eigvalsh(linalg.toeplitz(lags / lags[0]))[0] > 0
    ):
        coefficients, variances = levinson_durbin(lags / lags[0])
        return coefficients, math.sqrt(variances[-1]) * math.sqrt(lags[0])
    raise ValueError(
        "autocovariance is not positive definite, so no stationary process has it; "
        "give coefficients, or use predict.fit"
    )


def step_down(coefficients: Floats) -> tuple[Floats, Floats]:
    """The best predictor from each number of samples, and its error per unit of noise."""
    order = len(coefficients)
    predictors = np.zeros((order + 1, order))
    errors = np.ones(order + 1)
    predictors[order] = coefficients
    for k in range(order, 0, -1):
        reflection = predictors[k, k - 1]
        rest = predictors[k, : k - 1]
        if not abs(reflection) < 1 or abs(rest).max(initial=0) > 1e100:
            raise ValueError(
                "coefficients do not describe a stationary process; detrend the series"
            )
        predictors[k - 1, : k - 1] = (rest + reflection * rest[::-1]) / (1 - reflection**2)
        errors[k - 1] = errors[k] / math.sqrt(1 - reflection**2)
    return predictors, errors

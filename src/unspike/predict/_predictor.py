"""The minimax predictor of Kazakos's equations 18 to 23."""

import math
import numbers

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy import linalg

from unspike._clean.method import clean
from unspike._core import autoregression
from unspike._core.arrays import Flags, Floats, Shaped, batch, representable, single
from unspike._core.checks import integer, number, unused
from unspike._core.rowwise import unit_of
from unspike._kernels.kriging import levinson_durbin
from unspike._kernels.minimax import Minimax
from unspike.predict._theory import thresholds

# With fewer runs a refit's variance outweighs the bias that it removes. More add only memory.
_RUNS_PER_COEFFICIENT, _MOST_RUNS = 200, 100_000


class Predictor:
    """A linear predictor whose input is clipped, so that no outlier can move it far.

    Parameters
    ----------
    coefficients, noise
        A stationary model as ``x[t] = sum(coefficients[k] * x[t - 1 - k]) + noise * N(0, 1)``, of
        order 256 at most. `noise` defaults to 1.
    autocovariance
        Or a model as its autocovariance, from lag 0.
    mean
        Of the process.
    block
        The number of samples, m, that are judged together.
    contamination
        The share of outliers to guard against, 0.05 by default. With 0 this is the best linear
        predictor.
    threshold
        Or lambda itself: a block is shrunk until its Mahalanobis length is at most this.

    Attributes
    ----------
    coefficients, noise, mean, block, threshold
        What is in force.

    Notes
    -----
    NaN is missing, and its own prediction takes its place. Equation 23 divides by the newest
    sample's coefficient; where that is 0, the sample is shrunk with its block.

    References
    ----------
    Kazakos (1987), equations 18 to 23.

    Examples
    --------
    >>> predictor = unspike.predict.Predictor([0.5], contamination=0.05)
    >>> predictor.predict([1.0, 1e9, 0.2]).round(2)
    array([0.  , 0.5 , 0.81])
    """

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
        self.mean, self.block = number("mean", mean), block
        limits = thresholds(block, contamination, threshold)
        self.threshold = limits[-1]
        predictors, errors = _step_down(
            np.pad(self.coefficients, (0, max(block - len(self.coefficients), 0)))
        )
        newest = predictors[1 : block + 1, 0]
        self._tables = (
            predictors,
            errors,
            np.array(limits),
            np.where(abs(newest) > 1e-9, newest, np.inf),
        )

    def predict(self, y: ArrayLike, *, axis: int | None = None) -> Shaped:
        """Each sample's prediction from those before it, with the shape and index of `y`."""
        series = batch(
            y, axis, shortest=1, allow="missing" if math.isinf(self.threshold) else "any"
        )
        predictions = np.empty_like(series.rows)
        predictions[:, 0] = self.mean
        for row, out in zip(series.rows, predictions, strict=True):
            self._kernel().run(row[:-1], out[1:])
        return series.restore(representable(predictions))

    def forecast(self, y: ArrayLike, steps: int = 1) -> Floats:
        """The `steps` values after one series. Each is predicted from those before it."""
        values = single(y, shortest=1, allow="missing" if math.isinf(self.threshold) else "any")
        values = np.r_[values, np.full(integer("steps", steps, 1, 1_000_000) - 1, np.nan)]
        predictions = np.empty_like(values)
        self._kernel().run(values, predictions)
        return representable(predictions[-steps:].copy())

    def stream(self) -> "Stream":
        """A fresh predictor that takes one sample at a time."""
        return Stream(self)

    def _kernel(self) -> Minimax:
        return Minimax(self.mean, self.noise, *self._tables)


class Stream:
    """Predicts a sample at a time in constant memory, with the bits of `Predictor.predict`.

    Examples
    --------
    >>> stream = unspike.predict.Predictor([0.5]).stream()
    >>> stream.prediction, stream.update(1.0), round(stream.update(1e9), 2)
    (0.0, 0.5, 0.81)
    """

    def __init__(self, predictor: Predictor) -> None:
        self._clips = math.isfinite(predictor.threshold)
        self._kernel = predictor._kernel()

    @property
    def prediction(self) -> float:
        """Of the next sample."""
        return self._kernel.prediction

    def update(self, value: float) -> float:
        """Take a sample, and return the prediction of the next."""
        if not isinstance(value, float | numbers.Real):
            raise TypeError(f"value must be a number, not {value!r}")
        if math.isinf(value) and not self._clips:
            raise ValueError(
                "value is infinite, and a predictor with no contamination cannot clip it"
            )
        return self._kernel.update(value)


def fit(
    y: ArrayLike,
    *,
    order: int | None = None,
    block: int = 1,
    contamination: float | None = None,
    threshold: float | None = None,
) -> Predictor:
    """Build a `Predictor` from a contaminated series of at least 10 samples.

    The model is fitted to the samples that `unspike.clean` accepts.

    Parameters
    ----------
    order
        By default, the order up to 40 that minimises AIC_C.
    block, contamination, threshold
        As for `Predictor`, but `contamination` defaults to the share of outliers that was found,
        and at least 0.001.

    Examples
    --------
    >>> core = unspike.study.autoregression(5000, [0.7], seed=0)
    >>> y = unspike.study.contaminate(core, 0.1, seed=1).values
    >>> unspike.predict.fit(y, order=1).coefficients.round(1)
    array([0.7])
    """
    values = single(y, shortest=10, allow="any")
    autoregression.check_order(order, len(values))
    cleaned = clean(values, max_gap=None)
    unit = unit_of(cleaned.values)
    current = cleaned.values / unit
    for _ in range(3):
        model = autoregression.fit(current, order, ~cleaned.changed)
        current = model.interpolate(current, cleaned.changed)[0]
    coefficients = _unbiased(model.coefficients, current - model.mean, cleaned.changed)
    if contamination is None and threshold is None:
        contamination = max(float(cleaned.changed[~np.isnan(values)].mean()), 0.001)
    return Predictor(
        coefficients if len(coefficients) else [0.0],
        noise=max(max(model.noise, 1e-15) * unit, 1e-308),
        mean=model.mean * unit,
        block=block,
        contamination=contamination,
        threshold=threshold,
    )


def _unbiased(coefficients: Floats, centred: Floats, repaired: Flags) -> Floats:
    """Refits to runs without a repair, since repairs follow the model too well and sharpen it."""
    order = len(coefficients)
    if not order or not repaired.any():
        return coefficients
    whole = np.flatnonzero(~sliding_window_view(repaired, order + 1).any(axis=1))
    if len(whole) < _RUNS_PER_COEFFICIENT * order:
        return coefficients
    rows = sliding_window_view(centred, order + 1)[whole[:_MOST_RUNS], ::-1]
    refitted = np.linalg.lstsq(rows[:, 1:], rows[:, 0], rcond=None)[0]
    return refitted if (abs(np.roots(np.r_[1, -refitted])) < 1).all() else coefficients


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
    raise ValueError("autocovariance is not positive definite, so no stationary process has it")


def _step_down(coefficients: Floats) -> tuple[Floats, Floats]:
    """The best predictor from each number of samples, and its error per unit of noise."""
    order = len(coefficients)
    predictors, errors = np.zeros((order + 1, order)), np.ones(order + 1)
    predictors[order] = coefficients
    for k in range(order, 0, -1):
        reflection, rest = predictors[k, k - 1], predictors[k, : k - 1]
        if not abs(reflection) < 1 or abs(rest).max(initial=0) > 1e100:
            raise ValueError(
                "coefficients do not describe a stationary process; detrend the series"
            )
        predictors[k - 1, : k - 1] = (rest + reflection * rest[::-1]) / (1 - reflection**2)
        errors[k - 1] = errors[k] / math.sqrt(1 - reflection**2)
    return predictors, errors

"""Fits a predictor's model to a contaminated series."""

from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from unspike._clean.method import clean
from unspike._core import autoregression
from unspike._core.arrays import Flags, Floats, single
from unspike._core.checks import choice, unused
from unspike._core.numerics import unit_of
from unspike.predict._kalman import USUAL_THRESHOLD, KalmanPredictor
from unspike.predict._predictor import Predictor

# With fewer runs a refit's variance outweighs the bias that it removes. More add only memory.
_RUNS_PER_COEFFICIENT = 200
_MOST_RUNS = 100_000


def fit(
    y: ArrayLike,
    *,
    method: Literal["minimax", "kalman"] = "minimax",
    order: int | None = None,
    block: int = 1,
    contamination: float | None = None,
    threshold: float | None = None,
) -> Predictor | KalmanPredictor:
    """Build a predictor from a contaminated series of at least 10 samples.

    The model is fitted to the samples that `unspike.clean` accepts.

    Parameters
    ----------
    y : array_like of shape (n,)
        The series, which may have outliers and gaps.
    method : {"minimax", "kalman"}, default "minimax"
        Whether to build a `Predictor` or a `KalmanPredictor`. The second takes `threshold`, but not
        `block` or `contamination`.
    order : int, optional
        The model's order. By default, the order up to 40 that minimises AIC_C.
    block : int, default 1
        As for `Predictor`.
    contamination : float, optional
        As for `Predictor`. By default, the share of outliers that was found, and at least 0.001.
    threshold : float, optional
        As for `Predictor`.

    Returns
    -------
    Predictor or KalmanPredictor
        Call its `predict`, `forecast` or `stream`.

    Examples
    --------
    >>> core = unspike.study.autoregression(5000, [0.7], seed=0)
    >>> y = unspike.study.contaminate(core, 0.1, seed=1).values
    >>> unspike.predict.fit(y, order=1).coefficients.round(1)
    array([0.7])
    """
    values = single(y, shortest=10, allow="any")
    if choice("method", method, ("minimax", "kalman")) == "kalman":
        unused(
            "to the Kalman predictor",
            block=None if block == 1 else block,
            contamination=contamination,
        )
    autoregression.check_order(order, len(values))
    cleaned = clean(values, max_gap=None)
    unit = unit_of(cleaned.values)
    current = cleaned.values / unit
    for _ in range(3):
        model = autoregression.fit(current, order, ~cleaned.changed)
        current = model.interpolate(current, cleaned.changed)[0]
    coefficients = _unbiased(model.coefficients, current - model.mean, cleaned.changed)
    coefficients = coefficients if len(coefficients) else np.zeros(1)
    noise = max(max(model.noise, 1e-15) * unit, 1e-308)
    mean = model.mean * unit
    if method == "kalman":
        limit = USUAL_THRESHOLD if threshold is None else threshold
        return KalmanPredictor(coefficients, noise=noise, mean=mean, threshold=limit)
    if contamination is None and threshold is None:
        contamination = max(float(cleaned.changed[~np.isnan(values)].mean()), 0.001)
    return Predictor(
        coefficients,
        noise=noise,
        mean=mean,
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

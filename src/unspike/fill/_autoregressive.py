"""Filling under an autoregression."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from unspike._core import autoregression
from unspike._core.arrays import Axis, Floats, batch
from unspike._core.checks import integer, positive
from unspike._core.imputation import fit_and_fill, impute
from unspike._core.results import Filled
from unspike._core.rowwise import Fit, one_at_a_time
from unspike._core.series_method import series_method
from unspike.fill._filling import filled


@series_method
def autoregressive(
    y: ArrayLike,
    *,
    order: int | None = None,
    max_iterations: int = 20,
    tolerance: float = 1e-3,
    max_gap: int | None = None,
    circular: float | None = None,
    axis: Axis = None,
) -> Filled:
    """Fill gaps with their most likely values under an autoregression, with standard errors.

    Parameters
    ----------
    y : array_like
        The series. NaN is a missing sample.
    order : int, optional
        The order of one stationary model, up to 256. By default the season is found and taken out,
        the order minimises AIC_C, and the result is mixed with simpler fills where those do better.
    max_iterations : int, default 20
        The most times that fitting and filling alternate.
    tolerance : float, default 0.001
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

    See Also
    --------
    unspike.clean : Repairs outliers too, which would mislead this model.

    Notes
    -----
    By default, gaps like the real ones are cut into the known samples. A straight line, a line plus
    the season, and autoregressions of the series and of its steps each fill those, and are weighted
    by their errors. ``settings["weights"]`` lists them.

    The system is banded, so time and memory are linear in the length. `sigma` takes the model as
    known. Missing samples times `order` may not exceed 100,000,000.

    References
    ----------
    Oudre (2023), Algorithm 2.

    Examples
    --------
    >>> y = unspike.study.autoregression(2000, [1.8, -0.98], seed=0)
    >>> y[500:520] = np.nan
    >>> result = unspike.fill.autoregressive(y)
    >>> result.sigma[[499, 500, 510]].round(1)  # known, at the edge of the gap, and in its middle
    array([0. , 1. , 3.9])
    """
    series = batch(y, axis, shortest=3, allow="missing")
    autoregression.check_order(order, series.length)
    integer("max_iterations", max_iterations, 1)
    positive("tolerance", tolerance)

    def method(row: Floats, _: float) -> Fit:
        used: dict[str, Any] = {}
        if order is None:
            found = impute(row, None, max_iterations, tolerance)
            values, sigma, model, done = found.values, found.sigma, found.model, found.iterations
            used = {"period": found.periods, "weights": found.weights}
        else:
            values, model, done = fit_and_fill(
                row, order, autoregression.Orders(), max_iterations, tolerance
            )
            sigma = model.interpolate(row, np.isnan(row), errors=True)[1]
        fitted = {"order": len(model.coefficients), "noise": model.noise, "iterations": done}
        return Fit(values, fitted | used, sigma)

    return filled(series, max_gap, circular, one_at_a_time(method))

"""Filling by curves through the nearest samples."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from unspike._core.arrays import Axis, Floats, batch
from unspike._core.results import Filled
from unspike._core.rowwise import Fit, bridge
from unspike._core.series_method import series_method
from unspike.fill._filling import filled


@series_method
def constant(
    y: ArrayLike,
    *,
    max_gap: int | None = None,
    circular: float | None = None,
    axis: Axis = None,
) -> Filled:
    """Fill each gap with the mean of the two samples that bound it, or the one at an end.

    Parameters
    ----------
    y, axis
        The series, in which NaN is missing; and for several, the axis along which each runs.
    max_gap, circular
        Longer gaps than `max_gap` stay NaN. For angles, `circular` is the whole circle.

    Returns
    -------
    Filled
        Its `values` are the filled series.

    Examples
    --------
    >>> unspike.fill.constant([1, np.nan, np.nan, 4]).values
    array([1. , 2.5, 2.5, 4. ])
    """

    def method(row: Floats, _: float) -> Fit:
        known = np.flatnonzero(~np.isnan(row))
        after = np.searchsorted(known, np.arange(len(row)))
        return Fit(
            (row[known[(after - 1).clip(0)]] + row[known[after.clip(0, len(known) - 1)]]) / 2
        )

    return filled(batch(y, axis, shortest=1, allow="missing"), max_gap, circular, method)


@series_method
def linear(
    y: ArrayLike,
    *,
    max_gap: int | None = None,
    circular: float | None = None,
    axis: Axis = None,
) -> Filled:
    """Fill each gap with a straight line. A gap at an end repeats the nearest sample.

    Parameters
    ----------
    y, axis
        The series, in which NaN is missing; and for several, the axis along which each runs.
    max_gap, circular
        Longer gaps than `max_gap` stay NaN. For angles, `circular` is the whole circle.

    Returns
    -------
    Filled
        Its `values` are the filled series.

    Examples
    --------
    >>> unspike.fill.linear([1, np.nan, np.nan, 4, np.nan]).values
    array([1., 2., 3., 4., 4.])
    """
    series = batch(y, axis, shortest=1, allow="missing")
    return filled(series, max_gap, circular, lambda row, _: Fit(bridge(row)))


@series_method
def cubic(
    y: ArrayLike,
    *,
    local: bool = False,
    max_gap: int | None = None,
    circular: float | None = None,
    axis: Axis = None,
) -> Filled:
    """Fill gaps with the cubic spline through the known samples.

    A gap at an end repeats the nearest sample, since a cubic runs away past its data.

    Parameters
    ----------
    y, axis
        The series, in which NaN is missing; and for several, the axis along which each runs.
    local
        Use instead the one cubic through the two known samples on each side of a gap, as Oudre
        does. Where a side has only one, it is the nearest four.
    max_gap, circular
        Longer gaps than `max_gap` stay NaN. For angles, `circular` is the whole circle.

    Returns
    -------
    Filled
        Its `values` are the filled series.

    Examples
    --------
    >>> unspike.fill.cubic([0, 1, np.nan, 27, 64]).values.round(9)
    array([ 0.,  1.,  8., 27., 64.])
    """

    def method(row: Floats, _: float) -> Fit:
        known = np.flatnonzero(~np.isnan(row))
        if len(known) < 2:
            return Fit(bridge(row))
        at = np.arange(len(row)).clip(known[0], known[-1])
        if not local or len(known) < 4:
            return Fit(CubicSpline(known, row[known])(at))
        nodes = known[
            (np.searchsorted(known, at) - 2).clip(0, len(known) - 4) + np.arange(4)[:, None]
        ]
        lagrange = [
            np.prod([(at - b) / (nodes[i] - b) for j, b in enumerate(nodes) if j != i], axis=0)
            for i in range(4)
        ]
        return Fit(np.sum(lagrange * row[nodes], axis=0))

    return filled(batch(y, axis, shortest=1, allow="missing"), max_gap, circular, method)

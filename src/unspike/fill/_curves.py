"""Filling by curves through the nearest samples."""

from numpy.typing import ArrayLike

from unspike._core.arrays import Axis, batch
from unspike._core.results import Filled
from unspike._core.series_method import series_method
from unspike._kernels.toolbox.interpolation import Curve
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
    y : array_like
        The series. NaN is a missing sample.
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

    Examples
    --------
    >>> unspike.fill.constant([1, np.nan, np.nan, 4]).values
    array([1. , 2.5, 2.5, 4. ])
    """
    return filled(batch(y, axis, shortest=1, allow="missing"), max_gap, circular, Curve.CONSTANT)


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
    y : array_like
        The series. NaN is a missing sample.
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

    Examples
    --------
    >>> unspike.fill.linear([1, np.nan, np.nan, 4, np.nan]).values
    array([1., 2., 3., 4., 4.])
    """
    return filled(batch(y, axis, shortest=1, allow="missing"), max_gap, circular, Curve.LINEAR)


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
    y : array_like
        The series. NaN is a missing sample.
    local : bool, default False
        Use the one cubic through the two known samples on each side of a gap, as Oudre does,
        instead of the spline. Where a side has only one, the nearest four are used.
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

    Examples
    --------
    >>> unspike.fill.cubic([0, 1, np.nan, 27, 64]).values.round(9)
    array([ 0.,  1.,  8., 27., 64.])
    """
    curve = Curve.LOCAL_CUBIC if local else Curve.SPLINE
    return filled(batch(y, axis, shortest=1, allow="missing"), max_gap, circular, curve)

"""Classical outlier removers, for comparison and for when their assumptions are known to hold.

Each returns a `Cleaned`. NaN is missing and stays NaN; infinity is an outlier. `unspike.clean` is
more accurate on most series.
"""

import functools
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from unspike._core import autoregression
from unspike._core.arrays import Axis, Batch, Flags, Floats, batch, joined
from unspike._core.checks import integer, number, odd, positive
from unspike._core.deferred import deferred
from unspike._core.errors import ArgumentError
from unspike._core.results import Cleaned, studentise
from unspike._core.rowwise import Fit, bridge, fit_rows, mad_sigma
from unspike._core.series_method import series_method
from unspike._core.threads import run_in_threads
from unspike._kernels.base.workspace import Job
from unspike._kernels.series.windows import Windows, stretch_for

__all__ = ["autoregressive", "global_threshold", "hampel", "running_median"]

_MAD_TO_SIGMA = 1.482602218505602
_WIDEST = 100_001
_WINDOWS = (5, 7, 11, 15, 21, 31)
_JUDGED = 4096  # samples, on which the default window is chosen
_QUANTILE = 0.6  # of the errors; it ignores outliers, and ties in up to half of the samples
_NEARLY = 1.2  # times the least error; within that, a wider window resists more outliers
_EVERY_SAMPLE = -1.0  # as the kernel's threshold


def _stranded() -> ArgumentError:
    return ArgumentError("y", "has infinities with no finite sample near them", "use unspike.clean")


def _cleaned(
    series: Batch, replace: Flags, expected: Floats, sigma: Floats, settings: dict[str, Any]
) -> Cleaned:
    y = series.rows
    if (np.isinf(y) & np.isnan(expected)).any():
        raise _stranded()
    changed = (replace | np.isinf(y)) & ~np.isnan(y) & (expected != y)
    arrays = (
        np.where(changed, expected, y),
        changed,
        studentise(y, expected, sigma),
        expected,
        sigma,
    )
    values, changed, score, expected, sigma = map(series.restore, arrays)
    return Cleaned(values, changed, score, expected, sigma, settings, (), series.restore(y.copy()))


@series_method
def global_threshold(
    y: ArrayLike,
    *,
    threshold: float | None = None,
    lower: float | None = None,
    upper: float | None = None,
    axis: Axis = None,
) -> Cleaned:
    """Replace samples far from the whole series' median by a line between their neighbours.

    Parameters
    ----------
    y, axis
        The series, in which NaN is missing; and for several, the axis along which each runs.
    threshold
        In robust standard deviations. Default: ``max(3, sqrt(2 log n))``, about the largest of n
        Gaussian samples. It cannot be combined with `lower` or `upper`.
    lower, upper
        Fixed limits in the unit of `y`, to use instead.

    Returns
    -------
    Cleaned
        Its `values` are the repaired series, and `changed` marks the repairs.

    Examples
    --------
    >>> unspike.outliers.global_threshold([1, 2, 90, 4, 3]).values
    array([1., 2., 3., 4., 3.])
    """
    series = batch(y, axis, shortest=1, allow="any")
    low = -np.inf if lower is None else number("lower", lower)
    high = np.inf if upper is None else number("upper", upper, low)
    fixed = lower is not None or upper is not None
    if fixed and threshold is not None:
        raise ArgumentError("threshold", "does not apply with lower or upper; leave it out")
    if not fixed:
        automatic = max(3.0, float(np.sqrt(2 * np.log(series.length))))
        threshold = automatic if threshold is None else positive("threshold", threshold)
    rows = series.rows
    centre, sigma = _window_statistics(rows, None, 1)
    with np.errstate(over="ignore", invalid="ignore"):
        inside = (
            (rows >= low) & (rows <= high)
            if threshold is None
            else abs(rows - centre) <= threshold * sigma
        )
    inside &= np.isfinite(rows)
    if not inside.any(axis=1).all():
        raise ValueError("no sample of y is finite and within the limits; widen lower and upper")
    lines = fit_rows(
        Batch(np.where(inside, rows, np.nan), None, None), lambda row, _: Fit(bridge(row))
    )[0]
    settings = {"threshold": threshold, "lower": lower, "upper": upper}
    return _cleaned(series, ~inside, np.where(inside, centre, lines), sigma, settings)


def _window_statistics(
    rows: Floats, window: int | None, threads: int | None
) -> tuple[Floats, Floats]:
    """The median and robust standard deviation in each window; None is the whole row."""
    median = np.empty_like(rows)
    deviation = np.empty_like(rows)
    _slide(rows, window or rows.shape[1], threads, median, deviation)
    with np.errstate(over="ignore"):
        return median, np.multiply(deviation, _MAD_TO_SIGMA, out=deviation)


def _slide(
    rows: Floats,
    window: int,
    threads: int | None,
    out: Floats,
    deviation: Floats | None = None,
    threshold: float = 0,
) -> None:
    width = min(window, rows.shape[1])
    arrays = rows, out.ravel(), None if deviation is None else deviation.ravel()

    def work(job: Job) -> None:
        if Windows(width, rows.size).run(job, *arrays, threshold, _MAD_TO_SIGMA):
            raise _stranded()

    tasks = -(-rows.size // stretch_for(width))
    seconds = rows.size * 4e-10 * min(width, 150)
    run_in_threads(work, tasks, threads, seconds=seconds, steps=rows.size)


def _filtered(series: Batch, settings: dict[str, Any], threads: int | None) -> Cleaned:
    """The values and their changes now, and the rest when it is read."""
    (series, values), window = series.owned(), settings["window"]
    threshold = settings.get("threshold", _EVERY_SAMPLE)
    rows = series.rows

    _slide(rows, window, threads, values, threshold=threshold)
    changed = (values < rows) | (values > rows)

    @functools.cache
    def statistics() -> tuple[Floats, Floats]:
        return _window_statistics(rows, window, threads)

    return deferred(
        Cleaned,
        {
            "values": series.restore(values),
            "changed": series.restore(changed),
            "settings": settings,
            "notes": (),
        },
        original=lambda: series.restore(rows.copy()),
        score=lambda: series.restore(studentise(rows, *statistics())),
        expected=lambda: series.restore(statistics()[0].copy()),
        sigma=lambda: series.restore(statistics()[1].copy()),
    )


def _window(rows: Floats, window: int | None) -> int:
    """By default, the widest window that predicts a left-out sample nearly as well as the best."""
    if window is not None:
        return odd("window", window, 3, _WIDEST)
    head = rows[: max(1, _JUDGED // rows.shape[1]), :_JUDGED] / 4
    errors = {w: _error_left_out(head, w) for w in _WINDOWS if w <= head.shape[1]}
    return max((w for w, e in errors.items() if e <= _NEARLY * min(errors.values())), default=3)


def _error_left_out(rows: Floats, width: int) -> float:
    """A quantile of the distance from every third sample to the median of its neighbours."""
    count = (rows.shape[1] - width) // 3 + 1
    half = width // 2
    step = rows.itemsize
    starts: Floats = np.ndarray(
        (len(rows), count, width), float, rows, strides=(rows.strides[0], 3 * step, step)
    )
    ranked = np.sort(starts).reshape(-1, width)
    own, (below, middle, above) = starts[..., half].ravel(), ranked[:, half - 1 : half + 2].T
    with np.errstate(invalid="ignore"):
        lower, upper = np.where(own < middle, middle, below), np.where(own > middle, middle, above)
        errors = np.sort(abs(own - (lower + upper) / 2)[np.isfinite(ranked[:, 0] + ranked[:, -1])])
    if not len(errors):
        return np.inf
    rank, part = divmod(_QUANTILE * (len(errors) - 1), 1)
    return float(np.interp(part, [0, 1], errors.take([int(rank), int(rank) + 1], mode="clip")))


@series_method
def running_median(
    y: ArrayLike, *, window: int | None = None, axis: Axis = None, threads: int | None = None
) -> Cleaned:
    """Replace every sample by the median of the window around it.

    The arguments are those of `hampel`.

    Returns
    -------
    Cleaned
        Its `values` are the repaired series, and `changed` marks the repairs.

    Examples
    --------
    >>> float(unspike.outliers.running_median([0.3, 0.9, 0.45], window=3).values[1])
    0.45
    """
    series = batch(y, axis, shortest=1, allow="any")
    return _filtered(series, {"window": _window(series.rows, window)}, threads)


@series_method
def hampel(
    y: ArrayLike,
    *,
    window: int | None = None,
    threshold: float = 3.0,
    axis: Axis = None,
    threads: int | None = None,
) -> Cleaned:
    """Replace samples far from their window's median by that median.

    Parameters
    ----------
    y, axis
        The series, in which NaN is missing; and for several, the axis along which each runs.
    window
        Odd, up to 100,001. Near an end the window keeps its width and stops moving, so the first
        and last samples are tested too. By default, the widest of 5 to 31 whose median predicts a
        left-out sample within 20% of the best, judged on the first 4,096 samples.
    threshold
        In standard deviations, estimated as 1.4826 times the window's median absolute deviation.
        Where most of a window is equal that is 0, and any other value is replaced.
    threads
        Default: ``UNSPIKE_THREADS``, or else every processor. It never changes the result.

    Returns
    -------
    Cleaned
        Its `values` are the repaired series, and `changed` marks the repairs.

    See Also
    --------
    unspike.clean : Also repairs bursts, and changes fewer good samples.

    Notes
    -----
    The call finds `values` and `changed`. The other arrays are worked out when they are first read.

    Examples
    --------
    >>> unspike.outliers.hampel([50, 2, 3, 2, 4, 3, 2], window=5).values
    array([3., 2., 3., 2., 4., 3., 2.])
    """
    series = batch(y, axis, shortest=1, allow="any")
    threshold = positive("threshold", threshold)
    window = _window(series.rows, window)
    return _filtered(series, {"window": window, "threshold": threshold}, threads)


@series_method
def autoregressive(
    y: ArrayLike,
    *,
    order: int | None = None,
    threshold: float = 4.0,
    merge: int | None = None,
    max_iterations: int = 10,
    axis: Axis = None,
) -> Cleaned:
    """Remove bursts: find samples that an autoregression cannot predict, and interpolate them.

    Parameters
    ----------
    y, axis
        The series, in which NaN is missing; and for several, the axis along which each runs.
    order
        Up to 256. By default, the order up to 40 that minimises AIC_C.
    threshold
        For the prediction error, in its own robust standard deviations.
    merge
        Detections this close together are one burst. Default: the order, from 4 to 10.
    max_iterations
        Fitting, detection and interpolation alternate until the detections settle.

    Returns
    -------
    Cleaned
        Its `values` are the repaired series, and `changed` marks the repairs.

    Notes
    -----
    A burst spoils the predictions that follow it, and in reversed time those before it. Only
    samples inside a detection in both directions are replaced. Each iteration tests the original
    samples, so that an early false detection is undone.

    References
    ----------
    Oudre (2023), Algorithm 3.

    Examples
    --------
    >>> y = unspike.study.autoregression(2000, [1.8, -0.98], seed=0)
    >>> y[700:710] += np.random.default_rng(0).normal(0, 60, 10)
    >>> int(unspike.outliers.autoregressive(y).changed[700:710].sum())
    10
    """
    series = batch(y, axis, shortest=3, allow="any")
    autoregression.check_order(order, series.length)
    positive("threshold", threshold)
    integer("max_iterations", max_iterations, 1)
    if merge is not None:
        integer("merge", merge, 0)
    found = []

    def method(row: Floats, _: float) -> Fit:
        missing = np.isnan(row)
        # Gross outliers would swamp the first fit.
        centre, spread = _window_statistics(row[None], None, 1)
        bursts = abs(row - centre[0]) > 8 * spread[0] if spread[0, 0] else np.zeros(len(row), bool)
        current = bridge(np.where(bursts, np.nan, row))
        for done in range(1, max_iterations + 1):
            model = autoregression.fit(current, order, ~(missing | bursts))
            noise = max(
                mad_sigma(model.innovations(current)[~(missing | bursts)]),
                0.1 * model.noise,
                1e-14 * abs(current).max(),
            )
            reach = int(np.clip(len(model.coefficients), 4, 10)) if merge is None else merge
            observed = np.where(missing, current, row)
            previous = bursts
            forward = abs(model.innovations(observed)) > threshold * noise
            backward = abs(model.innovations(observed[::-1]))[::-1] > threshold * noise
            bursts = joined(forward, reach) & joined(backward, reach) & ~missing
            if (missing | bursts).all():
                raise ValueError("every sample of y looks like an outlier; raise threshold")
            current = model.interpolate(row, missing | bursts)[0]
            if done > 1 and (bursts == previous).all():
                break
        found.append(bursts)
        errors = model.interpolate(row, missing | bursts, errors=True)[1]
        expected = np.where(missing | bursts, current, current - model.innovations(current))
        used = {
            "order": len(model.coefficients),
            "noise": noise,
            "merge": reach,
            "iterations": done,
        }
        return Fit(expected, used, np.where(missing | bursts, errors, noise))

    finite = Batch(np.where(np.isinf(series.rows), np.nan, series.rows), None, None)
    expected, sigma, settings, _ = fit_rows(finite, method)
    assert sigma is not None
    return _cleaned(series, np.array(found), expected, sigma, settings | {"threshold": threshold})

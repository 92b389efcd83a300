"""The running mean and exponential smoothing, with their errors, after Podladchikova (2017).

The automatic choices take the series to be a random walk observed in white noise. NaN is missing.
`sigma` is the whole error under that model: the noise that is left, and the lag behind the walk.
`notes` says when the series is not such a walk. If it then shows no noise either, `sigma` is NaN.
Given a `window` or an `alpha`, a call finds `values`, and the rest is worked out when first read.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from unspike._core import walks
from unspike._core.arrays import (
    Axis,
    Batch,
    Flags,
    Floats,
    Shaped,
    batch,
    representable,
    single,
)
from unspike._core.checks import choice, integer, number, odd, positive
from unspike._core.deferred import deferred
from unspike._core.drawing import BLUE, GREY
from unspike._core.errors import ArgumentError
from unspike._core.plotting import axes_or_new, legend_above
from unspike._core.results import Smoothed
from unspike._core.rowwise import Fit, Method, smoothed, unit_of, window_sums
from unspike._core.series_method import series_method
from unspike._core.summary import Summarised, Summary
from unspike._kernels.series import sequential

__all__ = [
    "Variances",
    "exponential",
    "identify_variances",
    "optimal_alpha",
    "running_mean",
    "running_mean_gain",
]

_PLOTTED_LAGS = 10


@dataclass(frozen=True, repr=False)
class Variances(Summarised):
    """The variance of a random walk's steps (`process`), and of the noise on it (`measurement`)."""

    process: float
    measurement: float

    def _summary(self) -> Summary:
        facts = {"process": f"{self.process:.5g}", "measurement": f"{self.measurement:.5g}"}
        return Summary("Variances of a random walk's steps, and of the noise on it", facts)

    def plot(self, ax: Any = None) -> Any:
        """Draw the variogram that they imply on `ax`, or on new Matplotlib axes, and return them.

        It is the mean squared difference between samples, against the lag between them.
        """
        ax = axes_or_new(ax)
        lags = np.arange(1, _PLOTTED_LAGS + 1)
        parts = np.full(len(lags), 2 * self.measurement), self.process * lags
        ax.stackplot(lags, *parts, colors=(GREY, BLUE), labels=("measurement", "process"))
        ax.set(xlabel="lag (samples)", ylabel="mean squared difference", xticks=lags)
        legend_above(ax)
        return ax


def identify_variances(
    y: ArrayLike, *, method: Literal["likelihood", "moments"] = "likelihood"
) -> Variances:
    """Estimate the two variances of a random walk in noise.

    Parameters
    ----------
    method : {"likelihood", "moments"}
        "likelihood" maximises the Gaussian likelihood, by Kalman's filter. The steps' variance is
        then 0 unless it improves the likelihood by more than AIC asks. "moments" is Podladchikova's
        estimator: the mean squared difference at lag k is ``k * process + 2 * measurement``, and
        lags 1 and 2 give the two. It is quicker and less exact. Neither variance is ever negative.

    Returns
    -------
    Variances
        Of the steps, and of the noise.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> y = rng.normal(0, 2, 50_000).cumsum() + rng.normal(0, 3, 50_000)
    >>> found = unspike.smooth.identify_variances(y)
    >>> round(found.process), round(found.measurement)
    (4, 9)
    """
    values = single(y, shortest=3, allow="missing")
    by_moments = choice("method", method, ("likelihood", "moments")) == "moments"
    estimate = walks.moment_variances if by_moments else walks.variances
    unit = unit_of(values)
    with np.errstate(over="ignore"):
        process, measurement = representable(np.array(estimate(values / unit)) * unit * unit)
    return Variances(float(process), float(measurement))


def optimal_alpha(process: float, measurement: float) -> float:
    """Muth's smoothing constant, which minimises the error on a random walk in noise.

    The whole error variance of the smoothed series is then ``alpha * measurement``.

    Examples
    --------
    >>> unspike.smooth.optimal_alpha(process=1, measurement=2)
    0.5
    """
    process = number("process", process, 0)
    measurement = number("measurement", measurement, 0)
    if process == 0:
        return 0.0 if measurement else 1.0
    return 2 / (1 + (1 + 4 * (measurement / process)) ** 0.5)


def running_mean_gain(window: int, period: ArrayLike) -> Shaped:
    """The factor by which a centred running mean scales a cycle. A negative one inverts it.

    Parameters
    ----------
    window, period
        The width of the mean, and the length of the cycle or of several, in samples.

    Examples
    --------
    >>> round(float(unspike.smooth.running_mean_gain(13, 9)), 2)
    -0.22
    """
    window = integer("window", window, 1)
    periods = single(np.ravel(period), shortest=1, name="period")
    if (periods < 2).any():
        raise ArgumentError("period", "must be at least 2 samples")
    return (np.sinc(window / periods) / np.sinc(1 / periods)).reshape(np.shape(period))[()]


@series_method
def running_mean(
    y: ArrayLike,
    *,
    window: int | None = None,
    noise_variance: float | None = None,
    axis: Axis = None,
) -> Smoothed:
    """Average each sample with its neighbours on both sides.

    Parameters
    ----------
    y, axis
        The series, in which NaN is missing; and for several, the axis along which each runs.
    window
        Odd. It shrinks at the ends. Default: ``sqrt(12 r / q - 1)``, which minimises the error for
        the variances of `identify_variances`. A window with no known sample gives NaN.
    noise_variance
        r, if it is known. ``sigma**2`` is r over the number of samples averaged, plus about
        ``q * window / 12``.

    Returns
    -------
    Smoothed
        Its `values` are the level, and `sigma` their standard errors.

    Examples
    --------
    >>> unspike.smooth.running_mean([1, 2, 6, 4, 5], window=3).values
    array([1.5, 3. , 4. , 5. , 4.5])
    """
    series = batch(y, axis, shortest=3, allow="missing")
    given = None if window is None else odd("window", window, 1) // 2

    def method(row: Floats, unit: float) -> Fit:
        process, noise = _variances(row, unit, noise_variance)
        best = np.sqrt(max(12 * noise / (process + 1e-300) - 1, 1))
        half = int(min(best, len(row) - 1) // 2) if given is None else given
        known = ~np.isnan(row)
        counts = window_sums(1.0 * known, min(half, len(row)))
        counts[counts == 0] = np.nan
        error = noise / counts + process * _steps_away(known, min(half, len(row))) / counts**2
        estimate = np.empty_like(row)
        sequential.running_mean(half, row[None], estimate[None])
        return _judged(row, estimate, {"window": 2 * half + 1}, error, process, noise)

    if given is None:
        return smoothed(series, method)
    return _values_first(series, partial(sequential.running_mean, given), method, noise_variance)


def _values_first(
    series: Batch,
    kernel: Callable[[Floats, Floats], None],
    method: Method,
    noise_variance: float | None,
) -> Smoothed:
    """Puts off the fit of the variances, which takes hundreds of times as long as the values."""
    if noise_variance is not None:
        number("noise_variance", noise_variance, 0)
    if np.isnan(series.rows[:, :3]).any() and np.sum(~np.isnan(series.rows), axis=1).min() < 3:
        return smoothed(series, method)  # which may refuse them
    series, values = series.owned()
    kernel(series.rows, values)
    whole = cache(lambda: smoothed(series, method))
    return deferred(
        Smoothed,
        {"values": series.restore(values)},
        residual=lambda: whole().residual,
        sigma=lambda: whole().sigma,
        settings=lambda: whole().settings,
        notes=lambda: whole().notes,
    )


def _steps_away(known: Flags, half: int) -> Floats:
    """For each window, the sum over its steps of the squared count of known samples beyond them."""
    # Integers may wrap round in the running sums, and the differences are still exact.
    counts = np.r_[0, np.cumsum(known)]
    first, second = (np.r_[0, np.cumsum(counts**power)] for power in (1, 2))
    at = np.arange(len(known))
    start, stop = (at - half).clip(0), (at + half + 1).clip(max=len(known))
    return sum(
        (second[b] - second[a] - 2 * edge * (first[b] - first[a]) + (b - a) * edge**2) * 1.0
        for a, b, edge in ((start, at + 1, counts[start]), (at + 1, stop, counts[stop]))
    )  # type: ignore[return-value]


@series_method
def exponential(
    y: ArrayLike,
    *,
    alpha: float | None = None,
    noise_variance: float | None = None,
    axis: Axis = None,
) -> Smoothed:
    """Smooth with weights that fall geometrically into the past, using no later sample.

    Parameters
    ----------
    y, axis
        The series, in which NaN is missing; and for several, the axis along which each runs.
    alpha
        The newest sample's weight, above 0 and up to 1. Default: `optimal_alpha` for the variances
        of `identify_variances`, and at least ``2 / sqrt(n)``, below which they cannot tell.
    noise_variance
        r, if it is known. ``sigma**2`` tends to
        ``(r * alpha**2 + q * (1 - alpha)**2) / (alpha * (2 - alpha))``.

    Returns
    -------
    Smoothed
        Its `values` are the level, and `sigma` their standard errors.

    Notes
    -----
    A missing sample holds the last value. Before the first known sample the result is NaN.

    Examples
    --------
    >>> unspike.smooth.exponential([0, 4, 4, 4], alpha=0.5).values
    array([0. , 2. , 3. , 3.5])
    """
    series = batch(y, axis, shortest=3, allow="missing")
    given = None if alpha is None else positive("alpha", alpha, 1)

    def method(row: Floats, unit: float) -> Fit:
        process, noise = _variances(row, unit, noise_variance)
        weight = given or min(1.0, max(optimal_alpha(process, noise), 2 / len(row) ** 0.5))
        left, lag = sequential.exponential_errors(row, weight)
        level = np.empty_like(row)
        sequential.exponential_means(weight, row[None], level[None])
        return _judged(row, level, {"alpha": weight}, noise * left + process * lag, process, noise)

    if given is None:
        return smoothed(series, method)
    return _values_first(
        series, partial(sequential.exponential_means, given), method, noise_variance
    )


def _variances(row: Floats, unit: float, given: float | None) -> tuple[float, float]:
    if given is None:
        return walks.variances(row)
    return walks.variances(row, min(number("noise_variance", given, 0) / unit / unit, 1e100))


def _judged(
    row: Floats,
    estimate: Floats,
    used: Mapping[str, float],
    error: Floats,
    process: float,
    noise: float,
) -> Fit:
    notes = []
    if reason := walks.misfit(row, process, noise):
        notes.append(
            f"The series is not a random walk in noise: {reason}. The automatic smoothing and its "
            "standard errors assume one; try clean, detrend or denoise."
        )
    if process and not noise:
        notes.append("No noise could be told from the steps, so the default smooths nothing.")
        error = error * np.nan if reason else error
    variances = {"noise_variance": noise, "process_variance": process}
    return Fit(estimate, {**used, **variances}, np.sqrt(error), notes)

"""The running mean and exponential smoothing, with their errors, after Podladchikova (2017).

The automatic choices take the series to be a random walk observed in white noise. NaN is missing.
`sigma` is the whole error under that model: the noise that is left, and the lag behind the walk.
`notes` says when the series is not such a walk. If it then shows no noise either, `sigma` is NaN.
Given a `window` or an `alpha`, a call finds `values`, and the rest is worked out when first read.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

import unspike._kernels.series.sequential as sequential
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
from unspike._core.drawing import BLUE, GREY
from unspike._core.errors import ArgumentError
from unspike._core.numerics import unit_of, units_of
from unspike._core.plotting import axes_or_new, legend_above
from unspike._core.results import Smoothed
from unspike._core.rowwise import Fit, Method, groups, smoothed, smoothed_lazily
from unspike._core.series_method import series_method
from unspike._core.summary import Summarised, Summary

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

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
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
    y : array_like of shape (n,)
        The series. NaN is a missing sample.
    method : {"likelihood", "moments"}, default "likelihood"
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
    y = values / (unit := unit_of(values))
    found = np.array(walks.moment_variances(y)) if by_moments else walks.variances(y[None])[:, 0]
    with np.errstate(over="ignore"):
        process, measurement = representable(found * unit * unit)
    return Variances(float(process), float(measurement))


def optimal_alpha(process: float, measurement: float) -> float:
    """Muth's smoothing constant, which minimises the error on a random walk in noise.

    The whole error variance of the smoothed series is then ``alpha * measurement``.

    Parameters
    ----------
    process : float
        The variance of the random walk's steps.
    measurement : float
        The variance of the noise.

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
    window : int
        The width of the running mean, in samples.
    period : array_like
        The length of a cycle in samples, or of several.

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
    y : array_like
        The series. NaN is a missing sample.
    window : int, optional
        An odd number of samples; the window shrinks at the ends, and gives NaN if it has no known
        sample. Default: ``sqrt(12 r / q - 1)``, which minimises the error for the variances of the
        noise (r) and of the level's steps (q) that `identify_variances` finds.
    noise_variance : float, optional
        The variance of the noise, r, if it is known. ``sigma**2`` is r over the number of samples
        that are averaged, plus about ``q * window / 12``.
    axis : int or str, optional
        For several series, the axis or dimension along which each runs.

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

    def method(rows: Floats, units: Any) -> Fit:
        walk, means = _Walks(rows, units, noise_variance), np.empty_like(rows)
        if given is None:
            process, noise = walk.variances
            with np.errstate(over="ignore"):
                best = np.sqrt(np.maximum(12 * noise / (process + 1e-300) - 1, 1))
            half: Any = (np.minimum(best, series.length - 1) // 2).astype(np.intp)
            for own, at in groups(half[:, 0]):
                sequential.running_mean(own, rows[at], part := np.empty_like(rows[at]))
                means[at] = part
        else:
            sequential.running_mean(half := given, rows, means)
        return Fit(
            means,
            lambda: walk.settings(window=2 * half + 1),
            lambda: walk.sigma(*_mean_errors(~np.isnan(rows), half)),
            walk.notes,
        )

    return _smoothed(series, method, given, noise_variance)


def _smoothed(series: Batch, method: Method, given: Any, noise_variance: float | None) -> Smoothed:
    """With the setting `given`, the variances wait. They take far longer than the values."""
    if noise_variance is not None:
        number("noise_variance", noise_variance, 0)
    if given is None or not (series.is_finite or _has_three_known(series.rows)):
        return smoothed(series, method)  # which may refuse them
    return smoothed_lazily(series, method)


def _has_three_known(rows: Floats) -> bool:
    return not np.isnan(rows[:, :3]).any() or np.sum(~np.isnan(rows), axis=1).min() >= 3


def _mean_errors(known: Flags, half: Any) -> tuple[Floats, Floats]:
    """The error variance of each running mean, for noise and for steps of unit variance.

    A step adds the squared share of the window's known samples that lie beyond it.
    """
    n = known.shape[1]
    if known.all() and np.ndim(half) == 0:
        known = known[:1]
    # Integers may wrap round in the running sums, and the differences are still exact.
    counts = np.pad(np.cumsum(known, axis=1), [(0, 0), (1, 0)])
    first, second = (np.pad(np.cumsum(counts**k, axis=1), [(0, 0), (1, 0)]) for k in (1, 2))
    at, row = np.arange(n), np.arange(len(known))[:, None]
    start, stop = (at - half).clip(0), (at + half + 1).clip(max=n)
    steps = np.zeros(known.shape)
    for a, b, edge in ((start, at + 1, counts[row, start]), (at + 1, stop, counts[row, stop])):
        squares, sums = second[row, b] - second[row, a], first[row, b] - first[row, a]
        steps += squares - 2 * edge * sums + (b - a) * edge**2
    held = counts[row, stop] - counts[row, start]
    held = np.where(held > 0, held, np.nan)
    return 1 / held, steps / held**2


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
    y : array_like
        The series. NaN is a missing sample.
    alpha : float, optional
        The newest sample's weight, above 0 and up to 1. Default: `optimal_alpha` for the variances
        of `identify_variances`, and at least ``2 / sqrt(n)``, since smaller values cannot be
        estimated.
    noise_variance : float, optional
        The variance of the noise, r, if it is known. With q the variance of the level's steps,
        ``sigma**2`` tends to ``(r * alpha**2 + q * (1 - alpha)**2) / (alpha * (2 - alpha))``.
    axis : int or str, optional
        For several series, the axis or dimension along which each runs.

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

    def method(rows: Floats, units: Any) -> Fit:
        walk, levels = _Walks(rows, units, noise_variance), np.empty_like(rows)
        if given is None:
            best = [*map(optimal_alpha, *(own.ravel() for own in walk.variances))]
            alphas = np.clip(best, min(2 / series.length**0.5, 1), 1)
        else:
            alphas = np.array([given])
        sequential.exponential_means(alphas, rows, levels)
        return Fit(
            levels,
            lambda: walk.settings(alpha=alphas),
            lambda: walk.sigma(*sequential.exponential_errors(rows, alphas)),
            walk.notes,
        )

    return _smoothed(series, method, given, noise_variance)


class _Walks:
    """The model of each row, which is fitted when something first needs it."""

    def __init__(self, rows: Floats, units: Any, noise_variance: float | None) -> None:
        self._given = rows, units, noise_variance

    @cached_property
    def _own_units(self) -> Floats:
        return units_of(self._given[0])

    @cached_property
    def _fitted(self) -> Floats:
        rows, units, noise = self._given
        units = (units * self._own_units)[:, 0]
        with np.errstate(over="ignore"):
            known = None if noise is None else np.minimum(noise / units / units, 1e100)
        return walks.variances(rows / self._own_units, known)

    @property
    def variances(self) -> Floats:
        """Two columns: of the steps, and of the noise."""
        return self._fitted[..., None] * self._own_units**2

    @cached_property
    def _misfits(self) -> Any:
        return walks.misfits(self._given[0] / self._own_units, *self._fitted)

    def settings(self, **used: Any) -> dict[str, Any]:
        process, noise = self.variances
        return used | {"noise_variance": noise, "process_variance": process}

    def sigma(self, from_noise: Floats, from_steps: Floats) -> Floats:
        process, noise = self.variances
        sigma = np.sqrt(noise * from_noise + process * from_steps)
        if (is_noiseless := (process[:, 0] > 0) & (noise[:, 0] == 0)).any():
            sigma[is_noiseless & (self._misfits != "")] = np.nan
        return sigma

    def notes(self) -> list[tuple[int, str]]:
        process, noise = self._fitted
        misfit = (
            "The series is not a random walk in noise: {}. The automatic smoothing and its "
            "standard errors assume one; try clean, detrend or denoise."
        )
        no_noise = "No noise could be told from the steps, so the default smooths nothing."
        notes = [(row, misfit.format(own)) for row, own in enumerate(self._misfits) if own]
        notes += [(int(row), no_noise) for row in np.flatnonzero((process > 0) & (noise == 0))]
        return sorted(notes, key=lambda note: note[0])

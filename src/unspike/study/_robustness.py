"""How a method answers one outlier, many outliers, and as many as it can bear."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from unspike._core.arrays import Floats, single
from unspike._core.checks import integer, positive
from unspike._core.choices import Contamination
from unspike._core.plotting import axes_or_new
from unspike._core.summary import Summarised, Summary, Table, counted
from unspike.study._generators import CADY_CORE, Seed, autoregression, contaminate

Method: TypeAlias = Callable[[Floats], Any]


def output_of(method: Method, y: Floats) -> Floats:
    """The method gets a copy, since a user's method may work in place."""
    result = method(y.copy())
    output: Any = getattr(result, "values", result)
    values = single(output, shortest=0, allow="any", name="the method's result")
    if len(values) != len(y):
        raise ValueError(
            f"the method returned {len(values)} values for {len(y)} samples; "
            "it must return one for each"
        )
    return values


@dataclass(frozen=True, eq=False, repr=False)
class SensitivityCurve(Summarised):
    """The method's `outputs` at `position`, when that sample is moved by each of `shifts`."""

    __module__ = "unspike.study"

    shifts: Floats
    outputs: Floats
    position: int

    def _summary(self) -> Summary:
        facts = {
            "shifts": f"from {self.shifts.min():.4g} to {self.shifts.max():.4g}",
            "outputs": f"from {self.outputs.min():.4g} to {self.outputs.max():.4g}",
        }
        return Summary(f"SensitivityCurve at sample {self.position}", facts)

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draw on `ax`, or on new Matplotlib axes, and return them.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        **style : dict
            Passed on to Matplotlib.
        """
        ax = axes_or_new(ax)
        ax.plot(self.shifts, self.outputs, **style)
        ax.set(xlabel=f"shift of sample {self.position}", ylabel="output there")
        return ax


def sensitivity_curve(
    method: Method, y: ArrayLike, *, position: int | None = None, shifts: ArrayLike | None = None
) -> SensitivityCurve:
    """Move one sample, and record the method's output there (Cady, section 3.3.3).

    By default, the middle sample moves up to 15 standard deviations of `y` each way.

    Parameters
    ----------
    method : callable
        Any callable that maps a series to a series of the same length.
    y : array_like of shape (n,)
        The series.
    position : int, optional
        The index of the sample to move.
    shifts : array_like, optional
        The amounts to add to it.

    Returns
    -------
    SensitivityCurve
        The `outputs`, one for each shift.

    Examples
    --------
    >>> y = unspike.study.autoregression(100, seed=0)
    >>> curve = unspike.study.sensitivity_curve(unspike.clean, y, shifts=[-1e6, 1e6])
    >>> curve.outputs.round(1)
    array([1.4, 1.4])
    """
    values = single(y, shortest=1)
    at = len(values) // 2 if position is None else integer("position", position, 0, len(values) - 1)
    if shifts is None:
        shifts = np.linspace(-15, 15, 121) * (values.std() or 1.0)
    moves = single(shifts, shortest=1, name="shifts").copy()
    spike = np.arange(len(values)) == at
    return SensitivityCurve(
        moves, np.array([output_of(method, values + m * spike)[at] for m in moves]), at
    )


@dataclass(frozen=True, eq=False, repr=False)
class ContaminationCurve(Summarised):
    """Errors, with a row for each of `shares` and a column for each run.

    Attributes
    ----------
    errors : ndarray
        The mean squared distance of the output from the core.
    ratios : ndarray
        Cady's residual ratio: that distance over the input's. It is 0 for a perfect method and 1
        for one that does nothing; NaN for a run that happens to have no outlier.
    """

    __module__ = "unspike.study"

    shares: Floats
    errors: Floats
    ratios: Floats

    def _summary(self) -> Summary:
        rows = [
            (f"{share:.0%}", f"{np.median(errors):.4g}", f"{errors.max():.4g}")
            for share, errors in zip(self.shares, self.errors, strict=True)
        ]
        table = Table(("outliers", "median squared error", "worst run"), rows, range(3))
        return Summary(f"ContaminationCurve of {counted(self.errors.shape[1], 'run')}", {}, [table])

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draw box plots of the errors on `ax`, or on new Matplotlib axes, and return them.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        **style : dict
            Passed on to Matplotlib.
        """
        ax = axes_or_new(ax)
        style = {"flierprops": {"markersize": 2}} | style
        ax.boxplot(list(self.errors), **style)
        ax.set_xticks(1 + np.arange(len(self.shares)), [f"{100 * s:g}" for s in self.shares])
        ax.set_yscale("symlog", linthresh=0.01)
        ax.set(xlabel="outliers (%)", ylabel="mean squared error")
        return ax


def contamination_curve(
    method: Method,
    *,
    shares: ArrayLike = (0, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5),
    n: int = 101,
    runs: int = 50,
    coefficients: ArrayLike = CADY_CORE,
    sigma: float = 20.0,
    kind: Contamination = "additive",
    block: int = 1,
    seed: Seed = 0,
) -> ContaminationCurve:
    """Measure the error at each level of contamination (Cady, section 3.3.2).

    Each run is an `autoregression` of n samples, put through `contaminate`. With the same `seed`,
    every method sees the same series.

    Parameters
    ----------
    method : callable
        Any callable that maps a series to a series of the same length.
    shares : array_like, default (0, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5)
        The shares of outliers to try.
    n : int, default 101
        The number of samples in each series.
    runs : int, default 50
        How many series to try at each share.
    coefficients : array_like, default (0.75, -0.5)
        As for `autoregression`.
    sigma : float, default 20
        As for `contaminate`.
    kind : {"additive", "replacement"}, default "additive"
        As for `contaminate`.
    block : int, default 1
        As for `contaminate`.
    seed : int, Generator or None, default 0
        The seed of the random numbers.

    Returns
    -------
    ContaminationCurve
        The `errors`, for each share and run.

    Examples
    --------
    >>> curve = unspike.study.contamination_curve(unspike.clean, shares=[0.2], runs=5)
    >>> bool(curve.ratios.max() < 0.05)
    True
    """
    levels = single(shares, shortest=1, name="shares").copy()
    rng = np.random.default_rng(seed)
    errors, damage = np.empty((2, len(levels), integer("runs", runs, 1, 10**6)))
    for run in range(runs):
        core = autoregression(n, coefficients, seed=rng)
        for row, share in enumerate(levels):
            y = contaminate(core, share, sigma=sigma, kind=kind, block=block, seed=rng).values
            errors[row, run] = np.mean((output_of(method, y) - core) ** 2)
            damage[row, run] = np.mean((y - core) ** 2) or np.nan
    return ContaminationCurve(levels, errors, errors / damage)


@dataclass(frozen=True, eq=False, repr=False)
class Breakdown(Summarised):
    """The largest share of outliers, `point`, up to which no run broke down.

    `broken` is the share of runs that did, at each of `shares`.
    """

    __module__ = "unspike.study"

    point: float
    shares: Floats
    broken: Floats

    def _summary(self) -> Summary:
        facts = {
            "point": f"{self.point:.1%} of outliers, up to which no run broke down",
            "shares": f"{len(self.shares)} tried, up to {self.shares.max():.0%}",
        }
        return Summary("Breakdown point", facts)

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draw on `ax`, or on new Matplotlib axes, and return them.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        **style : dict
            Passed on to Matplotlib.
        """
        ax = axes_or_new(ax)
        ax.plot(100 * self.shares, 100 * self.broken, drawstyle="steps-post", **style)
        ax.set(xlabel="outliers (%)", ylabel="runs that broke down (%)")
        return ax


def breakdown_point(
    method: Method,
    *,
    n: int = 101,
    runs: int = 10,
    coefficients: ArrayLike = CADY_CORE,
    amplitude: float = 1e9,
    seed: Seed = 0,
) -> Breakdown:
    """Find how many huge outliers a method withstands before its output follows them.

    Samples at random places are replaced by 1 to 2 times `amplitude`, in up to 100 steps until 60%
    are. A run breaks down when its output strays from the core by a thousandth of `amplitude`.
    The true breakdown point, a worst case over all places and values, can only be lower.

    Parameters
    ----------
    method : callable
        Any callable that maps a series to a series of the same length.
    n : int, default 101
        The number of samples in each series.
    runs : int, default 10
        How many series to try.
    coefficients : array_like, default (0.75, -0.5)
        As for `autoregression`.
    amplitude : float, default 1e+09
        The size of the outliers.
    seed : int, Generator or None, default 0
        The seed of the random numbers.

    Returns
    -------
    Breakdown
        Its `point` is the share that the method withstood.

    Examples
    --------
    >>> unspike.study.breakdown_point(lambda y: np.full_like(y, np.median(y)), n=11).point == 5 / 11
    True
    """
    rng = np.random.default_rng(seed)
    size = positive("amplitude", amplitude, 1e300)
    counts = np.unique(np.linspace(1, np.ceil(0.6 * integer("n", n, 2)), 100).round().astype(int))
    broken = np.zeros(len(counts))
    for _ in range(integer("runs", runs, 1)):
        core = autoregression(n, coefficients, seed=rng)
        turn = rng.permutation(n)
        outliers = size * rng.uniform(1, 2, n)
        for i, count in enumerate(counts):
            error = abs(output_of(method, np.where(turn < count, outliers, core)) - core)
            broken[i] += not error.max() < size / 1000
    borne = np.r_[0, counts][np.argmax(np.r_[broken, 1] > 0)]
    return Breakdown(float(borne / n), counts / n, broken / runs)

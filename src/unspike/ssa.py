"""Singular spectrum analysis: decomposition, reconstruction and forecasts."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, signal

from unspike._clean.flatlines import without_stuck_values
from unspike._clean.method import clean, without_remedies
from unspike._compat.pickles import ssa_state
from unspike._core.arrays import Floats, Shaped, batch, representable, single
from unspike._core.checks import choice, integer, number
from unspike._core.choices import Recurrence
from unspike._core.completion import completed
from unspike._core.drawing import BLUE, GREY
from unspike._core.errors import ArgumentError
from unspike._core.future import ahead_of, tail_of
from unspike._core.hankel import Trajectory, antidiagonal_lengths, hankelise
from unspike._core.numerics import unit_of
from unspike._core.plotting import axes_or_new, legend_above
from unspike._core.ranks import signal_rank
from unspike._core.results import Result
from unspike._core.summary import Summarised, Summary, counted, preview

__all__ = ["SSA", "ExponentialFit", "exponential"]

_DEFAULT_RANK = 50
_ALL_UP_TO = 10**9  # the cost of a full SVD: the matrix's entries times its shorter side
_MAX_STEPS = 1_000_000


class SSA(Summarised):
    """The singular value decomposition of a series' trajectory matrix, without centring.

    Parameters
    ----------
    y : array_like of shape (n,)
        One series of at least 4 samples. NaN is missing, and reconstructions run through it.
    window : int, optional
        The number of rows, from 2 to ``len(y) - 1``. Default: half the length.
    rank : int, optional
        How many leading components to compute. By default all of them if that takes about a second,
        and otherwise 50.
    robust : bool, default False
        Run `unspike.clean` first, which also fills gaps. Long runs of one stuck value count as
        gaps. Any other excursion of over 12 samples is kept, as a real event.
    solver : {"auto", "dense", "fft"}, default "auto"
        "fft" uses Lanczos iterations with FFT products, and never forms the matrix. "auto" takes it
        for a large matrix and a small rank.

    Attributes
    ----------
    singular_values
        In falling order. Components are numbered from 0 in this order.
    window, rank, solver
        What was used.
    signal_rank
        How many components stand out from the noise, which may be coloured: its spectrum is that of
        an AR(4), fitted without the lines. Methods use these components if given none.
    notes
        With `robust`, what was taken as missing, and any sign that the cleaning did not suit.

    References
    ----------
    Oudre (2023), section 2.3; Hassani and Kalantari (2018), equations 2 to 4.
    https://doi.org/10.1016/j.crma.2018.03.006

    Examples
    --------
    >>> y = np.sin(2 * np.pi * np.arange(100) / 10)
    >>> unspike.ssa.SSA(y, 20).forecast(3, [0, 1]).round(3) + 0
    array([0.   , 0.588, 0.951])
    """

    def __init__(
        self,
        y: ArrayLike,
        window: int | None = None,
        *,
        rank: int | None = None,
        robust: bool = False,
        solver: Literal["auto", "dense", "fft"] = "auto",
    ) -> None:
        values, self._labelled, self.notes = _prepared(y, robust)
        n = len(values)
        self.window = n // 2 if window is None else integer("window", window, 2, n - 1)
        short = min(self.window, n - self.window + 1)
        choice("solver", solver, ("auto", "dense", "fft"))
        most = short - 1 if solver == "fft" else short
        self._unit = unit_of(values)
        matrix = Trajectory(values / self._unit, self.window)
        if rank is None:
            cheap = short * self.window * matrix.columns <= _ALL_UP_TO and short * n <= 2 * 10**7
            rank = (
                most
                if solver == "dense" or (cheap and solver == "auto")
                else min(most, _DEFAULT_RANK)
            )
        self.rank = integer("rank", rank, 1, most)
        dense = matrix.prefers_dense(self.rank) if solver == "auto" else solver == "dense"
        self.solver = "dense" if dense else "fft"
        self._left, self._values, self._right = matrix.decompose(self.rank, dense)
        self._scaled = matrix.y
        self.singular_values = self._rescaled(self._values)

    @cached_property
    def signal_rank(self) -> int:
        """How many components stand out from the noise."""
        return signal_rank(self._scaled, self._left, self._values)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(ssa_state(state))

    def _summary(self) -> Summary:
        length = self._left.shape[1] + self._right.shape[1] - 1
        facts = {
            "window": f"{self.window:,}",
            "components": f"{self.rank:,} computed, {self.signal_rank} above the noise",
            "singular values": preview(self.singular_values),
        }
        return Summary(f"SSA of {counted(length, 'sample')}", facts, notes=self.notes)

    def plot(self, ax: Any = None) -> Any:
        """Draw the leading singular values on `ax`, or on new Matplotlib axes, and return them.

        A cycle shows as a pair of nearly equal values, and noise as the slowly falling tail.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        """
        ax = axes_or_new(ax)
        values = self.singular_values[: max(_DEFAULT_RANK, 2 * self.signal_rank)]
        numbers = np.arange(len(values))
        for part, colour, label in (
            (slice(self.signal_rank), BLUE, "signal"),
            (slice(self.signal_rank, None), GREY, "noise"),
        ):
            ax.plot(numbers[part], values[part], "o", color=colour, markersize=4, label=label)
        scale = "log" if values.any() else "linear"
        ax.set(xlabel="component", ylabel="singular value", yscale=scale)
        legend_above(ax)
        return ax

    def reconstruct(self, components: int | Iterable[int] | None = None) -> Shaped:
        """The sum of these components, as a series on the input's index.

        Parameters
        ----------
        components : int or iterable of int, optional
            The components to use, numbered from 0. By default, the first `signal_rank`.
        """
        return _like(self._labelled, self._rescaled(self._series(self._chosen(components))))

    def w_correlation(self, components: Iterable[int] | None = None) -> Floats:
        """The weighted correlations between components, by default the first 50.

        Values near 0 mean that two components are separate; near 1, that they belong together.

        Parameters
        ----------
        components : iterable of int, optional
            The components to compare, numbered from 0.
        """
        chosen = self._chosen(range(min(self.rank, 50)) if components is None else components)
        series = np.array([hankelise(self._left[[i]], self._right[[i]]) for i in chosen])
        series *= np.sqrt(antidiagonal_lengths(series.shape[1], self.window))
        series /= np.linalg.norm(series, axis=1, keepdims=True)
        return series @ series.T

    def group(
        self, components: Iterable[int] | None = None, *, threshold: float = 0.5
    ) -> list[list[int]]:
        """Group components that are linked by absolute w-correlations above `threshold`.

        Parameters
        ----------
        components : iterable of int, optional
            The components to compare, numbered from 0.
        threshold : float, default 0.5
            The absolute w-correlation above which two components are linked.
        """
        from scipy.sparse.csgraph import connected_components

        chosen = self._chosen(components)
        linked = abs(self.w_correlation(chosen)) > number("threshold", threshold, 0, 1)
        count, labels = connected_components(linked, directed=False)
        return [np.array(chosen)[labels == label].tolist() for label in range(count)]

    def recurrence(self, components: int | Iterable[int] | None = None) -> Floats:
        """The coefficients a of ``y[t] = sum(a[j] * y[t - 1 - j])`` that these components obey.

        Parameters
        ----------
        components : int or iterable of int, optional
            The components to use, numbered from 0. By default, the first `signal_rank`.
        """
        left = self._left[self._chosen(components)]
        slack = 1 - left[:, -1] @ left[:, -1]
        if slack < 1e-10:
            raise ValueError("these components obey no recurrence: use fewer, or a longer window")
        return (left[:, -1] @ left[:, :-1])[::-1] / slack

    def forecast(
        self,
        steps: int,
        components: int | Iterable[int] | None = None,
        method: Recurrence = "recurrent",
    ) -> Shaped:
        """The next `steps` values, by the "recurrent" or the "vector" method.

        Parameters
        ----------
        steps : int
            How many values to forecast.
        components : int or iterable of int, optional
            The components to use, numbered from 0. By default, the first `signal_rank`.
        method : {"recurrent", "vector"}, default "recurrent"
            Continue the reconstructed series, or the last projected window.
        """
        steps = integer("steps", steps, 1, _MAX_STEPS)
        choice("method", method, ("recurrent", "vector"))
        chosen = self._chosen(components)
        coefficients = self.recurrence(chosen)
        with np.errstate(all="ignore"):
            if method == "vector":
                values = self._vector_forecast(steps, chosen)
            else:
                taps = np.r_[1, -coefficients]
                past = self._series(chosen)[: -self.window : -1]
                state = signal.correlate(coefficients, past)[len(past) - 1 :]
                values = signal.lfilter([1], taps, np.zeros(steps), zi=state)[0]
        if not np.isfinite(values).all():
            raise ValueError("the forecast grows without bound: use fewer components or steps")
        return ahead_of(self._labelled, self._rescaled(values), since="0.1")

    def _vector_forecast(self, steps: int, chosen: list[int]) -> Floats:
        # Equation 4 never leaves the components' span, so it runs on their coordinates.
        left = self._left[chosen]
        shift = np.linalg.lstsq(left[:, :-1].T, left[:, 1:].T, rcond=None)[0]
        state = self._values[chosen] * self._right[chosen, -1]
        # Each step sums one antidiagonal, which is one linear function of the state.
        readout = np.zeros(len(chosen))
        for row in left.T:
            readout = readout @ shift + row / self.window
        values = np.empty(steps)
        for step in range(steps):
            state = shift @ state
            values[step] = readout @ state
        return values

    def _chosen(self, components: Any) -> list[int]:
        if components is None:
            return list(range(self.signal_rank))
        listed = components if isinstance(components, Iterable) else [components]
        chosen = [
            integer(f"a component (rank is {self.rank})", i, 0, self.rank - 1) for i in listed
        ]
        if not chosen or len(set(chosen)) < len(chosen):
            raise ArgumentError("components", "must list at least one component, and none twice")
        return chosen

    def _series(self, chosen: list[int]) -> Floats:
        return hankelise(self._left[chosen] * self._values[chosen, None], self._right[chosen])

    def _rescaled(self, values: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return representable(values * self._unit)


@dataclass(frozen=True, eq=False, repr=False)
class ExponentialFit(Result):
    """A noisy exponential series, filtered.

    Attributes
    ----------
    values, forecast : ndarray, or like the input
        The filtered series, on the input's index, and the values that follow it.
    ratio : float
        The estimated growth a sample, r.
    coefficients : ndarray
        The recurrence coefficients in closed form, as `SSA.recurrence` orders them.
    settings : dict
        The parameters that were used.
    notes : tuple of str
        As for `SSA`.
    """

    values: Shaped
    forecast: Shaped
    ratio: float
    coefficients: Floats
    settings: Mapping[str, Any]
    notes: tuple[str, ...] = ()

    def plot(self, ax: Any = None) -> Any:
        """Draw the fit and the forecast over the input on `ax`, or on new axes, and return them.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        """
        from unspike._core.series_plot import plot_forecast

        history = self._about.get("history", self.values * np.nan)
        return plot_forecast(ax, history, self.forecast, fitted=self.values)

    def _arrays(self) -> list[str]:
        return ["values"]

    def _changes(self) -> dict[str, str]:
        return {"ratio": f"{self.ratio:.6g} per sample", "forecast": preview(self.forecast)}


def exponential(
    y: ArrayLike,
    window: int | None = None,
    *,
    steps: int = 0,
    robust: bool = False,
    method: Recurrence = "recurrent",
) -> ExponentialFit:
    """Filter and forecast ``c * r**t`` in white noise, by SSA with the eigenvector in closed form.

    Parameters
    ----------
    y : array_like of shape (n,)
        One series of at least 4 samples. NaN is a missing sample.
    window : int, optional
        As for `SSA`, but the default is the whole length, which filters best.
    steps : int, default 0
        How many values to forecast.
    robust : bool, default False
        As for `SSA`.
    method : {"recurrent", "vector"}, default "recurrent"
        Continue the filtered series, or the last filtered window. They agree at the default window.

    Returns
    -------
    ExponentialFit
        The filtered `values`, the `forecast` and the `ratio`.

    Notes
    -----
    The one eigenvector is proportional to (1, r, ..., r^(L-1)), so only r is estimated. The
    estimator, least squares on the series itself, is this project's own.

    References
    ----------
    Hassani and Kalantari (2018), equations 2 to 4.
    https://doi.org/10.1016/j.crma.2018.03.006

    Examples
    --------
    >>> fit = unspike.ssa.exponential(2.0 ** np.arange(10), steps=2)
    >>> round(fit.ratio, 4), fit.forecast.round().tolist()
    (2.0, [1024.0, 2048.0])
    """
    values, labelled, notes = _prepared(y, robust)
    n = len(values)
    unit = unit_of(values)
    window = n if window is None else integer("window", window, 2, n)
    steps = integer("steps", steps, 0, _MAX_STEPS)
    choice("method", method, ("recurrent", "vector"))
    matrix = Trajectory(values / unit, window)
    rate = _growth_rate(matrix.y)
    vector = _unit_exponential(rate, window)
    head = _unit_exponential(rate, window - 1)
    weights = matrix.times(vector)
    filtered = hankelise(vector[None], weights[None])
    # Equation 2, in a form that stays finite for steep series.
    coefficients = head * head[-1] * np.exp(rate)
    with np.errstate(all="ignore"):
        # Equation 4's operator multiplies the one eigenvector by r.
        last = weights[-1] * vector[1:] if method == "vector" else filtered[1 - window :]
        forecast = unit * (coefficients @ last) * np.exp(rate * np.arange(steps))
        fitted = _like(labelled, representable(filtered * unit))
    ahead = ahead_of(y, representable(forecast), since="0.1")
    used = {"window": window, "method": method}
    fit = ExponentialFit(fitted, ahead, float(np.exp(rate)), coefficients[::-1], used, notes)
    fit._about.update(method="ssa.exponential", history=tail_of(y, n))
    return fit


def _prepared(y: ArrayLike, robust: bool) -> tuple[Floats, Any, tuple[str, ...]]:
    """The series to decompose, the input if it has labels, and notes on its cleaning."""
    values = single(y, shortest=4, allow="any" if robust else "missing")
    labelled = batch(y, None, shortest=4, allow="any").labelled
    if not robust:
        return completed(values, noisy=False), labelled, ()
    values, notes = without_stuck_values(values)
    cleaned = clean(values, max_gap=None, dead="keep")
    return cleaned.values, labelled, without_remedies([*notes, *cleaned.notes])


def _like(labelled: Any, values: Floats) -> Shaped:
    if labelled is None:
        return values
    return batch(labelled, None, shortest=1, allow="any").restore(values)


def _unit_exponential(rate: float, length: int) -> Floats:
    peak = length - 1 if rate > 0 else 0  # counted from there, nothing overflows
    vector = np.exp(rate * (np.arange(length) - peak))
    return vector / np.linalg.norm(vector)


def _growth_rate(y: Floats) -> float:
    def misfit(rate: float) -> float:
        shape = _unit_exponential(rate, len(y))
        return float(np.sum((y - (shape @ y) * shape) ** 2))

    half = np.geomspace(0.05 / len(y), 5, 40)
    grid = np.r_[0, np.c_[half, -half].ravel()]
    best = grid[np.argmin([misfit(rate) for rate in grid])]
    reach = max(abs(best) * (half[1] / half[0] - 1), half[0])
    found = optimize.minimize_scalar(
        misfit, bounds=(best - reach, best + reach), options={"xatol": 1e-13}
    )
    return float(found.x if found.fun < misfit(best) else best)

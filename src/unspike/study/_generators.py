"""Seeded series whose truth is known. `seed` is whatever `numpy.random.default_rng` takes."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.signal import lfilter

from unspike._core.arrays import Flags, Floats, representable, single
from unspike._core.checks import choice, integer, number, positive
from unspike._core.choices import Contamination
from unspike._core.drawing import BLUE, ORANGE, Canvas, mark_beats
from unspike._core.plotting import WIDE, axes_or_new, legend_above
from unspike._core.summary import Summarised, Summary, counted, preview

Seed: TypeAlias = int | np.random.Generator | None

CADY_CORE = (0.75, -0.5)
_LONGEST = 100_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Contaminated(Summarised):
    """The observed `values`, the outlier-free `core`, and where the `outliers` are."""

    __module__ = "unspike.study"

    values: Floats
    core: Floats
    outliers: Flags

    def _summary(self) -> Summary:
        facts = {
            "outliers": f"{counted(self.outliers.sum(), 'sample')} ({self.outliers.mean():.2%})",
            "values": preview(self.values),
        }
        return Summary(f"Contaminated series of {counted(len(self.values), 'sample')}", facts)

    def plot(self, ax: Any = None) -> Any:
        """Draw the core and its outliers on `ax`, or on new Matplotlib axes, and return them.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        """
        canvas = Canvas(axes_or_new(ax, WIDE))
        canvas.line(self.core, BLUE, 0.9, "core")
        canvas.points(self.values, self.outliers, ".", ORANGE, "outliers")
        canvas.ax.set(xlabel="sample")
        legend_above(canvas.ax)
        return canvas.ax


@dataclass(frozen=True, eq=False, repr=False)
class Tachogram(Summarised):
    """The observed `intervals` in ms, their true `kinds`, and the `sinus` intervals beneath."""

    __module__ = "unspike.study"

    intervals: Floats
    kinds: NDArray[np.str_]
    sinus: Floats

    def _summary(self) -> Summary:
        kinds, counts = np.unique(self.kinds, return_counts=True)
        facts = {"intervals": f"{preview(self.intervals)} ms"} | {
            str(kind): counted(count, "interval") for kind, count in zip(kinds, counts, strict=True)
        }
        return Summary(f"Simulated Tachogram of {counted(len(self.intervals), 'interval')}", facts)

    def plot(self, ax: Any = None) -> Any:
        """Draw the intervals with their artifacts marked on `ax`, or new axes, and return them.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        """
        canvas = Canvas(axes_or_new(ax, WIDE), (np.cumsum(self.intervals) / 1000).__getitem__)
        canvas.line(self.intervals, BLUE, 0.7, "observed")
        mark_beats(canvas, self.intervals, self.kinds)
        canvas.ax.set(xlabel="time (s)", ylabel="RR interval (ms)")
        legend_above(canvas.ax, 5)
        return canvas.ax


def autoregression(
    n: int, coefficients: ArrayLike = CADY_CORE, *, noise: float = 1.0, seed: Seed = None
) -> Floats:
    """Simulate the stationary ``x[t] = sum(coefficients[k] * x[t - 1 - k]) + noise * N(0, 1)``.

    Parameters
    ----------
    n : int
        The number of samples.
    coefficients : array_like, default (0.75, -0.5)
        The coefficients of the past samples, the latest first.
    noise : float, default 1
        The standard deviation of the innovations.
    seed : int or Generator, optional
        The seed of the random numbers.

    Returns
    -------
    ndarray
        The `n` samples.

    Examples
    --------
    >>> round(float(unspike.study.autoregression(100_000, [0.6], seed=0).std()), 2)
    1.25
    """
    n = integer("n", n, 1, _LONGEST)
    taps = np.r_[1, -single(coefficients, shortest=0, name="coefficients")]
    integer("the number of coefficients", len(taps) - 1, 0, 256)
    radius = abs(np.roots(taps)).max(initial=0)
    if radius >= 1 - 1e-6:
        raise ValueError("coefficients do not describe a stationary process; use smaller ones")
    settling = int(20 / (1 - radius))
    shocks = np.random.default_rng(seed).normal(0, number("noise", noise, 0, 1e200), settling + n)
    return lfilter([1], taps, shocks)[settling:]


def contaminate(
    core: ArrayLike,
    share: float,
    *,
    sigma: float = 20.0,
    mean: float = 0.0,
    kind: Contamination = "additive",
    block: int = 1,
    seed: Seed = None,
) -> Contaminated:
    """Put Gaussian outliers of this `mean` and standard deviation `sigma` into a series.

    Parameters
    ----------
    core : array_like of shape (n,)
        The series without outliers.
    share : float
        The probability that a sample is an outlier.
    sigma : float, default 20
        The standard deviation of the outliers.
    mean : float, default 0
        The mean of the outliers.
    kind : {"additive", "replacement"}, default "additive"
        Whether an outlier is added to its sample or takes its place.
    block : int, default 1
        Outliers come in aligned runs of this many samples.
    seed : int or Generator, optional
        The seed of the random numbers.

    Returns
    -------
    Contaminated
        The `values`, and where the `outliers` are.

    Examples
    --------
    >>> data = unspike.study.contaminate(np.zeros(1000), 0.1, block=5, seed=0)
    >>> int(data.outliers.sum()) % 5, bool((data.values[~data.outliers] == 0).all())
    (0, True)
    """
    values = single(core, shortest=1, name="core").copy()
    rng = np.random.default_rng(seed)
    n = len(values)
    runs = np.arange(n) // integer("block", block, 1)
    outliers = (rng.random(runs[-1] + 1) < number("share", share, 0, 1))[runs]
    shocks = rng.normal(number("mean", mean), number("sigma", sigma, 0), n)
    if choice("kind", kind, ("additive", "replacement")) == "additive":
        with np.errstate(over="ignore"):
            shocks += values
    return Contaminated(representable(np.where(outliers, shocks, values)), values, outliers)


def tachogram(
    n: int,
    *,
    mean_interval: float = 850.0,
    variability: float = 0.025,
    breathing: float = 0.025,
    breath_length: float = 4.5,
    drift: float = 0.08,
    missed: float = 0.0,
    extra: float = 0.0,
    misplaced: float = 0.0,
    premature: float = 0.0,
    resolution: float | None = None,
    seed: Seed = None,
) -> Tachogram:
    """Simulate n sinus intervals, and add ectopic beats and a beat detector's artifacts.

    Parameters
    ----------
    n : int
        The number of sinus intervals.
    mean_interval : float, default 850
        The mean interval, in ms.
    variability : float, default 0.025
        The standard deviation of the blood-pressure waves, as a share of the interval.
    breathing : float, default 0.025
        The amplitude of respiratory sinus arrhythmia, as a share of the interval.
    breath_length : float, default 4.5
        The length of a breath, in beats.
    drift : float, default 0.08
        The standard deviation of changes over hours, as a share of the interval.
    missed : float, default 0
        The share of beats that are missed. This and the next three may add up to 0.9.
    extra : float, default 0
        The share of beats that are followed by a false one.
    misplaced : float, default 0
        The share of beats that are marked 12% to 30% early or late.
    premature : float, default 0
        The share of beats that come 20% to 40% early, with a full compensatory pause.
    resolution : float, optional
        Round the beat times to this many ms.
    seed : int or Generator, optional
        The seed of the random numbers.

    Returns
    -------
    Tachogram
        The observed `intervals`, and the truth.

    Examples
    --------
    >>> beats = unspike.study.tachogram(1000, missed=0.01, seed=0)
    >>> len(beats.intervals) < 1000, round(float(beats.intervals.sum() - beats.sinus.sum()))
    (True, 0)
    """
    n = integer("n", n, 1, _LONGEST)
    rng = np.random.default_rng(seed)
    faults = {"missed": missed, "extra": extra, "misplaced": misplaced, "premature": premature}
    shares = [number(name, share, 0) for name, share in faults.items()]
    number("the sum of the faults' shares", sum(shares), 0, 0.9)

    def unit_process(coefficients: list[float], sigma: float) -> Floats:
        return autoregression(n, coefficients, seed=rng) / sigma

    rate = 1 + 0.1 * unit_process([0.95], 3.2)
    depth = number("breathing", breathing, 0, 0.5) * (1 + 0.15 * unit_process([0.95], 3.2))
    logs = (
        depth * np.sin(2 * np.pi * np.cumsum(rate) / number("breath_length", breath_length, 2))
        + number("variability", variability, 0, 0.3)
        * (unit_process([1.4, -0.7], 2.47) + rng.normal(0, 0.2, n))
        + number("drift", drift, 0, 0.5) * unit_process([0.9997], 40.8)
    )
    sinus = positive("mean_interval", mean_interval, 1e6) * np.exp(logs)
    times = np.cumsum(sinus)

    # Fault i concerns the beat that ends interval i. The first and last beats stay sound.
    fault = rng.choice(5, n, p=[1 - sum(shares), *shares])
    fault[:1] = fault[-2:] = 0
    shift = np.select(
        [fault == 3, fault == 4],
        [rng.choice([-1, 1], n) * rng.uniform(0.12, 0.3, n), -rng.uniform(0.2, 0.4, n)],
    )
    observed = times + shift * np.minimum(sinus, np.roll(sinus, -1))
    added = (times - rng.uniform(0.3, 0.7, n) * sinus)[fault == 2]
    beats = np.r_[observed[fault != 1], added]
    order = np.argsort(beats)
    beats = beats[order]
    marks = np.r_[np.where(fault == 2, 0, fault)[fault != 1], np.full(len(added), 2)][order]
    codes = np.maximum(marks, np.r_[0, marks[:-1]])
    codes[np.searchsorted(beats, times[fault == 1])] = 1
    if resolution is not None:
        step = positive("resolution", resolution)
        beats = np.rint(beats / step) * step
        times = np.rint(times / step) * step
    return Tachogram(
        np.diff(beats, prepend=0), np.array(["normal", *faults])[codes], np.diff(times, prepend=0)
    )

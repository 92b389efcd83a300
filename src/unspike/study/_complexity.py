"""How a method's time grows with the length of the series."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from unspike._core.arrays import Floats
from unspike._core.checks import integer
from unspike._core.plotting import axes_or_new, legend_above
from unspike._core.summary import Summarised, Summary, preview
from unspike.study._generators import Seed, autoregression, contaminate
from unspike.study._robustness import Method

# His (a, b, c), from sections 3.3.4, 4.3.4, 6.4 and 5.3.4.
CADY_FITS = {
    "repeated_median_filter": (-9.87, 0.007, 2.014),
    "biweight_filter": (-8.8, 0.0042, 2.1),
    "repeated_median_cleaner": (-10.8, 0.009, 2.3),
    "biweight_cleaner": (-9.16, 0.0074, 2.22),
}


@dataclass(frozen=True, eq=False, repr=False)
class ComplexityFit(Summarised):
    """Two models of the best time in `seconds` at each of `sizes`, with natural logarithms.

    Attributes
    ----------
    power_law : dict
        "a" and "c" of ``log t = a + c log n``, each as (estimate, low, high) at 95% confidence.
    cady : dict
        The same for "a", "b" and "c" of Cady's ``log t = a + b n + c log n``.
    """

    __module__ = "unspike.study"

    sizes: Floats
    seconds: Floats
    power_law: Mapping[str, tuple[float, float, float]]
    cady: Mapping[str, tuple[float, float, float]]

    def _summary(self) -> Summary:
        exponent, low, high = self.power_law["c"]
        facts = {
            "exponent": f"{exponent:.2f} (95% confidence interval {low:.2f} to {high:.2f})",
            "sizes": preview(self.sizes),
            "seconds": preview(self.seconds),
        }
        return Summary("ComplexityFit of time against length", facts)

    @property
    def exponent(self) -> float:
        """The power law's c."""
        return self.power_law["c"][0]

    def plot(self, ax: Any = None, label: str = "", **style: Any) -> Any:
        """Draw the times and the power law on `ax`, or on new Matplotlib axes, and return them.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        label : str, default ""
            The name to show in the legend.
        **style : dict
            Passed on to Matplotlib.
        """
        ax = axes_or_new(ax)
        name = f"{label} $n^{{{self.exponent:.2f}}}$".strip()
        (points,) = ax.loglog(self.sizes, self.seconds, "o", markersize=4, label=name, **style)
        line = np.exp(self.power_law["a"][0]) * self.sizes**self.exponent
        ax.loglog(self.sizes, line, color=points.get_color(), linewidth=1)
        ax.set(xlabel="samples", ylabel="seconds")
        legend_above(ax, 2)
        return ax


def complexity_fit(
    method: Method,
    sizes: Sequence[int] = (101, 151, 211, 307, 457, 683, 1021),
    *,
    repeats: int = 3,
    seed: Seed = 0,
    timer: Callable[[], float] = time.perf_counter,
) -> ComplexityFit:
    """Time a method on series with 10% outliers, and fit its growth (Cady, section 3.3.4).

    `sizes` holds at least 4 different lengths. The defaults are prime, because the Fourier methods
    do twice the work at other lengths.

    Parameters
    ----------
    method : callable
        Any callable that maps a series to a series of the same length.
    sizes : sequence of int, default (101, 151, 211, 307, 457, 683, 1021)
        At least 4 different lengths. The defaults are prime, because the Fourier methods do twice
        the work at other lengths.
    repeats : int, default 3
        How many times each length is timed.
    seed : int, Generator or None, default 0
        The seed of the random numbers.
    timer : callable, default time.perf_counter
        A function that returns the time in seconds.

    Returns
    -------
    ComplexityFit
        Its `exponent` is that of the power law.

    Examples
    --------
    >>> fit = unspike.study.complexity_fit(np.sort, [1000, 2000, 4000, 8000])
    >>> sorted(fit.cady), len(fit.seconds)
    (['a', 'b', 'c'], 4)
    """
    lengths = sorted({integer("sizes", n, 1) for n in sizes})
    if len(lengths) < 4:
        raise ValueError("sizes must hold at least 4 different lengths, to fit 3 terms with errors")
    rng = np.random.default_rng(seed)
    inputs = [contaminate(autoregression(n, seed=rng), 0.1, seed=rng).values for n in lengths]
    seconds = np.full(len(lengths), np.inf)
    # Whole rounds, so that a slow spell of the machine cannot spoil every try of one size.
    for _ in range(integer("repeats", repeats, 1)):
        for i, y in enumerate(inputs):
            fresh = y.copy()
            start = timer()
            method(fresh)
            seconds[i] = min(seconds[i], max(timer() - start, 1e-9))
    n = np.array(lengths, float)
    terms = {"a": np.ones(len(n)), "b": n, "c": np.log(n)}
    power_law = _regress({name: terms[name] for name in "ac"}, np.log(seconds))
    return ComplexityFit(n, seconds, power_law, _regress(terms, np.log(seconds)))


def _regress(terms: dict[str, Floats], y: Floats) -> dict[str, tuple[float, float, float]]:
    design = np.column_stack(list(terms.values()))
    inverse = np.linalg.pinv(design)
    freedom = len(y) - len(terms)
    theta = inverse @ y
    sigma = np.sqrt(np.sum((y - design @ theta) ** 2) / freedom)
    margins = special.stdtrit(freedom, 0.975) * sigma * np.linalg.norm(inverse, axis=1)
    return {
        k: (float(t), float(t - m), float(t + m))
        for k, t, m in zip(terms, theta, margins, strict=True)
    }

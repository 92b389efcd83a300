"""`forecast`: clean, back-test a few plain forecasts, and combine them."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from unspike._clean.method import clean, stated_periods, without_remedies
from unspike._core.arrays import Flags, Floats, representable, single
from unspike._core.checks import integer
from unspike._core.completion import completed
from unspike._core.errors import ArgumentError
from unspike._core.future import ahead_of, future_index, tail_of
from unspike._core.numerics import unit_of
from unspike._core.results import Cleaned, Result
from unspike._core.series_method import whole_array_method
from unspike._core.summary import preview
from unspike._forecast.backtest import combined
from unspike._forecast.candidates import burg
from unspike._forecast.season import FEWEST_CYCLES, distinct_periods
from unspike._kernels.series.periods import FEWEST_CYCLES as CLEANED_CYCLES

SHORTEST = 6
MOST_STEPS = 10_000
# The past that is used: older samples cost time, and seldom follow the same law.
_USUAL_PAST = 2000
_LONGEST_PAST = 20_000
_CYCLES = 8
_HORIZONS = 10
# The past that a plot shows: enough to see the pattern, and little enough to see the forecast.
_PLOTTED_PAST = 100
_PLOTTED_HORIZONS = 4
# A jump in the latest samples is believed within these many standard deviations of the series, and
# of its steps.
_LATEST, _BELIEVED_SPREADS, _BELIEVED_STEPS = 3, 2.5, 20
_LEAST_POSITIVE = 1e-30  # of the largest sample; a smaller one is zero but for rounding
_SCALE_ORDER = 24  # of the autoregression that judges the logarithm; it spans two years of months
_SCALE_EVIDENCE = 0.1  # in deviance a sample, which is a twentieth of the one-step error


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Result):
    """The next values of a series. For a pandas Series, each array is on its future index.

    Attributes
    ----------
    values, lower, upper : ndarray
        The forecast, and its 95% prediction interval, which is for the series without outliers.
    settings : dict
        What was chosen: the `weights` of the methods, the `period`, whether the `logarithm` was
        forecast, the `samples` that were used and how many were `repaired`. `error_over_repeat` is
        the back-test's error over that of repeating the last value or cycle.
    notes : tuple of str
        Warnings, with remedies.
    """

    __module__ = "unspike"

    values: Floats
    lower: Floats
    upper: Floats
    settings: Mapping[str, Any]
    notes: tuple[str, ...] = ()

    def plot(self, ax: Any = None) -> Any:
        """Draw the forecast and its 95% interval after the recent past, and return the axes.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        """
        from unspike._core.series_plot import plot_forecast

        history = self._about.get("history", self.values[:0])
        return plot_forecast(ax, history, self.values, (self.lower, self.upper))

    def _changes(self) -> dict[str, str]:
        return {"lower (95%)": preview(self.lower), "upper (95%)": preview(self.upper)}


@whole_array_method
def forecast(
    y: ArrayLike,
    steps: int,
    period: Literal["auto"] | float | Sequence[float] | None = "auto",
) -> Forecast:
    """Forecast a series that may have outliers and gaps, with a 95% prediction interval.

    Parameters
    ----------
    y : array_like of shape (n,)
        One evenly sampled series, oldest first, with at least 6 known samples.
    steps : int
        How many values to forecast, up to 10,000.
    period : "auto", float, sequence of float or None, default "auto"
        The season's length in samples, or several lengths, or None for no season. The series must
        hold two cycles of it. By default, periods that repeat three times are found.

    Returns
    -------
    Forecast
        The next `values`, with the `lower` and `upper` ends of their interval.

    See Also
    --------
    unspike.predict.fit : Predicts one step ahead, while outliers keep coming.

    Notes
    -----
    The series is cleaned. The Theta method, exponential smoothing with a damped or a steady trend,
    and five autoregressions then forecast its own past from up to 24 origins. Each is weighted by
    its error there; on a short history, the four simplest share the weight almost equally. The
    errors of that mixture give the prediction interval.

    It uses the last 2,000 samples; or 8 cycles, or 10 times `steps`, if that is more, up to 20,000.

    Examples
    --------
    >>> t = np.arange(240)
    >>> y = 0.05 * t + np.sin(2 * np.pi * t / 12) + np.random.default_rng(0).normal(0, 0.05, 240)
    >>> y[236] = 50
    >>> result = unspike.forecast(y, 4)
    >>> result.values.round(1), result.settings["period"]
    (array([12. , 12.5, 12.9, 13.1]), [12.0])
    """
    values = single(y, shortest=SHORTEST, allow="any")[-_LONGEST_PAST:]
    steps = integer("steps", steps, 1, MOST_STEPS)
    notes = _index_notes(y)
    known = np.flatnonzero(np.isfinite(values))
    if len(known) < SHORTEST:
        raise ArgumentError("y", f"needs at least {SHORTEST} known samples, and has {len(known)}")
    skipped = len(values) - 1 - int(known[-1])
    values = values[known[0] : known[-1] + 1]
    given = _given_periods(period, len(values))
    # `clean` needs a cycle more than a forecast does, to tell an outlier from the season.
    usable = [own for own in given or () if CLEANED_CYCLES * own <= len(values)]
    cleaned = clean(values, period="auto" if given is None else usable or None)
    unit = unit_of(cleaned.values)
    past, repaired = _with_latest_changes(values, cleaned, unit)
    periods = distinct_periods(past) if given is None else given
    length = max(_USUAL_PAST, int(_CYCLES * max(periods, default=0)), _HORIZONS * steps)
    past = past[-length:]
    logarithm = _grows_by_factors(past)
    rows, used, warnings = combined(past, skipped + steps, periods, logarithm)
    rows = rows[:, skipped:]
    with np.errstate(over="ignore"):
        # Rain and counts come back to zero, and never go below it.
        floored = np.sum(values == 0) > 1 and not (cleaned.values < 0).any()
        rows = representable(unit * (rows.clip(0) if floored else rows))
    used |= {"period": periods, "logarithm": logarithm, "samples": len(past)}
    used["repaired"] = int(repaired[-length:].sum())
    if repaired[-1]:
        notes.append(
            "The last sample was taken for an outlier. If it began a real change, "
            "the forecast misses that."
        )
    if skipped:
        notes.append(f"The series ends in a gap of {skipped:,}, which the forecast runs through.")
    middle, lower, upper = (ahead_of(y, row) for row in rows)
    result = Forecast(
        middle, lower, upper, used, (*without_remedies(cleaned.notes), *notes, *warnings)
    )
    result._about["history"] = tail_of(y, max(_PLOTTED_PAST, _PLOTTED_HORIZONS * steps))
    return result


def _with_latest_changes(y: Floats, cleaned: Cleaned, unit: float) -> tuple[Floats, Flags]:
    """The cleaned series in `unit`, without gaps, and where it was repaired.

    Nothing after the last few samples shows whether the series came back from them, so a moderate
    jump there is believed.
    """
    past = completed(cleaned.values / unit, noisy=False)
    limit = min(_BELIEVED_SPREADS * past.std(), _BELIEVED_STEPS * np.diff(past).std())
    with np.errstate(over="ignore"):
        believed = abs(y / unit - past) < limit
        believed[:-_LATEST] = False
        return np.where(believed, y / unit, past), cleaned.changed & ~believed


def _index_notes(y: Any) -> list[str]:
    pandas = sys.modules.get("pandas")
    if not (pandas and isinstance(y, pandas.Series)) or future_index(y, 1) is not None:
        return []
    if y.index.dtype.kind == "M" and y.index.is_monotonic_decreasing:
        raise ArgumentError("y", "has its newest sample first", "sort it with y.sort_index()")
    return [
        "The index does not rise in even steps. The samples were taken as evenly spaced, and the "
        "forecast is numbered by position; insert any absent rows first, as y.asfreq does."
    ]


def _given_periods(period: Any, length: int) -> list[float] | None:
    """None if they are to be found."""
    return [] if period is None else stated_periods(period, length, FEWEST_CYCLES)


def _grows_by_factors(y: Floats) -> bool:
    """Whether an autoregression makes y clearly likelier on the scale of its logarithm."""
    if not y.min() > _LEAST_POSITIVE or not np.ptp(y):
        return False
    logs = np.log(y)
    plain, logged = (burg((x - x.mean()) / x.std(), _SCALE_ORDER)[1] * x.var() for x in (y, logs))
    return bool(
        np.log(logged + 1e-300) + 2 * logs.mean() + _SCALE_EVIDENCE < np.log(plain + 1e-300)
    )

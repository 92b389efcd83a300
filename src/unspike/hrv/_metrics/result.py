"""The result of `metrics`, and its rows in a table."""

from collections.abc import Callable, KeysView, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from unspike._compat.pickles import metrics_state
from unspike._core.arrays import Floats
from unspike._core.deferred import Deferring, deferrable, deferred
from unspike._core.errors import require
from unspike._core.summary import Summarised, Summary
from unspike.hrv._metrics.registry import METRICS, advice_on, labels
from unspike.hrv._metrics.table import Table

_ABOUT = ("kind", "name", "start_s", "stop_s", "normal_intervals", "normal_coverage")


@deferrable
@dataclass(frozen=True, eq=False, repr=False)
class Metrics(Deferring, Summarised):
    """HRV metrics. ``result["rmssd"]`` gives one, or a KeyError that says why it is absent.

    Attributes
    ----------
    values : dict
        The metrics that could be computed, by name: times in ms, powers in ms^2.
    absent : dict
        The reason for each of the others.
    start, stop : float
        The segment that they describe, in seconds.
    normal_intervals : int
        How many normal intervals it holds.
    coverage : float
        The share of its time that they cover.
    spectra : dict
        For "welch" and "lomb", the frequencies in Hz and the density in ms^2/Hz behind LF and HF.
    settings : dict
        Every argument that was used.
    windows : tuple of Metrics
        The same for each window, if `window` was given.
    bounds : dict
        For each metric, the low and high ends of its 95% uncertainty interval: where it would lie
        if no beat had been lost or misclassified. On clean beats both ends equal the value. It is
        not a confidence interval, and says nothing of variation between recordings.
    periods : dict
        The same for each period, by name.
    notes : tuple of str
        A warning, if the intervals were not corrected and plainly contain artifacts.
    """

    __module__ = "unspike.hrv"

    values: Mapping[str, float]
    absent: Mapping[str, str]
    start: float
    stop: float
    normal_intervals: int
    coverage: float
    spectra: Mapping[str, tuple[Floats, Floats]]
    settings: Mapping[str, Any]
    windows: tuple["Metrics", ...] = ()
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    periods: Mapping[str, "Metrics"] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(metrics_state(state))

    def __getitem__(self, name: str) -> float:
        if name in self.absent:
            raise KeyError(f"{name} is absent: {self.absent[name]}")
        if name not in self.values:
            raise KeyError(f"there is no metric {name!r}: {_advice_on(name, self)}")
        return self.values[name]

    def keys(self) -> KeysView[str]:
        """Return the names of the metrics that have values, so that ``dict(result)`` works."""
        return self.values.keys()

    def plot(self, ax: Any = None, metric: str | None = None) -> Any:
        """Draw on `ax`, or on new Matplotlib axes, and return them.

        With windows, it draws `metric` (RMSSD by default) against time, and with periods, for each
        period. Otherwise it draws the spectrum with its LF and HF bands, if there is one.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        metric : str, optional
            The name of the metric to draw for windows or periods.
        """
        from unspike.hrv._metrics.display import plot_metrics

        return plot_metrics(self, ax, metric)

    def _summary(self) -> Summary:
        from unspike.hrv._metrics.display import summary_of

        return summary_of(self)

    def __contains__(self, name: str) -> bool:
        return name in self.values

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for the whole recording, each window and each period.

        `kind` tells which. Each metric has its uncertainty in ``NAME_low`` and ``NAME_high``, and
        is NaN where it is absent.
        """
        pandas = require("pandas", "frames")
        columns = tidy_columns(self.settings.get("extended", False))
        if (table := self._about.get("table")) is None:  # it was unpickled, or is itself a window
            rows = [tidy_row("whole", "", self), *window_rows(self), *period_rows(self)]
            return pandas.DataFrame(rows, columns=columns)
        starts, stops, normal, coverage = table.about
        periods = [*(self.settings["periods"] or ())]
        windows = len(starts) - len(periods) - 1
        kinds = ["whole", *["window"] * windows, *["period"] * len(periods)]
        names = ["", *map(str, range(1, windows + 1)), *periods]
        about = kinds, names, starts, stops, normal.astype(np.int64), coverage
        values = table.values.copy().reshape(-1, len(starts)).T
        parts = [
            pandas.DataFrame(dict(zip(_ABOUT, about, strict=True))),
            pandas.DataFrame(values, columns=columns[len(_ABOUT) :], copy=False),
        ]
        return pandas.concat(parts, axis=1)


def from_table(table: Table, settings: dict[str, Any], notes: tuple[str, ...]) -> Metrics:
    """Its spans are the whole recording, the windows and the periods. They wait to be read."""
    periods = [*(settings["periods"] or ())]
    count = table.about.shape[1] - len(periods)

    def of_span(span: int, about: list[float], **pending: Callable[[], Any]) -> Metrics:
        start, stop, normal, coverage = about
        ready = {
            "start": start,
            "stop": stop,
            "normal_intervals": int(normal),
            "coverage": coverage,
        }
        rest: dict[str, Any] = {"notes": notes} if pending else {"periods": {}}
        return deferred(
            Metrics,
            ready | {"settings": settings} | rest,
            values=partial(table.values_of, span),
            absent=partial(table.absent_from, span),
            bounds=partial(table.bounds_of, span),
            spectra=partial(table.spectra_of, span),
            **pending,
        )

    def of_spans(first: int, stop: int | None) -> tuple[Metrics, ...]:
        rows = table.about[:, first:stop].T.tolist()
        return tuple(of_span(span, about) for span, about in enumerate(rows, first))

    result = of_span(
        0,
        table.about[:, 0].tolist(),
        windows=partial(of_spans, 1, count),
        periods=lambda: dict(zip(periods, of_spans(count, None), strict=True)),
    )
    result._about["table"] = table
    return result


def _advice_on(name: Any, result: Metrics) -> str:
    if name in METRICS:
        return "it needs extended=True"
    return advice_on(name, [*result.values, *result.absent], "keys() lists them")


def tidy_columns(extended: bool) -> list[str]:
    figures = [f"{name}{end}" for name in labels(extended) for end in ("", "_low", "_high")]
    return [*_ABOUT, *figures]


def flat_metrics(result: Metrics) -> dict[str, float]:
    lows = {f"{name}_low": low for name, (low, _) in result.bounds.items()}
    return {
        **result.values,
        **lows,
        **{f"{name}_high": high for name, (_, high) in result.bounds.items()},
    }


def tidy_row(kind: str, name: str, result: Metrics) -> dict[str, Any]:
    about = kind, name, result.start, result.stop, result.normal_intervals, result.coverage
    return dict(zip(_ABOUT, about, strict=True)) | flat_metrics(result)


def window_rows(result: Metrics) -> list[dict[str, Any]]:
    return [tidy_row("window", str(number), w) for number, w in enumerate(result.windows, 1)]


def period_rows(result: Metrics) -> list[dict[str, Any]]:
    return [tidy_row("period", name, period) for name, period in result.periods.items()]

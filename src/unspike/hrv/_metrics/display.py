"""How metrics are printed and plotted."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from unspike._core.checks import choice
from unspike._core.drawing import BLUE, GREEN, ORANGE
from unspike._core.plotting import WIDE, axes_or_new, legend_above
from unspike._core.summary import Summary, Table, counted
from unspike.hrv._metrics.registry import HEADLINE, labels
from unspike.hrv._recording import clock
from unspike.hrv._tachogram import time_unit

_KNOWN = labels(extended=True)
_OF_PERIODS = ("mean_hr", "sdnn", "rmssd")
_TIME_DOMAIN = ("sdnn", "rmssd", "sdsd", "sd1", "sd2")  # all in ms, and of one size
_BAND_COLOURS = {"lf": ORANGE, "hf": GREEN}
_MARKED_WINDOWS = 100  # with more, markers would hide the line
_NAMED_RECORDINGS = 40  # a larger cohort is drawn as a histogram
_LONGEST_LABEL = 24


def summary_of(result: Any) -> Summary:
    rest = [name for name in _KNOWN if name not in HEADLINE and _is_known(result, name)]
    facts = {
        "NN intervals": f"{result.normal_intervals:,}, covering {result.coverage:.1%} of the time",
        "windows": _windows(result),
        "all metrics": f"{len(result.values)} in dict(result) or .to_frame(); "
        f"{len(result.absent)} in .absent",
    }
    tables = [_table(result, HEADLINE), _table(result, rest)._replace(folded="Other metrics")]
    if result.periods:
        tables.append(_periods(result))
    absent = dict[str, list[str]]()
    for name in filter(result.absent.__contains__, HEADLINE):
        absent.setdefault(result.absent[name], []).append(name)
    notes = [*result.notes, *(f"No {', '.join(names)}: {why}." for why, names in absent.items())]
    title = f"HRV Metrics from {clock(result.start)} to {clock(result.stop)}"
    return Summary(title, facts, tables, notes)


def _is_known(result: Any, name: str) -> bool:
    return name in result.values or name in result.absent


def _windows(result: Any) -> str:
    if not result.windows:
        return ""
    return f"{counted(len(result.windows), 'window')} of {result.settings['window']:g} s"


def _value(result: Any, name: str) -> str:
    return f"{result[name]:,.2f}" if name in result else "absent"


def _table(result: Any, names: Iterable[str]) -> Table:
    def row(name: str) -> tuple[str, ...]:
        low, high = result.bounds.get(name, (0, 0))
        interval = f"{low:,.2f} to {high:,.2f}" if low < high else ""
        return _KNOWN[name][0], name, _value(result, name), _KNOWN[name][1], interval

    return Table(("metric", "key", "value", "unit", "95% uncertainty"), [*map(row, names)], (2,))


def _periods(result: Any) -> Table:
    header = ["period", *(f"{name} ({_KNOWN[name][1]})" for name in _OF_PERIODS)]
    rows = [
        [title[:_LONGEST_LABEL], *(_value(period, name) for name in _OF_PERIODS)]
        for title, period in result.periods.items()
    ]
    return Table(header, rows, range(1, len(header)))


def plot_metrics(result: Any, ax: Any, metric: str | None) -> Any:
    if metric is not None and not _is_known(result, metric):
        result[metric]  # for its error, which names the metrics that there are
    ax = axes_or_new(ax, WIDE if result.windows else None)
    if result.windows:
        _draw_windows(ax, result, metric or "rmssd")
    elif result.periods:
        _draw_points(ax, list(result.periods), list(result.periods.values()), metric or "rmssd")
    elif metric:
        _draw_points(ax, ["whole recording"], [result], metric)
    elif "welch" in result.spectra:
        _draw_spectrum(ax, result)
    else:
        _draw_time_domain(ax, result)
    return ax


def plot_cohort(rows: Sequence[dict[str, str]], ax: Any, metric: str) -> Any:
    choice("metric", metric, [name for name in _KNOWN if name in rows[0]])
    ax = axes_or_new(ax, WIDE)
    names = (metric, f"{metric}_low", f"{metric}_high")
    columns = np.array([[float(row.get(name) or "nan") for row in rows] for name in names])
    if len(rows) <= _NAMED_RECORDINGS:
        _draw_bars(ax, [Path(row["file"]).stem for row in rows], *columns)
        ax.tick_params("x", labelrotation=90 if len(rows) > _NAMED_RECORDINGS / 4 else 0)
        ax.set(ylabel=_axis_label(metric))
    else:
        ax.hist(columns[0][~np.isnan(columns[0])], "auto", color=BLUE, alpha=0.6)
        ax.set(xlabel=_axis_label(metric), ylabel="recordings")
    return ax


def _columns(parts: Sequence[Any], name: str) -> Any:
    """The values, and the low and high ends of their intervals. NaN where a value is absent."""
    values = [part.values.get(name, np.nan) for part in parts]
    ends = [part.bounds.get(name, (own, own)) for part, own in zip(parts, values, strict=True)]
    return np.c_[values, ends].T


def _axis_label(name: str) -> str:
    label, unit = _KNOWN[name]
    return f"{label} ({unit})" if unit else label


def _draw_windows(ax: Any, result: Any, name: str) -> None:
    unit, seconds = time_unit(result.stop)
    middles = np.array([window.start + window.stop for window in result.windows]) / 2 / seconds
    values, low, high = _columns(result.windows, name)
    marker = "." if len(values) <= _MARKED_WINDOWS else ""
    label = f"windows of {result.settings['window']:g} s"
    ax.plot(middles, values, marker=marker, color=BLUE, linewidth=1, label=label)
    if (low < high).any():
        style = {"color": BLUE, "alpha": 0.2, "linewidth": 0}
        ax.fill_between(middles, low, high, label="95% uncertainty interval", **style)
    for number, (title, period) in enumerate(result.periods.items(), 1):
        style = {"color": f"C{number}", "alpha": 0.15, "linewidth": 0}
        label = title[:_LONGEST_LABEL]
        ax.axvspan(period.start / seconds, period.stop / seconds, label=label, **style)
    ax.set(xlabel=f"time ({unit})", ylabel=_axis_label(name))
    legend_above(ax)


def _draw_bars(ax: Any, titles: Sequence[str], values: Any, low: Any, high: Any) -> None:
    places = np.arange(len(titles))
    ax.bar(places, values, 0.6, color=BLUE, alpha=0.6)
    if (low < high).any():
        ax.vlines(places, low, high, color="black", label="95% uncertainty interval")
        legend_above(ax)
    for place in places[np.isnan(values)]:
        ax.text(place, 0.03, "absent", ha="center", transform=ax.get_xaxis_transform())
    ax.set_xticks(places, [title[:_LONGEST_LABEL] for title in titles], parse_math=False)
    ax.set_xlim(-0.6, len(titles) - 0.4)


def _draw_points(ax: Any, titles: Sequence[str], parts: Sequence[Any], name: str) -> None:
    _draw_bars(ax, titles, *_columns(parts, name))
    ax.set(ylabel=_axis_label(name))


def _draw_time_domain(ax: Any, result: Any) -> None:
    columns = np.hstack([_columns([result], name) for name in _TIME_DOMAIN])
    _draw_bars(ax, [_KNOWN[name][0] for name in _TIME_DOMAIN], *columns)
    ax.set(ylabel="ms")


def _draw_spectrum(ax: Any, result: Any) -> None:
    frequencies, density = result.spectra["welch"]
    bands = result.settings["bands"]
    ax.plot(frequencies, density, color=BLUE, linewidth=1.2)
    for band, colour in _BAND_COLOURS.items():
        inside = frequencies[(frequencies > bands[band][0]) & (frequencies < bands[band][1])]
        x = np.r_[bands[band][0], inside, bands[band][1]]
        label = f"{band.upper()}: {_value(result, f'{band}_welch')} ms²"
        style = {"color": colour, "alpha": 0.35, "linewidth": 0, "label": label}
        ax.fill_between(x, np.interp(x, frequencies, density), **style)
    # Slow drift can have a hundred times the density of the bands that are read.
    highest = density[frequencies >= bands["lf"][0]].max(initial=0)
    ax.set(xlim=(0, bands["hf"][1]), ylim=(0, 1.5 * highest or 1))
    ax.set(xlabel="frequency (Hz)", ylabel="power spectral density (ms²/Hz)")
    legend_above(ax)

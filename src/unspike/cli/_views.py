"""What a series command shows of its results: a summary for each, and one table."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from unspike._core.arrays import Flags, Floats, representable
from unspike._core.numerics import unit_of
from unspike._core.results import Cleaned, Detrended, Filled, Smoothed
from unspike.cli._input import Sheet
from unspike.io._cells import Cells
from unspike.io._write import csv_bytes

_SUFFIXES = {
    "clean": "clean",
    "fill": "filled",
    "denoise": "denoised",
    "detrend": "detrended",
    "smooth": "smoothed",
}
_LISTED_VALUES = 10


@dataclass(frozen=True)
class View:
    """`added` are the new columns, by the endings of their names.

    The picture has the input with `overlay` and `marked` on top, and `result` below.
    """

    summary: str
    settings: Mapping[str, Any]
    added: dict[str, Any]
    result: Floats | None
    overlay: Floats | None = None
    marked: Flags | None = None


def view(command: str, y: Floats, shown: Flags, result: Any) -> View:
    """The samples that are not `shown` have no row in the output."""
    if command == "forecast":
        ahead = result.values
        listed = ", ".join(f"{value:.6g}" for value in ahead[:_LISTED_VALUES])
        if len(ahead) > _LISTED_VALUES:
            listed += ", ..."
        columns = {"forecast": ahead} | dict(
            zip(("lower", "upper"), result.bounds or (), strict=False)
        )
        return View(listed, result.settings, columns, None, result.fitted)
    if isinstance(result, np.ndarray):
        with np.errstate(over="ignore"):
            representable((y - result)[~np.isnan(y)])
            result = Smoothed(result, y - result, None, {})
    added = {_SUFFIXES[command]: result.values}
    overlay = marked = None
    if isinstance(result, Cleaned | Filled):
        marked = result.changed & shown
        is_nan = np.isnan(result.values)
        filled = int((marked & np.isnan(y)).sum())
        dead = int((marked & is_nan).sum())
        summary = f"filled {filled:,} missing"
        if isinstance(result, Cleaned):
            replaced = marked.sum() - filled - dead
            summary = f"replaced {replaced:,} outliers ({replaced / shown.sum():.2%}), {summary}"
        if dead:
            reasons = result.reasons[marked & is_nan]  # type: ignore[union-attr, index]
            kind = "dead" if (reasons == "dead").all() else "bad"
            summary += f"; {dead:,} {kind} samples are now missing"
        if left := int(is_nan[shown].sum()) - dead:
            summary += f"; {left:,} in longer gaps stay missing"
        added["changed"] = marked
        if isinstance(result, Cleaned):
            added |= {"score": result.score, "reason": result.reasons}
    else:
        removed = (result.trend if isinstance(result, Detrended) else result.residual)[shown]
        unit = unit_of(removed)
        summary = f"removed a part with standard deviation {unit * np.nanstd(removed / unit):.4g}"
        if isinstance(result, Detrended):
            overlay = added["trend"] = result.trend
        if command == "clean":
            added["changed"] = (result.values != y) & ~np.isnan(y)
    extras = () if command == "clean" else ("season", "sigma")
    for name in extras:
        if (extra := getattr(result, name, None)) is not None:
            added[name] = extra
    return View(summary, result.settings, added, result.values, overlay, marked)


class Part(NamedTuple):
    """A sheet, each of its series' views, and the samples that the output has a row for."""

    sheet: Sheet
    views: dict[str, View]
    shown: Flags


def table(command: str, parts: list[Part]) -> bytes:
    """The input's columns and then the results; or, for a forecast, a row a step.

    The groups of a long table go back into the order of its rows.
    """
    headers, columns = zip(*(_columns(command, *part) for part in parts), strict=True)
    if parts[0].sheet.places is None:
        return csv_bytes(headers[0], columns[0])
    order = np.argsort(np.hstack([np.asarray(part.sheet.places) for part in parts]))
    joined = [Cells.end_to_end(own).take(order) for own in zip(*columns, strict=True)]
    return csv_bytes(headers[0], joined)


def _columns(
    command: str, sheet: Sheet, views: dict[str, View], shown: Flags
) -> tuple[list[str], list[Cells]]:
    timeline = sheet.timeline
    times = sheet.timeline.layouts if sheet.timeline else {}
    if command == "forecast":
        steps = np.arange(1, len(next(iter(views.values())).added["forecast"]) + 1)
        header = ["step"]
        columns = [Cells.of_numbers(steps)]
        rows = np.ones(len(steps), bool)
    else:
        header = list(sheet.header)
        rows = shown
        columns = [*map(sheet.cells, range(len(header)))]
        if shown.sum() > len(sheet.slots):
            columns = [_with_absent_rows(cells, i, sheet) for i, cells in enumerate(columns)]

    def append(name: str, cells: Cells) -> None:
        while name in header:
            name += "_"
        header.append(name)
        columns.append(cells)

    for name, one in views.items():
        for suffix, values in one.added.items():
            append(f"{name}_{suffix}", _cells(values[rows]))
    if command == "forecast" and timeline:
        for column in sorted(times):
            append(sheet.header[column], timeline.cells(column, sheet.slots[-1] + steps))
    return header, columns


def _cells(values: Any) -> Cells:
    if values.dtype != object:
        return Cells.of_numbers(values)
    at = np.flatnonzero(values != "")  # few, and with few distinct texts
    texts, which = np.unique(values[at].astype(str), return_inverse=True)
    codes = np.zeros(len(values), np.intp)
    codes[at] = which + 1
    return Cells.of_texts(["", *texts]).take(codes)


def _with_absent_rows(cells: Cells, column: int, sheet: Sheet) -> Cells:
    """Those rows have their time, and nothing else."""
    assert sheet.timeline is not None
    every = np.arange(sheet.slots[-1] + 1)
    absent = np.delete(every, sheet.slots)
    if column in sheet.timeline.layouts:
        new = sheet.timeline.cells(column, absent)
    else:
        new = Cells.of_numbers(np.full(len(absent), np.nan))
    return cells.take(np.searchsorted(sheet.slots, every)).replaced(absent, new)

"""Loads the columns that a command works on, with the table around them."""

import functools
import os
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from unspike._core.arrays import Floats, Indices
from unspike._core.checks import unused
from unspike._core.errors import ArgumentError, ReadError
from unspike.io._cells import Cells
from unspike.io._open import open_source
from unspike.io._table import Table
from unspike.io._time_grid import Timeline, find_timeline, is_axis_name
from unspike.io._write import inert

_LONGEST_LABEL = 256  # bytes of a group's name that tell it from the others
_COUNTER = re.compile(r"|n|i|id|#|no\.?|unnamed: 0|index|sample|month|hour|minute", re.I)
_TIMELY = re.compile(r"time|date|stamp", re.I)


@dataclass(frozen=True)
class Sheet:
    """`series` are evenly spaced, with NaN for an absent row; the rows stand at `slots` in them.

    `cells` gives a column of the table, with its rows in time's order. One `group` of a long table
    also has its rows' `places` in that table.
    """

    series: dict[str, Floats]
    slots: Indices
    header: list[str]
    cells: Callable[[int], Cells]
    timeline: Timeline | None
    notes: list[str]
    group: str | None = None
    places: Indices | None = None

    @property
    def times(self) -> Floats | None:
        """Of rows that are not evenly spaced."""
        return None if self.timeline is None else self.timeline.uneven_times


def load_sheets(
    path: os.PathLike[str], names: list[str] | None, by: str | None, options: dict[str, Any]
) -> tuple[list[Sheet], list[str]]:
    """One sheet, or one for each value in the column `by`; and the notes on the whole file."""
    from unspike.hrv._readers.devices.registry import may_be_a_device

    rate = options.get("rate")
    source = open_source(path, **{k: v for k, v in options.items() if k != "rate"})
    if may_be_a_device(source):
        from unspike.hrv._readers.read import device_recording

        if recording := device_recording(source, rate):
            unused(f"to a {recording.format} file", column=None if names == ["rr_ms"] else names)
            unused(f"to a {recording.format} file", by=by)
            both = recording.times.round(6), recording.intervals
            sheet = Sheet(
                {"rr_ms": recording.intervals},
                np.arange(len(recording.intervals)),
                ["time_s", "rr_ms"],
                lambda column: Cells.of_numbers(both[column]),
                None,
                [],
            )
            return [sheet], source.notes
    unused("to a table", rate=rate, part=source.part)
    table = source.table()
    key = None if by is None else table.find(by)
    chosen = [_only_series(table, key)] if names is None else _named(table, names)
    values = [table.numbers(column) for column in chosen]
    cells = functools.cache(lambda column: inert(table.plain_cells(column)))
    if key is None:
        return [_sheet(table, chosen, values, cells, slice(None))], source.notes
    if key in chosen:
        raise ArgumentError(
            "by", "names a column that is to be cleaned", "name the sensors' column"
        )
    labels, which = table[key].cells.categories(_LONGEST_LABEL)
    groups = np.split(np.argsort(which, kind="stable"), np.bincount(which).cumsum()[:-1])
    sheets = [
        replace(_sheet(table, chosen, values, cells, rows), group=labels[which[rows[0]]])
        for rows in sorted(groups, key=lambda rows: rows[0])
    ]
    return sheets, source.notes


def _sheet(
    whole: Table,
    chosen: list[int],
    values: list[Floats],
    cells: Callable[[int], Cells],
    rows: Indices | slice,
) -> Sheet:
    table, notes = whole if isinstance(rows, slice) else whole.take(rows), list[str]()
    timeline = find_timeline(table, chosen, notes)
    order = timeline.order if timeline else slice(None)
    slots = timeline.slots if timeline else np.arange(len(table))
    series = {}
    for column, numbers in zip(chosen, values, strict=True):
        name = table.names[column]
        if name in series:
            name += f"_{column + 1}"
        series[name] = np.full(slots[-1] + 1, np.nan)
        series[name][slots] = numbers[rows][order]
    places = None if isinstance(rows, slice) else rows[order]
    at = order if places is None else places
    return Sheet(
        series, slots, table.names, lambda i: cells(i).take(at), timeline, notes, None, places
    )


def _named(table: Table, names: list[str]) -> list[int]:
    """Commas may part several names, unless a column's own has them."""
    whole = {name.casefold() for name in table.names}
    parts = []
    for name in names:
        parts += [name] if name.casefold() in whole else name.split(",")
    return [*dict.fromkeys(map(table.find, parts))]


def _only_series(table: Table, key: int | None) -> int:
    """The one column of numbers, apart from `key` and those that only count or tell the time."""
    numeric = [i for i in table.of_kind("number") if i != key] or table.of_kind("empty")
    if len(numeric) > 1:
        numeric = [i for i in numeric if not _is_axis(table, i)] or numeric
    if len(numeric) != 1:
        which = (
            f"any of {table.listing(numeric)} could be the series"
            if numeric
            else "no column holds numbers"
        )
        raise ReadError(f"line {table.line()}: {which}; name one with --column")
    return numeric[0]


def _is_axis(table: Table, column: int) -> bool:
    name = table.names[column]
    numbers_the_rows = column == 0 and table[0].counts_rows()
    if numbers_the_rows or _COUNTER.fullmatch(name) or is_axis_name(name):
        return True
    # A response time is a series. A time that only rises, with no dates beside it, is not.
    with np.errstate(all="ignore"):
        steps = np.diff(table[column].rough_numbers())
    one_way = not (steps < 0).any() or not (steps > 0).any()
    return bool(_TIMELY.search(name)) and one_way and not table.of_kind("time")

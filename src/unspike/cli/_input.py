"""Loads the columns that a command works on, with the table around them."""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from unspike._core.arrays import Floats, Indices
from unspike._core.checks import unused
from unspike._core.errors import ReadError
from unspike.io._cells import Cells
from unspike.io._open import open_source
from unspike.io._table import Table
from unspike.io._time_grid import Timeline, find_timeline, is_axis_name
from unspike.io._write import inert

_COUNTER = re.compile(r"|n|i|id|#|no\.?|unnamed: 0|index|sample|month|hour|minute", re.I)
_TIMELY = re.compile(r"time|date|stamp", re.I)


@dataclass(frozen=True)
class Sheet:
    """`series` are evenly spaced, with NaN for an absent row; the rows stand at `slots` in them.

    `cells` gives a column of the table, with its rows in time's order.
    """

    series: dict[str, Floats]
    slots: Indices
    header: list[str]
    cells: Callable[[int], Cells]
    timeline: Timeline | None
    notes: list[str]

    @property
    def times(self) -> Floats | None:
        """Of rows that are not evenly spaced."""
        return None if self.timeline is None else self.timeline.uneven_times


def load_sheet(path: os.PathLike[str], names: list[str] | None, options: dict[str, Any]) -> Sheet:
    from unspike.hrv._readers.devices.registry import may_be_a_device

    rate = options.get("rate")
    source = open_source(path, **{k: v for k, v in options.items() if k != "rate"})
    if may_be_a_device(source):
        from unspike.hrv._readers.read import device_recording

        if recording := device_recording(source, rate):
            unused(f"to a {recording.format} file", column=None if names == ["rr_ms"] else names)
            both = recording.times.round(6), recording.intervals
            return Sheet(
                {"rr_ms": recording.intervals},
                np.arange(len(recording.intervals)),
                ["time_s", "rr_ms"],
                lambda column: Cells.of_numbers(both[column]),
                None,
                source.notes,
            )
    unused("to a table", rate=rate, part=source.part)
    table = source.table()
    chosen = [_only_series(table)] if names is None else _named(table, names)
    values = [table.numbers(column) for column in chosen]
    timeline = find_timeline(table, chosen, source.notes)
    order = timeline.order if timeline else slice(None)
    slots = timeline.slots if timeline else np.arange(len(table))
    series = {}
    for column, numbers in zip(chosen, values, strict=True):
        name = table.names[column]
        if name in series:
            name += f"_{column + 1}"
        series[name] = np.full(slots[-1] + 1, np.nan)
        series[name][slots] = numbers[order]
    return Sheet(
        series,
        slots,
        table.names,
        lambda column: inert(table.plain_cells(column)).take(order),
        timeline,
        source.notes,
    )


def _named(table: Table, names: list[str]) -> list[int]:
    """Commas may part several names, unless a column's own has them."""
    whole = {name.casefold() for name in table.names}
    parts = []
    for name in names:
        parts += [name] if name.casefold() in whole else name.split(",")
    return [*dict.fromkeys(map(table.find, parts))]


def _only_series(table: Table) -> int:
    """The one column of numbers, apart from those that only count or tell the time."""
    numeric = table.of_kind("number") or table.of_kind("empty")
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

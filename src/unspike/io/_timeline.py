"""Where a table's rows stand in time: their order, their step, and the rows that are absent."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from unspike._core.arrays import Floats, Indices
from unspike.io._cells import Cells
from unspike.io._clock import DAY, EXCEL_DAYS_TO_1970, Times, dates_in_numbers
from unspike.io._source import MAX_ROWS, quote
from unspike.io._table import Table

# From a position on a calendar, such as a count of months, to seconds since 1970.
Calendar: TypeAlias = Callable[[Floats], Floats]

_AXIS = re.compile(r"(t|time|year|date|day|(time ?_?)?stamp|seconds)([ _]*[\[(]?\w{1,3}[\])]?)?")
_LATEST = 1e20  # of a time in plain numbers; nanoseconds since 1970 stay below it
_JITTER = 0.3  # of a step, by which a time may miss its place
_MOST_ABSENT = 10  # samples to a row; with more, the rows are events and no regular series
_SHORTEST_MONTH = 28
_WEEKS_TO_SHOW_A_WEEKEND = 2


@dataclass(frozen=True)
class Timeline:
    """The table's rows in time's `order`, and the `slots` that they take among even samples.

    `layouts` has a pattern for strftime for each column that tells the time, or None if it holds
    plain numbers. `calendar` gives the seconds since 1970, or that number, for any slots.
    """

    order: Indices
    slots: Indices
    layouts: dict[int, str | None]
    calendar: Calendar

    def moments(self, slots: Indices) -> NDArray[Any]:
        """For a plot's axis."""
        values = self.calendar(slots * 1.0)
        plain = not any(self.layouts.values())
        return values if plain else np.rint(1e6 * values).astype("datetime64[us]")

    def cells(self, column: int, slots: Indices) -> Cells:
        """What that column would say at those slots."""
        values, layout = self.calendar(slots * 1.0), self.layouts[column]
        if layout is None:
            values = values // DAY + EXCEL_DAYS_TO_1970 if any(self.layouts.values()) else values
            return Cells.of_numbers(values.round(9), whole=True)
        try:
            moments = [datetime(1970, 1, 1) + timedelta(seconds=s) for s in values.tolist()]
        except OverflowError:
            raise ValueError("the dates would pass the year 9999; ask for fewer steps") from None
        return Cells.of_texts([moment.strftime(layout) for moment in moments])


def find_timeline(table: Table, series: list[int], notes: list[str]) -> Timeline | None:
    """By the column of dates or times, or else one of numbers that is headed as time."""
    if len(table) < 2 or (found := _axis(table, series)) is None:
        return None
    times, layouts = found
    name = quote(table.names[next(iter(layouts))])
    steady = times.seconds() if isinstance(times, Times) else times
    if not np.isfinite(steady).all():
        line = table.line(np.isfinite(steady).argmin())
        notes.append(f"Line {line} has no time in {name}, so the rows were taken as evenly spaced.")
        return None
    order = _in_order(steady, name, notes)
    if order is None:
        return None
    if (np.diff(steady[order]) == 0).any():
        return Timeline(order, np.arange(len(order)), {}, np.asarray)
    if isinstance(times, Times):
        if times.doubt:
            notes.append(f"Day and month could stand in either order in {name}: {_order(times)}.")
        positions, calendar = _positions(times.take(order), steady[order])
    else:
        positions, calendar = steady[order], np.asarray
    slots, step, even = _slots(positions)
    if not even:
        ratios = np.diff(steady[order]) / np.median(np.diff(steady[order]))
        notes.append(
            f"The sampling is uneven: the steps in {name} are from {ratios.min():.3g} to "
            f"{ratios.max():.3g} times the usual one. The rows were taken as evenly spaced."
        )
    elif absent := slots[-1] + 1 - len(slots):
        line = table.line(order[np.argmax(np.diff(slots) > 1)])
        notes.append(f"By {name}, {absent:,} row(s) are absent, the first next to line {line}.")

    def position(wanted: Floats) -> Floats:
        return np.interp(wanted, slots, positions) + step * np.maximum(wanted - slots[-1], 0)

    return Timeline(order, slots, layouts, lambda wanted: calendar(position(wanted)))


def is_axis_name(name: str) -> bool:
    return bool(_AXIS.fullmatch(name.casefold()))


def _order(times: Times) -> str:
    day_first = times.layout.find("%d") < times.layout.find("%m")
    return f"the {'day' if day_first else 'month'} was taken to come first"


def _axis(table: Table, series: list[int]) -> tuple[Times | Floats, dict[int, str | None]] | None:
    dates, calendar = table.dates or (None, None)
    clocks = sorted(
        table.of_kind("time"), key=lambda i: (i == dates, not table[i].rough_times().dated)
    )
    for column in clocks:
        own, times = table[column].rough_times(), table.times(column, strict=False)
        # With one date a row, a time beside it is that of something else, such as sunrise.
        if column != dates and dates is not None and calendar and not own.dated:
            if len(np.unique(times.days)) == len(table):
                continue
            return times, {column: own.layout, dates: calendar.layout or None}
        return times, {column: own.layout}
    for column in table.of_kind("number"):
        if column not in series and is_axis_name(table.headings[column]):
            values = table[column].rough_numbers()
            if not (np.abs(values) < _LATEST).all():
                continue
            if dates_in_digits := dates_in_numbers(values, serials=False):
                return dates_in_digits, {column: dates_in_digits.layout}
            steps = np.diff(values)
            if (steps > 0).all() or (steps < 0).all():
                return values, {column: None}
    return None


def _in_order(times: Floats, name: str, notes: list[str]) -> Indices | None:
    order, steps = np.argsort(times, kind="stable"), np.diff(times)
    if repeated := int(np.sum(np.diff(times[order]) == 0)):
        if (steps <= 0).all() and (steps < 0).any():
            notes.append(f"The newest rows came first, and {name} repeats; they were reversed.")
            return np.arange(len(times))[::-1]
        notes.append(
            f"{repeated:,} row(s) repeat a time in {name}, so the rows were taken in the file's "
            "order, as evenly spaced. If they mix several series, split them first."
        )
        return None
    if (steps < 0).any():
        how = "The newest rows came first" if (steps < 0).all() else "The rows were out of order"
        notes.append(f"{how}; they were put in the order of {name}.")
    return order


def _positions(times: Times, steady: Floats) -> tuple[Floats, Calendar]:
    """On the calendar in which the rows are even: of months, of working days, or of seconds."""
    days, of_day, steps = times.days, times.of_day[-1], np.diff(times.days)
    if not times.dated or steps.min() < 1:
        # Times are written as the last row's zone would have them.
        origin = DAY * float(days[-1]) + of_day - steady[-1]
        return steady, lambda seconds: seconds + origin
    dates = days.astype("datetime64[D]")
    months = dates.astype("datetime64[M]")
    if np.median(steps) >= _SHORTEST_MONTH and (steps % 7).any() and np.diff(months).min() > 0:
        latest = int((dates - months).astype(int).max())

        def monthly(positions: Floats) -> Floats:
            month = np.rint(positions).astype(np.int64).astype("datetime64[M]")
            first, following = (m.astype("datetime64[D]").astype(float) for m in (month, month + 1))
            return DAY * np.minimum(first + (30 if month_ends else latest), following - 1) + of_day

        month_ends = bool(((dates + 1).astype("datetime64[M]") != months).all())
        return months.astype(float), monthly
    week = np.isin(np.arange(7), (days + 3) % 7)  # 1970 began on a Thursday
    if np.median(steps) == 1 and days[-1] - days[0] >= 7 * _WEEKS_TO_SHOW_A_WEEKEND:

        def working(positions: Floats) -> Floats:
            offsets = np.rint(positions).astype(np.int64)
            return DAY * np.busday_offset(dates[0], offsets, weekmask=week).astype(float) + of_day

        return np.busday_count(dates[0], dates, weekmask=week) * 1.0, working
    return days * 1.0, lambda positions: DAY * np.rint(positions) + of_day


def _slots(positions: Floats) -> tuple[Indices, float, bool]:
    """Each row's sample, the step, and whether the rows keep to it."""
    steps = np.diff(positions)
    usual = np.sort(steps)[(len(steps) - 1) // 2]
    # Stamps may be rounded, as in steps of 17, 16 and 17 ms.
    step = float(steps[np.abs(steps - usual) <= _JITTER * usual].mean())
    counts = np.rint(steps / step)
    slots = np.r_[0, np.cumsum(counts)]
    if counts.min() >= 1 and slots[-1] < min(_MOST_ABSENT * len(positions), MAX_ROWS):
        step = (positions[-1] - positions[0]) / slots[-1]
        if (np.abs(positions - positions[0] - step * slots) <= _JITTER * step).all():
            return slots.astype(np.intp), step, True
    return np.arange(len(positions)), float(usual), False

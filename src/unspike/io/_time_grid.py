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
from unspike.io._dates import DAY, EXCEL_DAYS_TO_1970, Times, dates_in_numbers, from_unix
from unspike.io._dates_in_columns import are_years, date_in_parts
from unspike.io._source import MAX_ROWS, quote
from unspike.io._table import Table

# From a position on a calendar, such as a count of months, to seconds since 1970.
Calendar: TypeAlias = Callable[[Floats], Floats]

_AXIS = re.compile(r"(t|time|year|date|day|(time ?_?)?stamp|seconds)([ _]*[\[(]?\w{1,3}[\])]?)?")
_TIMELY = re.compile(r"(?<![a-z])(time|date|timestamp|epoch|unix)(?![a-z])", re.I)
_ZONE = re.compile(r":\d\d(?:[.,:]\d+)*(?:\s*[ap]\.?m\.?)?(\s*[a-z+-].*)?$", re.I)
_LATEST = 1e20  # of a time in plain numbers; nanoseconds since 1970 stay below it
_JITTER = 0.3  # of a step, by which a time may miss its place
_MOST_ABSENT = 10  # samples to a row; with more, the rows are events and no regular series
_SHORTEST_MONTH = 28
_WEEKS_TO_SHOW_A_WEEKEND = 2


@dataclass(frozen=True)
class Zones:
    """A column's `cells` in time's order, and by how many seconds each is ahead of the last."""

    column: int
    cells: Cells
    shifts: Floats

    def of_rows(self, rows: Indices) -> tuple[Floats, list[str]]:
        """Those rows' shifts, and their zones as they are written."""
        found = {row: _ZONE.search(self.cells[row]) for row in np.unique(rows).tolist()}
        written = {row: zone[1] or "" for row, zone in found.items() if zone}
        return self.shifts[rows], [written.get(row, "") for row in rows.tolist()]


@dataclass(frozen=True)
class Timeline:
    """The table's rows in time's `order`, and the `slots` that they take among even samples.

    `layouts` has a pattern for strftime for each column that tells the time, or None if it holds
    plain numbers. `calendar` gives the seconds since 1970, or that number, for any slots,
    in the zone of the last row.
    """

    order: Indices
    slots: Indices
    layouts: dict[int, str | None]
    calendar: Calendar
    zones: Zones | None = None
    uneven_times: Floats | None = None  # the rows' own, if they do not keep to their slots

    def moments(self, slots: Indices) -> NDArray[Any]:
        """For a plot's axis."""
        values = self.calendar(slots * 1.0)
        plain = not any(self.layouts.values())
        return values if plain else np.rint(1e6 * values).astype("datetime64[us]")

    def cells(self, column: int, slots: Indices) -> Cells:
        """What that column would say at those slots."""
        values = self.calendar(slots * 1.0)
        layout = self.layouts[column]
        if layout is None:
            values = values // DAY + EXCEL_DAYS_TO_1970 if any(self.layouts.values()) else values
            return Cells.of_numbers(values.round(9), whole=True)
        endings = [""] * len(slots)
        if self.zones and column == self.zones.column:
            shifts, endings = self.zones.of_rows(np.searchsorted(self.slots, slots, "right") - 1)
            values = values + shifts
        try:
            moments = [datetime(1970, 1, 1) + timedelta(seconds=s) for s in values.tolist()]
        except OverflowError:
            raise ValueError("the dates would pass the year 9999; ask for fewer steps") from None
        stamps = zip(moments, endings, strict=True)
        return Cells.of_texts([moment.strftime(layout) + ending for moment, ending in stamps])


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
        if not _is_newest_first(steady[np.isfinite(steady)]):
            return None
        notes.append("The newest rows came first; they were reversed.")
        return Timeline(np.arange(len(table))[::-1], np.arange(len(table)), {}, np.asarray)
    order = _in_order(steady, name, notes)
    if order is None:
        return None
    if (np.diff(steady[order]) == 0).any():
        return Timeline(order, np.arange(len(order)), {}, np.asarray)
    if isinstance(times, Times):
        if times.order_in_doubt:
            notes.append(f"Day and month could stand in either order in {name}: {_order(times)}.")
        positions, calendar = _positions(times.take(order), steady[order])
    else:
        positions = steady[order]
        calendar = np.asarray
    slots, step, even = _slots(positions)
    if not even:
        ratios = np.diff(steady[order]) / np.median(np.diff(steady[order]))
        notes.append(
            f"The sampling is uneven: the steps in {name} are from {ratios.min():.3g} to "
            f"{ratios.max():.3g} times the usual one. The rows were taken as evenly spaced, "
            "though clean judges no row across a long gap."
        )
    elif absent := slots[-1] + 1 - len(slots):
        line = table.line(order[np.argmax(np.diff(slots) > 1)])
        notes.append(f"By {name}, {absent:,} row(s) are absent, the first next to line {line}.")

    def position(wanted: Floats) -> Floats:
        return np.interp(wanted, slots, positions) + step * np.maximum(wanted - slots[-1], 0)

    zones = _zones(table, times, layouts, order) if isinstance(times, Times) else None
    uneven_times = None if even else steady[order]
    return Timeline(order, slots, layouts, lambda at: calendar(position(at)), zones, uneven_times)


def _zones(
    table: Table, times: Times, layouts: dict[int, str | None], order: Indices
) -> Zones | None:
    column, layout = next(iter(layouts.items()))
    if table[column].kind != "time" or not layout or not layout.endswith(("%M", "%S", "%f")):
        return None
    # Rows a day or more apart keep their wall time when the clocks change.
    by_the_day = times.dated and np.diff(times.days[order]).min() >= 1
    shifts = np.zeros(len(order)) if by_the_day else times.ahead[order] - times.ahead[order[-1]]
    return Zones(column, table[column].cells.take(order), shifts)


def _is_newest_first(times: Floats) -> bool:
    steps = np.diff(times)
    return bool((steps <= 0).all() and (steps < 0).any())


def is_axis_name(name: str) -> bool:
    return bool(_AXIS.fullmatch(name.casefold()))


def _order(times: Times) -> str:
    day_first = times.layout.find("%d") < times.layout.find("%m")
    return f"the {'day' if day_first else 'month'} was taken to come first"


def _axis(table: Table, series: list[int]) -> tuple[Times | Floats, dict[int, str | None]] | None:
    """The rows' times, and the layout of each column that they come from."""
    dates, calendar = table.dates or (None, None)
    # Whole stamps come first, then times of day, and last a column of dates alone.
    clocks = sorted(
        table.of_kind("time"), key=lambda i: (i == dates, not table[i].rough_times().dated)
    )
    for column in clocks:
        own = table[column].rough_times()
        times = table.times(column, strict=False)
        # With one date a row, a time beside it is that of something else, such as sunrise.
        needs_dates = column != dates and not own.dated
        if needs_dates and dates is not None and calendar:
            if len(np.unique(times.days)) == len(table):
                continue
            return times, {column: own.layout, dates: calendar.layout or None}
        return times, {column: own.layout}
    others = [i for i in table.of_kind("number") if i not in series]
    if in_parts := date_in_parts(table, others):
        return in_parts
    for column in sorted(others, key=lambda i: not is_axis_name(table.headings[i])):
        values = table[column].rough_numbers()
        is_named = is_axis_name(table.headings[column])
        if not (np.abs(values) < _LATEST).all():
            continue
        steps = np.diff(values)
        one_way = (steps > 0).all() or (steps < 0).all()
        if (is_named or one_way) and (in_digits := dates_in_numbers(values, serials=False)):
            return in_digits, {column: in_digits.layout}
        is_time = is_named or _is_dated(values) or _TIMELY.search(table.headings[column])
        is_in_order = one_way or (_is_newest_first(values) and _is_dated(values))
        if is_time and is_in_order:
            return values, {column: None}
    return None


def _is_dated(values: Floats) -> bool:
    """Whether these could be years, or Unix stamps of this century in some unit."""
    low, high = float(values.min()), float(values.max())
    stamps = (from_unix(low * unit) and from_unix(high * unit) for unit in (1, 1e-3, 1e-6, 1e-9))
    steps = abs(np.diff(values))
    # A meter's readings pass through those ranges too, but not in even steps.
    even = np.mean(steps == np.median(steps)) > 0.5
    return bool(even and (any(stamps) or (are_years(values) and steps.max() <= 1)))


def _in_order(times: Floats, name: str, notes: list[str]) -> Indices | None:
    order = np.argsort(times, kind="stable")
    steps = np.diff(times)
    if repeated := int(np.sum(np.diff(times[order]) == 0)):
        if _is_newest_first(times):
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
    days = times.days
    of_day = times.of_day[-1]
    steps = np.diff(days)
    if not times.dated or steps.min() < 1:
        # Times are written as the last row's zone would have them.
        origin = DAY * float(days[-1]) + of_day - steady[-1]
        return steady, lambda seconds: seconds + origin
    dates = days.astype("datetime64[D]")
    months = dates.astype("datetime64[M]")
    if np.median(steps) >= _SHORTEST_MONTH and (steps % 7).any() and np.diff(months).min() > 0:
        at_month_ends = ((dates + 1).astype("datetime64[M]") != months).all()
        days_in = 30 if at_month_ends else int((dates - months).astype(int).max())

        def monthly(positions: Floats) -> Floats:
            month = np.rint(positions).astype(np.int64).astype("datetime64[M]")
            first, following = (m.astype("datetime64[D]").astype(float) for m in (month, month + 1))
            return DAY * np.minimum(first + days_in, following - 1) + of_day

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

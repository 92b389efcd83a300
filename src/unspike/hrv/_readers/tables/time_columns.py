"""A table's timestamps, and whether its intervals keep time with them."""

import itertools
from dataclasses import dataclass
from datetime import datetime, time, timedelta

import numpy as np

from unspike._core.arrays import Floats, Indices, median
from unspike._core.errors import ReadError
from unspike.hrv._readers.contents import Start
from unspike.hrv._readers.headings import Heading
from unspike.hrv._readers.interval_timing import BLUETOOTH_TICKS, pace
from unspike.hrv._readers.timestamps import accumulates, is_fixed_rate, rises
from unspike.hrv._recording import HUMAN_LIMITS
from unspike.io._dates import DAY, DAYS_TO_2100, EXCEL_DAYS_TO_1970, calendar_days, from_unix, later
from unspike.io._source import quote
from unspike.io._table import Table

_MINUTE = 60_000.0  # ms
_LONGEST_STEP_BACK = 10_000  # ms; packets arrive out of order by a second or so
# The pace is the intervals' sum over the clock's time. Lost beats lower it, and repeats raise it.
_LOOSE_PACE = (0.1, 3.0)
_EXACT_PACE = (0.9, 1.1)
_UNITS = (1e3, 1.0, 1e-3, 1e-6)  # of plain stamps, in ms
# Sample numbers show their own rate, given enough beats and samples a beat, and few gaps.
_FEWEST_FOR_A_RATE = 8
_FEWEST_SAMPLES = 20
_SHARE_IN_PROPORTION = 0.7


@dataclass(frozen=True)
class Clock:
    """One reading of a column. `stamps` are in ms, and `start` is the time of the first.

    A `far_fetched` reading is taken only if it keeps exact time. `rate` is the column's counts in
    a second, if the intervals alone have shown it.
    """

    stamps: Floats
    start: Start
    far_fetched: bool = False
    rate: float | None = None


def time_columns(table: Table, headings: list[Heading]) -> list[int]:
    """Clock times first. A column of dates alone only serves one of those."""
    found = table.of_kind("time") + [
        i
        for i in table.of_kind("number")
        if (headings[i].names_times and not headings[i].names_intervals)
        or (not headings[i].words and accumulates(table[i].rough_numbers()))
    ]
    return [i for i in found if not table.dates or i != table.dates[0]]


def oldest_first(table: Table, headings: list[Heading], notes: list[str]) -> Table:
    """The table, with its rows reversed if its first clock runs backwards throughout."""
    named = time_columns(table, headings)
    for column in named or table.of_kind("number"):
        if table[column].kind == "time":
            times = table.times(column, strict=False)
            values: Floats = DAY * times.days + times.of_day
        else:
            values = table[column].rough_numbers()
        if table[column].counts_rows() or headings[column].names_intervals:
            continue
        if rises(values[::-1]) and (named or _steps_as_beats_do(values[::-1])):
            name = quote(table.names[column])
            notes.append(f"The newest rows came first; they were put in the order of {name}.")
            return table.take(np.arange(len(table))[::-1])
        if named:
            break
    return table


def _steps_as_beats_do(values: Floats) -> bool:
    """In some unit; unlike a battery's charge, or a count of the rows that are left."""
    steps = np.diff(values[abs(values) < 1e20])
    if len(steps) < _FEWEST_FOR_A_RATE or (steps == 1).all():
        return False
    usual = median(steps)
    as_samples = _FEWEST_SAMPLES <= usual <= HUMAN_LIMITS[1] and not is_fixed_rate(values)
    return as_samples or any(HUMAN_LIMITS[0] <= usual * ms <= HUMAN_LIMITS[1] for ms in _UNITS)


def at_its_own_rate(
    table: Table, column: int, intervals: Floats, rows: Indices, given: float | None
) -> list[Clock]:
    """The column as sample numbers, if its steps are in proportion to the intervals, in ms."""
    if given or table[column].kind != "number" or len(rows) < _FEWEST_FOR_A_RATE:
        return []
    counts = table[column].rough_numbers()
    steps = np.diff(counts[rows])
    known = np.isfinite(steps)
    if not known.any() or not table[column].is_whole or is_fixed_rate(counts):
        return []
    for own in (intervals[1:], intervals[:-1]):  # a stamp marks an interval's end, or its start
        if not (usable := known & (own > 0)).any():
            continue
        each_ms = median(steps[usable] / own[usable])
        # Both the sample numbers and the intervals have been rounded.
        fitting = usable & (abs(steps - each_ms * own) <= 1.5 + each_ms)
        if fitting.mean() > _SHARE_IN_PROPORTION and median(steps[known]) >= _FEWEST_SAMPLES:
            rate = float(1000 * steps[fitting].sum() / own[fitting].sum())
            usual = (1000 / ms / scale for ms in _UNITS for scale in (1, BLUETOOTH_TICKS))
            if all(abs(rate / other - 1) > 0.005 for other in usual):
                return [Clock(counts * (1000 / rate), None, rate=rate)]
    return []


def readings(table: Table, column: int, heading: Heading, rate: float | None) -> list[Clock]:
    """The ways in which a column could tell the time, the likeliest first."""
    if table[column].kind == "time":
        times = table.times(column)
        clocks = [Clock(1000 * times.seconds(), times.first())]
        if times.may_be_minutes and not times.dated:
            start = later(time(), float(times.of_day[times.known.argmax()]))
            return [
                Clock(1000 * times.seconds(as_minutes=True), None),
                Clock(clocks[0].stamps, start),
            ]
        return clocks
    values = table.numbers(column, commas_are_decimal=True)
    known = values[np.isfinite(values)]
    if not len(known):
        return []
    if rate and table[column].is_whole and heading.unit is None:
        return [Clock(values * (1000 / rate), None)]
    clocks = _written_out(values) if table[column].is_whole else []
    with np.errstate(over="ignore"):
        for ms in filter(None, dict.fromkeys((heading.unit, *_UNITS))):
            clocks.append(Clock(values * ms, from_unix(float(known[0]) * ms / 1000)))
        elapsed = values - known[0]
        clocks += [
            Clock(elapsed * _MINUTE, None, far_fetched=True),
            Clock(elapsed * (60 * _MINUTE), None, far_fetched=True),
            Clock(elapsed * (1000.0 * DAY), _excel(known[0]), far_fetched=True),
        ]
    return clocks


def _excel(days: float) -> Start:
    if 0 <= days < 1:
        return later(time(), days * DAY)
    days -= EXCEL_DAYS_TO_1970
    dated = 0 <= days < DAYS_TO_2100
    return datetime(1970, 1, 1) + timedelta(seconds=round(days * DAY, 3)) if dated else None


def _written_out(values: Floats) -> list[Clock]:
    """135959 and then 140000, with or without a date such as 20240305 before it."""
    if not ((values >= 0) & (values < 1e14)).all():
        return []
    date, clock = np.divmod(values.astype(np.int64), 10**6)
    hour = clock // 10**4
    minute = clock // 100 % 100
    second = clock % 100
    days, real = calendar_days(date // 10**4, date // 100 % 100, date % 100)
    dated = bool(date.any())
    valid = (hour < 24) & (minute < 60) & (second < 60)
    if dated:
        valid &= real
    if not valid.all() or np.ptp(values // 100) == 0:
        return []
    seconds = 3600 * hour + 60 * minute + second
    if not dated:
        days = np.cumsum(np.diff(seconds, prepend=seconds[0]) < -DAY / 2)
    start = datetime(1970, 1, 1) + timedelta(int(days[0]), int(seconds[0]))
    stamps = 1000.0 * (seconds + DAY * (days - days[0]))
    return [Clock(stamps, start if dated else start.time(), far_fetched=True)]


def matching_clock(
    table: Table, column: int, clocks: list[Clock], intervals: Floats, rows: Indices, exact: bool
) -> Clock | None:
    """The first reading that keeps pace with the intervals, which are in ms and stand in `rows`.

    Its stamps are one for each interval. `exact` asks for more than a rough match.
    """
    for direction, clock in itertools.product((1, -1), clocks):
        known = np.isfinite(clock.stamps)
        # A packet's time may stand only on its first row.
        latest = np.maximum.accumulate(np.where(known, np.arange(len(known)), known.argmax()))
        stamps = clock.stamps[latest][rows]
        usable = intervals > 0
        with np.errstate(all="ignore"):
            found = pace(intervals[usable], stamps[usable])
            low, high = _EXACT_PACE if exact or clock.far_fetched else _LOOSE_PACE
            if not low < direction * found < high:
                continue
            wrong = ~(np.abs(stamps) < 1e16)
            # A clock that keeps pace backwards is refused at its first step.
            wrong[1:] |= np.diff(stamps) < (0 if found < 0 else -_LONGEST_STEP_BACK)
        if wrong.any():
            raise ReadError(
                f"line {table.line(rows[wrong.argmax()])}: the time in column "
                f"{quote(table.names[column])} is missing or goes back; correct it, or ignore the "
                "times (use_times=False, --ignore-times)"
            )
        return Clock(stamps, later(clock.start, (stamps[0] - clock.stamps[known][0]) / 1000))
    return None

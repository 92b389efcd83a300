"""A table's time stamps, and whether its intervals keep time with them."""

import itertools
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from typing import TypeAlias

import numpy as np

from unspike._core.arrays import Floats, Indices
from unspike._core.errors import ReadError
from unspike.hrv._formats.clock import is_fixed_rate, pace
from unspike.hrv._formats.headings import Heading
from unspike.io._clock import DAY, DAYS_TO_2100, EXCEL_DAYS_TO_1970, calendar_days
from unspike.io._moments import from_unix, later
from unspike.io._source import quote
from unspike.io._table import Table

Start: TypeAlias = datetime | time | None

_LONGEST_STEP_BACK = 10_000  # ms; packets arrive out of order by a second or so
# The pace is the intervals' sum over the clock's time. Lost beats lower it, and repeats raise it.
_LOOSE_PACE, _EXACT_PACE = (0.1, 3.0), (0.9, 1.1)


@dataclass(frozen=True)
class Clock:
    """One reading of a column. `stamps` are in ms, and `start` is the time of the first.

    A `far_fetched` reading is taken only if it keeps exact time.
    """

    stamps: Floats
    start: Start
    far_fetched: bool = False


def readings(table: Table, column: int, heading: Heading, rate: float | None) -> list[Clock]:
    """The ways in which a column could tell the time, the likeliest first."""
    if table[column].kind == "time":
        times = table.times(column)
        clocks = [Clock(1000 * times.seconds(), times.first())]
        if times.paired and not times.dated:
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
        for ms in filter(None, dict.fromkeys((heading.unit, 1e3, 1.0, 1e-3, 1e-6))):
            clocks.append(Clock(values * ms, from_unix(float(known[0]) * ms / 1000)))
        for ms in (6e4, 3.6e6, 1000.0 * DAY):
            clocks.append(
                Clock((values - known[0]) * ms, _excel(known[0]) if ms > 1e7 else None, True)
            )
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
    hour, minute, second = clock // 10**4, clock // 100 % 100, clock % 100
    days, real = calendar_days(date // 10**4, date // 100 % 100, date % 100)
    dated = bool(date.any())
    valid = (hour < 24) & (minute < 60) & (second < 60) & (real | (not dated))
    if not valid.all() or np.ptp(values // 100) == 0:
        return []
    seconds = 3600 * hour + 60 * minute + second
    if not dated:
        days = np.cumsum(np.diff(seconds, prepend=seconds[0]) < -DAY / 2)
    start = datetime(1970, 1, 1) + timedelta(int(days[0]), int(seconds[0]))
    return [
        Clock(1000.0 * (seconds + DAY * (days - days[0])), start if dated else start.time(), True)
    ]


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
        stamps, usable = clock.stamps[latest][rows], intervals > 0
        with np.errstate(all="ignore"):
            found = pace(intervals[usable], stamps[usable])
            low, high = _EXACT_PACE if exact or clock.far_fetched else _LOOSE_PACE
            if not low < direction * found < high:
                continue
            wrong = ~(np.abs(stamps) < 1e16)
            wrong[1:] |= (np.diff(stamps) < -_LONGEST_STEP_BACK) | (found < 0) & (
                np.diff(stamps) < 0
            )
        if wrong.any():
            raise ReadError(
                f"line {table.line(rows[wrong.argmax()])}: the time in column "
                f"{quote(table.names[column])} is missing or goes back; mend it, or ignore the "
                "times (use_times=False, --ignore-times)"
            )
        return Clock(stamps, later(clock.start, (stamps[0] - clock.stamps[known][0]) / 1000))
    return None


def refuse_a_sampled_series(table: Table, column: int, stamps: Floats, intervals: Floats) -> None:
    """Rows that come at a fixed rate are beats only if the heart kept that very rate."""
    if is_fixed_rate(stamps) and not 0.95 < np.nansum(intervals[1:]) / np.ptp(stamps) < 1.05:
        raise ReadError(
            f"line {table.line()}: column {quote(table.names[column])} rises at a fixed rate, so "
            "the rows are samples of a waveform, and no list of beats. If they are beats, ignore "
            "the times (use_times=False, --ignore-times)"
        )

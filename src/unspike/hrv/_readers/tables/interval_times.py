"""Finds the column that keeps time with a table's intervals, whatever its heading."""

from dataclasses import dataclass, replace

import numpy as np

from unspike._core.arrays import Floats, Indices
from unspike._core.errors import ReadError
from unspike.hrv._readers import interval_timing as clock
from unspike.hrv._readers.contents import Beats
from unspike.hrv._readers.headings import Heading
from unspike.hrv._readers.request import IF_THEY_ARE, Request
from unspike.hrv._readers.tables import time_columns as stamps
from unspike.hrv._readers.tables.held_values import EVERY_ROW, ticks_regardless
from unspike.hrv._readers.tables.time_columns import Clock
from unspike.hrv._readers.timestamps import is_fixed_rate, rises
from unspike.hrv._recording import MILLISECONDS
from unspike.io._dates import from_unix, later
from unspike.io._source import quote
from unspike.io._table import Table

_RUNNING_SUM = 2.0  # ms by which a column that only adds up the intervals may differ from them


@dataclass(frozen=True)
class Candidates:
    """The columns that could be the clock: those `named` as times, and `others` that rise."""

    named: list[int]
    others: list[int]

    @classmethod
    def of(
        cls, table: Table, headings: list[Heading], column: int, given: int | None, request: Request
    ) -> "Candidates":
        if not request.use_times:
            return cls([], [])
        if given is not None:
            return cls([given] if given != column else [], [])
        named = [i for i in stamps.time_columns(table, headings) if i != column]
        # A counter of beats is no clock, whatever it starts from.
        named = [i for i in named if headings[i].names_a_clock or not _is_counter(table, i)]
        rest = [i for i in table.of_kind("number") if i != column and i not in named]
        others = [i for i in rest if rises(table[i].rough_numbers()) and not _is_counter(table, i)]
        return cls(named, others)


def _is_counter(table: Table, column: int) -> bool:
    with np.errstate(all="ignore"):
        steps = np.diff(table[column].rough_numbers())
    return bool((steps == 1).all(where=np.isfinite(steps)))


def find_clock(
    table: Table,
    headings: list[Heading],
    candidates: Candidates,
    intervals: Floats,
    rows: Indices,
    vouched: bool,
    request: Request,
) -> tuple[int, Clock] | None:
    """The intervals are in ms. Unless headings have `vouched` for both, they must keep exact time.

    A running sum of the intervals hides every gap, so it is taken only if nothing else keeps time.
    """
    running_sum = None
    for column in candidates.named + candidates.others:
        if request.time_column is None and table[column].counts_rows():
            continue
        is_named = column in candidates.named
        try:
            readings = stamps.readings(table, column, headings[column], request.rate)
            as_samples = stamps.at_its_own_rate(table, column, intervals, rows, request.rate)
            readings = as_samples + readings
            exact = not (vouched and is_named)
            found = stamps.matching_clock(table, column, readings, intervals, rows, exact)
        except ReadError:
            if is_named and running_sum is None:
                raise
            continue
        if is_named and readings and not request.every_row:
            _refuse_samples(table, column, found, readings[0], intervals)
        if found is None:
            continue
        if not _is_running_sum(found.stamps, intervals):
            return column, found
        running_sum = running_sum or (column, found)
    return running_sum


def _is_running_sum(times: Floats, intervals: Floats) -> bool:
    steps = np.diff(times)
    known = np.nan_to_num(intervals)
    return any((abs(steps - own) <= _RUNNING_SUM).all() for own in (known[1:], known[:-1]))


def _refuse_samples(
    table: Table, column: int, found: Clock | None, likeliest: Clock, intervals: Floats
) -> None:
    """Rows that come at a fixed rate are beats only if the heart kept that very rate."""
    if found is None:
        sampled = is_fixed_rate(likeliest.stamps)
    else:
        usable = intervals > 0
        times = found.stamps[usable]
        intervals = intervals[usable]
        keeps_pace = 0.95 < intervals[1:].sum() / np.ptp(times) < 1.05
        sampled = ticks_regardless(times, intervals) or (is_fixed_rate(times) and not keeps_pace)
    if sampled:
        raise ReadError(
            f"line {table.line()}: column {quote(table.names[column])} rises at a fixed rate, so "
            "the rows are samples of a waveform or of the latest interval, which skip or repeat "
            f"beats. Export a row for each beat. {EVERY_ROW}, or ignore the times "
            "(use_times=False, --ignore-times)"
        )


def report_no_clock(
    table: Table, candidates: Candidates, vouched: bool, request: Request, notes: list[str]
) -> None:
    """Values that nothing `vouched` for as intervals must prove it by keeping time."""
    named = candidates.named
    if not request.use_times or not (unused := named or table.of_kind("time")):
        return
    fault = f"{quote(table.names[unused[0]])} does not keep time with the beats"
    if request.time_column is not None:
        raise ReadError(
            f"line {table.line()}: column {fault}; "
            "name another (time_column=, --time-column), or none"
        )
    if named and not vouched and not table[named[0]].counts_rows():
        raise ReadError(
            f"line {table.line()}: column {fault}, if these are beats at all. {IF_THEY_ARE}; "
            "if that column holds beat times, name it (time_column=, --time-column)"
        )
    notes.append(f"Column {fault}, so its timestamps were not used, and show no gaps.")


def with_clock(
    beats: Beats, table: Table, column: int, found: Clock, request: Request, notes: list[str]
) -> Beats:
    start = found.start
    if beats.format == "empatica":
        origin = from_unix(float(table.headings[0].replace(",", ".")))
        start = later(origin, found.stamps[0] / 1000)
    times = table.times(column) if table[column].kind == "time" else None
    if times and times.order_in_doubt and np.ptp(times.days):
        notes.append("Day and month could stand in either order; the shorter span was taken.")
    if found.rate:
        notes.append(
            f"Column {quote(table.names[column])} keeps time with the beats at {found.rate:.4g} "
            "counts a second, and was used as their times (rate=, --rate says otherwise)."
        )
    return _mended(replace(beats, stamps=found.stamps, start=start), request, notes)


def _mended(beats: Beats, request: Request, notes: list[str]) -> Beats:
    """Puts swapped packets in order, and mends the two faults that make intervals outrun time."""
    assert beats.stamps is not None and beats.unit is not None
    in_ms = np.nan_to_num(beats.values).clip(0, 1e15) * MILLISECONDS[beats.unit]
    if (order := clock.swapped(in_ms, beats.stamps)) is not None:
        notes.append("Some rows were out of order, and were sorted by their timestamps.")
        beats = beats.take(order)
    assert beats.stamps is not None and beats.unit is not None
    usable = np.flatnonzero((beats.values > 0) & (beats.values < 1e15))
    values = beats.values[usable] * MILLISECONDS[beats.unit]
    times = beats.stamps[usable]
    again = np.zeros(len(values), bool) if request.every_row else clock.repeats(values, times)
    if again.any():
        notes.append(
            f"Left out {again.sum():,} row(s) that repeat the one above, the first at "
            f"{beats.place(usable[again][0])}."
        )
        beats = beats.take(np.delete(np.arange(len(beats.values)), usable[again]))
    if request.unit is None and clock.counts_ticks(values[~again], times[~again]):
        notes.append("The intervals exceed the timestamps by 2.4%, so were read as 1/1024 s.")
        return replace(beats, values=beats.values / clock.BLUETOOTH_TICKS)
    return beats

"""A column of intervals, checked against the table's clock."""

from dataclasses import replace

import numpy as np

from unspike._core.arrays import Flags, Floats, Indices
from unspike._core.errors import ArgumentError, ReadError
from unspike.hrv._formats import clock, stamps
from unspike.hrv._formats.beats import Beats
from unspike.hrv._formats.headings import Heading
from unspike.hrv._formats.labels import labels_in, meaning
from unspike.hrv._formats.packets import several_in_a_cell
from unspike.hrv._formats.plausibility import (
    IF_THEY_ARE,
    accumulates,
    leading_value,
    refuse_a_waveform,
)
from unspike.hrv._formats.recording import MILLISECONDS, infer_unit
from unspike.hrv._formats.request import Request
from unspike.io._moments import from_unix, later
from unspike.io._source import quote
from unspike.io._table import Table

_OPTICAL = ("empatica", "polar_ppi")
_TRUE, _FALSE = ("true", "1", "yes"), ("false", "0", "no", "")


def time_columns(table: Table, headings: list[Heading]) -> list[int]:
    """Clock times first. A column of dates alone only serves one of those."""
    found = table.of_kind("time") + [
        i
        for i in table.of_kind("number")
        if (headings[i].names_times and not headings[i].names_intervals)
        or (not headings[i].words and accumulates(table[i].rough_numbers()))
    ]
    return [i for i in found if not table.dates or i != table.dates[0]]


def from_intervals(
    table: Table,
    headings: list[Heading],
    layout: str,
    column: int,
    time_column: int | None,
    request: Request,
    notes: list[str],
) -> Beats:
    heading = headings[column]
    vouched = heading.names_intervals or request.unit is not None
    values, rows = _values(table, column, heading, notes)
    start = None
    if not vouched:
        refuse_a_waveform(values, heading, table.preamble, table.line())
    if layout == "plain" and (leading := leading_value(values)):
        notes.append(f"Skipped line {table.line()}: {values[0]:.12g} is {leading[0]}.")
        values, rows, start = values[1:], rows[1:], leading[1]
    if request.column is None and heading.words and not heading.names_intervals:
        notes.append(f"The column headed {quote(heading.text)} was read.")
    times = time_columns(table, headings) if time_column is None else [time_column]
    times = [i for i in times if i != column and request.use_times]
    if time_column is None:  # a counter of beats is no clock, whatever it starts from
        times = [i for i in times if headings[i].names_a_clock or not _is_counter(table, i)]
    values, unit = _in_known_unit(values, heading, bool(times), request)
    labels = labels_in(table, headings)
    if labels is not None:  # an interval that ends at any other mark has no known beat there
        others = [text for text in np.unique(labels).tolist() if meaning(text) is None]
        labels = np.where(np.isin(labels, others), "", labels)[rows] if others else labels[rows]
    beats = Beats(
        layout,
        values,
        unit,
        lambda index: f"line {table.line(rows[index])}",
        offline=_flags(table, headings, "offline", rows),
        labels=labels,
        start=start,
        sensor="optical" if layout in _OPTICAL else "ecg",
    )
    if (blocked := _flags(table, headings, "blocker", rows)) is not None and blocked.any():
        notes.append(f"The sensor marks {blocked.mean():.0%} of the intervals as spoilt by motion.")
    if unit is None or np.sum(values > 0) < 2:
        return beats  # the intervals' own error is the more useful one
    return _with_stamps(beats, table, headings, rows, times, vouched, request, notes)


def _is_counter(table: Table, column: int) -> bool:
    with np.errstate(all="ignore"):
        return bool((np.diff(table[column].rough_numbers()) == 1).all())


def _values(
    table: Table, column: int, heading: Heading, notes: list[str]
) -> tuple[Floats, Indices]:
    """Each value, and its row."""
    if heading.names_intervals and (listed := several_in_a_cell(table, column)):
        if column < len(table.names) - 1:
            table.refuse_surplus()
        notes.append(f"The cells of {quote(table.names[column])} were read as lists of intervals.")
        return listed
    table.refuse_surplus()
    # 1,050 is the same interval as seconds with a decimal comma, and as ms with a thousand.
    values = table.numbers(column, commas_are_decimal=True)
    grouped = table.decimal is None and table[column].shown_mark is None
    if heading.unit == 1 and grouped and not table[column].is_whole and np.nanmax(values) < 10:
        values = np.rint(1000 * values)
    return values, np.arange(len(table))


def _in_known_unit(
    values: Floats, heading: Heading, has_times: bool, request: Request
) -> tuple[Floats, str | None]:
    if request.unit:
        ms: float | None = MILLISECONDS[request.unit]
    elif request.rate and heading.unit is None and (heading.counts_samples or not has_times):
        return values * (1000 / request.rate), "ms"
    elif heading.counts_samples and heading.unit is None:
        raise ReadError(f"{quote(heading.text)} counts samples; give their rate (rate=, --rate)")
    else:
        ms = heading.unit
    if request.rate and not has_times:
        raise ArgumentError("rate", "does not apply to intervals that have a unit", "leave it out")
    if ms is None:
        usable = values[(values > 0) & np.isfinite(values)]
        return values, infer_unit(usable, request.limits) if len(usable) else None
    with np.errstate(over="ignore"):
        return (values, "s") if ms == 1000 else (values * ms, "ms")


def _flags(table: Table, headings: list[Heading], name: str, rows: Indices) -> Flags | None:
    column = next((i for i, heading in enumerate(headings) if heading.words == name), None)
    if column is None:
        return None
    texts, which = table[column].cells.categories()
    for at, text in enumerate(texts):
        if text.lower() not in _TRUE + _FALSE:
            raise ReadError(
                f"line {table.line(np.argmax(which == at))}: the {name} flag {quote(text)} is "
                "neither true nor false"
            )
    return np.array([text.lower() in _TRUE for text in texts])[which[rows]]


def _with_stamps(
    beats: Beats,
    table: Table,
    headings: list[Heading],
    rows: Indices,
    columns: list[int],
    vouched: bool,
    request: Request,
    notes: list[str],
) -> Beats:
    """Values that nothing `vouched` for as intervals must prove it by keeping time."""
    assert beats.unit is not None
    with np.errstate(over="ignore"):
        intervals = beats.values * MILLISECONDS[beats.unit]
    intervals = np.where(intervals < 1e15, intervals, np.nan)
    for column in columns:
        if request.time_column is None and table[column].counts_rows():
            continue
        readings = stamps.readings(table, column, headings[column], request.rate)
        found = stamps.matching_clock(table, column, readings, intervals, rows, not vouched)
        if found:
            stamps.refuse_a_sampled_series(table, column, found.stamps, intervals)
        elif readings:
            stamps.refuse_a_sampled_series(table, column, readings[0].stamps, np.zeros(1))
        if found:
            if beats.format == "empatica":
                origin = from_unix(float(table.headings[0].replace(",", ".")))
                found = replace(found, start=later(origin, found.stamps[0] / 1000))
            if (
                table[column].kind == "time"
                and table.times(column).doubt
                and np.ptp(table.times(column).days)
            ):
                notes.append(
                    "Day and month could stand in either order; the shorter span was taken."
                )
            return _checked(replace(beats, stamps=found.stamps, start=found.start), request, notes)
    unused = columns or [i for i in table.of_kind("time") if request.use_times]
    if unused:
        fault = f"{quote(table.names[unused[0]])} does not keep time with the beats"
        if request.time_column is not None:
            raise ReadError(f"line {table.line()}: column {fault}")
        if columns and not vouched and not table[columns[0]].counts_rows():
            raise ReadError(
                f"line {table.line()}: column {fault}, if these are beats at all. {IF_THEY_ARE}; "
                "if that column holds beat times, name it (time_column=, --time-column)"
            )
        notes.append(f"Column {fault}, so its time stamps were not used, and show no gaps.")
    return beats


def _checked(beats: Beats, request: Request, notes: list[str]) -> Beats:
    """Mends the two faults that make intervals outrun their clock."""
    assert beats.stamps is not None and beats.unit is not None
    usable = np.flatnonzero((beats.values > 0) & (beats.values < 1e15))
    values, times = beats.values[usable] * MILLISECONDS[beats.unit], beats.stamps[usable]
    if (again := clock.repeats(values, times)).any():
        notes.append(
            f"Left out {again.sum():,} row(s) that repeat the one above, the first at "
            f"{beats.place(usable[again][0])}."
        )
        beats = beats.take(np.delete(np.arange(len(beats.values)), usable[again]))
    if request.unit is None and clock.counts_ticks(values[~again], times[~again]):
        notes.append("The intervals outrun the clock by 2.4%, so they were read as 1/1024 s.")
        return replace(beats, values=beats.values / clock.BLUETOOTH_TICKS)
    return beats

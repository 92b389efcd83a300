"""A column of intervals, checked against the table's clock."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from unspike._core.arrays import Flags, Floats, Indices, median
from unspike._core.errors import ArgumentError, ReadError
from unspike.hrv._labels import meaning
from unspike.hrv._readers.contents import Beats, Event, Start
from unspike.hrv._readers.headings import Heading
from unspike.hrv._readers.request import Request
from unspike.hrv._readers.tables.beat_labels import labels_in
from unspike.hrv._readers.tables.event_column import row_events
from unspike.hrv._readers.tables.held_values import EVERY_ROW, Ticked, find_ticks, seems_held
from unspike.hrv._readers.tables.interval_times import (
    Candidates,
    find_clock,
    report_no_clock,
    with_clock,
)
from unspike.hrv._readers.tables.packets import further_columns, in_columns, several_in_a_cell
from unspike.hrv._readers.tables.summaries import refuse_a_summary
from unspike.hrv._recording import FILE_UNITS, MILLISECONDS, infer_unit, small_unit
from unspike.io._dates import from_unix
from unspike.io._source import quote
from unspike.io._table import Table

_OPTICAL = ("empatica", "polar_ppi")
NO_READING = (-1, -9, -99, -999, -9999)  # as loggers write it
# No dropout is so many times the usual interval, in a file's very first value.
_OFF_THE_SCALE = 100
_TRUE = ("true", "1", "yes")
_FALSE = ("false", "0", "no", "")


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
    values, rows = _values(table, headings, column, notes)
    start = None
    if layout == "plain" and (leading := _leading_value(values)):
        what, start = leading
        notes.append(f"Skipped line {table.line()}: {values[0]:.12g} is {what}.")
        values = values[1:]
        rows = rows[1:]
    values = _without_codes(values)
    ticked = None if request.every_row else find_ticks(values)
    if ticked:
        notes.append(_ticks_note(ticked, len(values)))
        values = abs(values[ticked.beats])
        rows = rows[ticked.beats]
    clocks = Candidates.of(table, headings, column, time_column, request)
    scale, unit = _unit(values, heading, bool(clocks.named or clocks.others), request, notes)
    with np.errstate(over="ignore"):
        values = values * scale
    optical = layout in _OPTICAL or heading.names_a_pulse
    beats = Beats(
        layout,
        values,
        unit,
        lambda index: f"line {table.line(rows[index])}",
        offline=_flags(table, headings, "offline", rows),
        labels=_labels(table, headings, rows),
        start=start,
        sensor="optical" if optical else "ecg",
    )
    if (blocked := _flags(table, headings, "blocker", rows)) is not None and blocked.any():
        notes.append(
            f"The sensor marks {blocked.mean():.0%} of the intervals as affected by motion."
        )
    if unit is None or np.sum(values > 0) < 2:
        return beats  # the intervals' own error is the more useful one
    with np.errstate(all="ignore"):
        intervals = values * MILLISECONDS[unit]
        intervals = np.where(intervals < 1e15, intervals, np.nan)
        if found := find_clock(table, headings, clocks, intervals, rows, vouched, request):
            times = (found[1].stamps - found[1].stamps[0]) / 1000
            beats = replace(beats, events=_events(table, headings, rows, times))
            return with_clock(beats, table, *found, request, notes)
        ends = np.nancumsum(intervals) / 1000
        beats = replace(beats, events=_events(table, headings, rows, ends - intervals / 1000))
    if not request.every_row:
        refuse_a_summary(table, headings, column, intervals)
    report_no_clock(table, clocks, vouched, request, notes)
    if ticked:  # the rows themselves are the clock
        return replace(beats, stamps=ticked.beats * (ticked.tick * scale * MILLISECONDS[unit]))
    if not request.every_row and seems_held(intervals[intervals > 0]):
        notes.append(
            "Many intervals repeat the one above. If the logger held each until the next beat, "
            f"RMSSD comes out too low; export a row for each beat. {EVERY_ROW}."
        )
    return beats


def _events(table: Table, headings: list[Heading], rows: Indices, times: Floats) -> list[Event]:
    return row_events(table, headings, lambda at: np.interp(at, rows, times))


def _leading_value(values: Floats) -> tuple[str, Start] | None:
    """What a list's first value is, if it is no interval; and the start, if it gives that."""
    rest = values[1:1000]
    rest = rest[rest > 0]
    if len(rest) < 4:
        return None
    typical = median(rest)
    if values[0] > _OFF_THE_SCALE * typical:
        start = from_unix(values[0]) or from_unix(values[0] / 1000)
        return "a start time" if start else "far too large for an interval", start
    if values[0] == len(values) - 1 and not 0.5 < values[0] / typical < 2:
        return "the number of values that follow", None
    return None


def _without_codes(values: Floats) -> Floats:
    """With NaN for a logger's one code for no reading. Other negative values stay, as errors."""
    negative = values[values < 0]
    if len(negative) and negative[0] in NO_READING and (negative == negative[0]).all():
        return np.where(values < 0, np.nan, values)
    return values


def _ticks_note(ticked: Ticked, count: int) -> str:
    between = "repeat the latest interval" if ticked.is_held else "are empty between the beats"
    return (
        f"The {count:,} rows come at a fixed rate and {between}, so {len(ticked.beats):,} beats "
        f"were read from them. {EVERY_ROW}."
    )


def _labels(table: Table, headings: list[Heading], rows: Indices) -> NDArray[np.str_] | None:
    if (labels := labels_in(table, headings)) is None:
        return None
    # An interval that ends at any other mark has no known beat there.
    others = [text for text in np.unique(labels).tolist() if meaning(text) is None]
    return np.where(np.isin(labels, others), "", labels)[rows] if others else labels[rows]


def _values(
    table: Table, headings: list[Heading], column: int, notes: list[str]
) -> tuple[Floats, Indices]:
    """Each value, and its row."""
    heading = headings[column]
    if further := further_columns(table, column):
        notes.append("Some rows hold several intervals, in the columns that follow; all were read.")
        return in_columns(table, [column, *further])
    if heading.names_intervals and (listed := several_in_a_cell(table, column)):
        if column < len(table.names) - 1:
            table.refuse_surplus()
        notes.append(f"The cells of {quote(table.names[column])} were read as lists of intervals.")
        return listed
    table.refuse_surplus()
    # 1,050 is the same interval as seconds with a decimal comma, and as ms with a thousand.
    values = table.numbers(column, commas_are_decimal=True)
    grouped = table.decimal is None and table[column].shown_mark is None
    has_marks = grouped and not table[column].is_whole
    if heading.unit == 1 and has_marks and np.nanmax(values) < 10:  # too small for its heading's ms
        values = np.rint(1000 * values)
    return values, np.arange(len(table))


def _unit(
    values: Floats, heading: Heading, has_times: bool, request: Request, notes: list[str]
) -> tuple[float, str | None]:
    """What to multiply the values by, and the unit that they have then, if it can be told."""
    if request.unit:
        ms: float | None = FILE_UNITS[request.unit]
    elif request.rate and heading.unit is None and (heading.counts_samples or not has_times):
        return 1000 / request.rate, "ms"
    elif heading.counts_samples and heading.unit is None:
        raise ReadError(f"{quote(heading.text)} counts samples; give their rate (rate=, --rate)")
    else:
        ms = heading.unit
    if request.rate and not has_times:
        raise ArgumentError("rate", "does not apply to intervals that have a unit", "leave it out")
    if ms is not None:
        return (1, "s") if ms == 1000 else (ms, "ms")
    if not len(usable := values[(values > 0) & np.isfinite(values)]):
        return 1, None
    # A sensor's raw counts are as large, so a heading or a clock must speak for these units.
    if (heading.names_intervals or has_times) and (small := small_unit(usable, request.limits)):
        scale, name = small
        notes.append(f"The intervals were read as {name}.")
        return scale, "ms"
    return 1, infer_unit(usable, request.limits)


def _flags(table: Table, headings: list[Heading], name: str, rows: Indices) -> Flags | None:
    column = next((i for i, heading in enumerate(headings) if heading.words == name), None)
    if column is None:
        return None
    texts, which = table[column].cells.categories()
    for at, text in enumerate(texts):
        if text.lower() not in _TRUE + _FALSE:
            raise ReadError(
                f"line {table.line(np.argmax(which == at))}: the {name} flag {quote(text)} is "
                "neither true nor false; write true or false"
            )
    return np.array([text.lower() in _TRUE for text in texts])[which[rows]]

"""A table of samples: which columns could be signals, and when their samples were taken."""

import re
from collections.abc import Iterator
from functools import cache, partial
from typing import Literal

import numpy as np

from unspike._core.arrays import Floats, Indices, median, runs
from unspike._core.errors import ReadError
from unspike.hrv._detection.channel import Part
from unspike.hrv._readers.contents import Columns, Signals, Start
from unspike.hrv._readers.headings import Heading, mentions_beats, stated_rate
from unspike.hrv._readers.request import Request
from unspike.hrv._readers.tables.event_column import row_events
from unspike.hrv._readers.tables.peak_marks import mark_column, marked_rows
from unspike.hrv._readers.tables.time_columns import readings, time_columns
from unspike.hrv._readers.timestamps import Sampling, accumulates, mean_step, rises, sampling
from unspike.hrv._readers.value_evidence import FEWEST_LEVELS
from unspike.io._source import quote
from unspike.io._table import Table

_SAMPLED = 1000  # rows, which show what a column is like
_FEWEST_ROWS = 10
_COARSE_ROWS = 25  # so few lie far enough apart for swapped packets not to show
# Hz. They span a factor of 1,000, so timestamps with no unit give such a rate in just one.
_RATES = (15, 15_000)
_FEWEST_SAMPLES_A_BEAT = 40  # whole numbers that rise by less are not the beats' sample numbers
_STEADIEST_HEART = 0.005  # the usual difference of an interval from the mean, as a share of it
_AGREEMENT = 0.1  # of the stated rate; timestamps that are further from it are of something else
_MARK = re.compile(r"\D{1,15}")  # for a sample that is missing
_SIGNAL_WORD = re.compile(r"(?i)\b(e[ck]g|ppg|bvp|pleth|e[emo]g|eda|gsr|resp(iration)?|acc)\b")


def is_said_to_be_signals(contents: Columns, request: Request) -> bool:
    """A file that states a rate may still have a channel of intervals, if the user picks that."""
    user_says_beats = request.unit or request.every_row or request.column is not None
    return request.format == "signal" or bool(contents.rate and not user_says_beats)


def signal_columns(contents: Columns, headings: list[Heading], request: Request) -> list[int]:
    """The columns that could hold a signal. There are none if the user or the file says beats."""
    table = contents.table
    says_signal = is_said_to_be_signals(contents, request)
    if request.unit or request.every_row or request.format == "table":
        return []
    if request.column is not None:
        columns = [table.find(request.column)]
        is_of_beats = (
            headings[columns[0]].names_intervals or marked_rows(table, *columns) is not None
        )
        is_numeric = table[columns[0]].kind == "number"
        return columns if is_numeric and (says_signal or not is_of_beats) else []
    if any(heading.names_intervals for heading in headings) and not says_signal:
        return []
    clocks = _time_columns(table, headings, Request())
    numeric = (i for i in table.of_kind("number") if i not in clocks)
    columns = [i for i in numeric if _varies(table[i].rough_numbers())]
    is_marked = columns and len(headings) > 1 and mark_column(table, headings) is not None
    return [] if is_marked and not says_signal else columns


def _varies(values: Floats) -> bool:
    """Unlike a code, beat times, or a counter."""
    values = values[np.isfinite(values)]
    some = values[:: len(values) // (30 * _SAMPLED) + 1]
    has_levels = (
        len(np.unique(some[:100])) >= FEWEST_LEVELS or len(np.unique(some)) >= FEWEST_LEVELS
    )
    return has_levels and not _is_counter(values) and not accumulates(some)


def _is_counter(values: Floats) -> bool:
    with np.errstate(all="ignore"):
        return len(values) > 1 and bool(np.mean(np.diff(values[:_SAMPLED]) == 1) > 0.8)


def _time_columns(table: Table, headings: list[Heading], request: Request) -> list[int]:
    """Those that could time the samples. A heading is not enough: "R" may be a camera's red."""
    if request.time_column is not None:
        return [table.find(request.time_column)]
    if not request.use_times or len(headings) == 1:
        return []
    named = time_columns(table, headings)

    def is_clock(column: int) -> bool:
        values = table[column].rough_numbers()
        coarse = values[:: len(values) // _COARSE_ROWS + 1]
        if column in named:
            return table[column].kind == "time" or rises(values) or rises(coarse)
        return accumulates(values) or _is_counter(values) or (column == 0 and rises(values))

    return [*filter(is_clock, dict.fromkeys([*named, *table.of_kind("number")]))]


def titled_signal(preamble: str) -> str | None:
    """The kind of signal that the titles name, unless they speak of beats."""
    found = None if mentions_beats(preamble) else _SIGNAL_WORD.search(preamble)
    return found[0] if found else None


def row_spacing(
    table: Table, headings: list[Heading], request: Request
) -> Literal["samples", "beats", ""]:
    """What the timestamps show: rows too close to be beats in any unit, or uneven as beats are."""
    spacing: Literal["beats", ""] = ""
    low, high = (limit / 1000 for limit in request.limits)
    for column in _time_columns(table, headings, request) if len(table) >= _FEWEST_ROWS else ():
        own = table[column]
        every = [times for times, _ in _readings(table, column, headings[column], None)]
        steps = [*map(mean_step, every)]
        may_count_samples = own.kind == "number" and own.is_whole and len(steps) > 1
        if any(low <= step <= high for step in steps):
            sizes = np.diff(every[0])
            is_uneven = median(abs(sizes / steps[0] - 1)) > _STEADIEST_HEART
            spacing = "beats" if is_uneven and not may_count_samples else spacing
        elif may_count_samples and _FEWEST_SAMPLES_A_BEAT <= steps[0] <= 1000 * high:
            continue
        elif any(_is_sample_step(step) and step * len(table) > high for step in steps):
            return "samples"
    return spacing


def _is_sample_step(seconds: float) -> bool:
    return 1 / _RATES[1] < seconds <= 1 / _RATES[0]


def _readings(
    table: Table, column: int, heading: Heading, rate: float | None
) -> Iterator[tuple[Floats, Start]]:
    """The rows' times in seconds, and the first's date; in each unit, unless the file shows one."""
    own = table[column]
    if own.kind == "number" and heading.unit is None:
        counts = own.rough_numbers()
        # Timestamps in ms also rise by one, at 1,000 Hz.
        is_clock = heading.names_a_clock and not own.counts_rows()
        if heading.counts_samples or (_is_counter(counts) and not is_clock):
            if rate and (abs(counts) < 1e15).all():
                steps = np.diff(counts, prepend=counts[0])
                wraps = np.ptp(counts) + 1 < len(counts) / 2  # as a packet's counter does
                yield (steps % (np.ptp(counts) + 1) if wraps else steps).cumsum() / rate, None
            return
    if own.kind not in ("number", "time"):
        return
    every = [one for one in readings(table, column, heading, None) if not one.far_fetched]
    is_shown = heading.unit is not None or own.kind == "time"
    for reading in every[:1] if is_shown else [one for one in every if one.start] or every:
        known = np.flatnonzero(abs(reading.stamps) < 1e16)
        if len(known) > 1:
            # A packet's time may stand only on its first row.
            latest = known[(known.searchsorted(np.arange(len(table)), "right") - 1).clip(0)]
            yield (reading.stamps[latest] - reading.stamps[known[0]]) / 1000, reading.start


def table_signals(
    contents: Columns,
    headings: list[Heading],
    columns: list[int],
    request: Request,
    notes: list[str],
    evidence: str,
) -> Signals:
    """Those columns as channels. `evidence` says why they are samples, for the errors."""
    table = contents.table
    table.refuse_surplus()
    if not columns:
        raise ReadError(
            f"line {table.line()}: no column of {table.listing()} holds a signal; "
            "name one (column=, --column)"
        )
    # A device's own list of channels cannot be a title.
    names = {
        i: (contents.rate and headings[i].text) or headings[i].shown(i, quoted=False)
        for i in columns
    }
    if len(columns) == 1 and not headings[columns[0]].sensor:
        names[columns[0]] = titled_signal(table.preamble) or names[columns[0]]

    @cache
    def values(column: int) -> Floats:
        return _samples(table, column, notes)

    timing, start = _sampling(contents, headings, values(columns[0]), request, notes)
    if timing is None:
        is_other = all(Heading.of(name).sensor == "other" for name in names.values())
        if is_other and request.column is None:
            raise ReadError(
                f"the file holds a signal that is not the heart's: {quote(names[columns[0]])}"
            )
        raise ReadError(
            f"line {table.line()} and after: this is a waveform, and it has no usable timestamps; "
            f"give its sampling rate (rate=, --rate). It was taken for samples because {evidence}"
        )
    channels = [
        timing.channel(name, partial(values, column), contents.start or start)
        for column, name in names.items()
    ]
    events = [*contents.events, *row_events(table, headings, timing.seconds)]
    return Signals(contents.format or "signal", channels, events, contents.time_zero)


def _samples(table: Table, column: int, notes: list[str]) -> Floats:
    """A word or sign that stands for several samples in a row marks them as missing."""
    is_text = np.isnan(table[column].rough_numbers()) & ~table[column].missing
    if is_text.any():
        texts, which = table[column].cells.take(is_text).categories()
        starts, stops = runs(is_text)
        in_runs = (stops - starts > 1).repeat(stops - starts)
        is_marker = np.isin(
            which, [k for k in np.unique(which[in_runs]) if _MARK.fullmatch(texts[k])]
        )
        if is_marker.any():
            notes.append(f"{is_marker.sum():,} samples are marked by text, and count as missing.")
            rows: Indices = np.delete(np.arange(len(table)), np.flatnonzero(is_text)[is_marker])
            found = np.full(len(table), np.nan)
            found[rows] = table.take(rows).numbers(column, commas_are_decimal=True)
            return found
    return table.numbers(column, commas_are_decimal=True)


def _sampling(
    contents: Columns, headings: list[Heading], values: Floats, request: Request, notes: list[str]
) -> tuple[Sampling | None, Start]:
    """The user's rate outranks the timestamps', and theirs the one that the file states."""
    table = contents.table
    rate = request.rate or contents.rate or stated_rate(table.preamble)
    found = (
        []
        if contents.times is None or not request.use_times
        else [(contents.times, contents.start)]
    )
    for column in _time_columns(table, headings, request) if len(table) >= _FEWEST_ROWS else ():
        own = _readings(table, column, headings[column], rate)
        found += [reading for reading in own if _is_sample_step(mean_step(reading[0]))][:1]
    start = next((start for _, start in found if start), None)
    # A device's own timestamps are steadier than those of the phone beside it.
    found = found[:1] if contents.times is not None else sorted(found, key=_unsteadiness)
    if found:
        timing = sampling(found[0][0], values)
        is_near = not request.rate or abs(timing.rate / request.rate - 1) < _AGREEMENT
        if request.rate and abs(timing.rate / request.rate - 1) > _AGREEMENT / 10:
            notes.append(f"The timestamps show {timing.rate:.5g} Hz; the given rate was used.")
        if is_near:
            return timing.at_rate(request.rate or timing.rate), start
    return (Sampling(rate, (Part(0, len(table), 0.0),)) if rate else None), None


def _unsteadiness(reading: tuple[Floats, Start]) -> float:
    steps = np.diff(reading[0][: 10 * _SAMPLED])
    usual = mean_step(reading[0])
    # On a tie, a column of times comes before a counter, which cannot show a long loss.
    return round(
        float(np.quantile(abs(steps - median(steps)), 0.75) / usual + (median(steps) < usual / 2)),
        1,
    )

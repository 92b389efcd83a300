"""The channels of a table of samples, and how such a table is told from a list of beats."""

import contextlib
import json
import re
from dataclasses import replace
from functools import cache, partial

import numpy as np

from unspike._core.arrays import Floats
from unspike._core.errors import ReadError
from unspike.hrv._detection.channel import Channel
from unspike.hrv._readers.headings import Heading, headings_of, stated_rate
from unspike.hrv._readers.names import sensor_named
from unspike.hrv._readers.plausibility import (
    accumulates,
    empatica_rate,
    may_hold_spikes,
    runs_on,
    waveform_sign,
)
from unspike.hrv._readers.request import Request
from unspike.hrv._readers.tables.peak_marks import mark_column, marked_rows
from unspike.hrv._readers.tables.time_columns import oldest_first, time_columns
from unspike.hrv._recording import HUMAN_LIMITS
from unspike.io._dates import from_unix
from unspike.io._table import Table

_JUDGED = 30_000  # rows: half a minute at 1 kHz
_FEWEST_FOR_A_HEARTBEAT = 1000  # rows
_GUESSED_RATES = (128, 384, 1024)  # Hz; the detector bears a rate that is out by half
_PLAIN_HEARTBEAT = 0.7  # of the time, covered by good intervals
_FEWEST_LEVELS = 4  # a column with fewer holds a code
_EMPATICA_PULSE = 64  # Hz


def _candidates(table: Table, headings: list[Heading], request: Request) -> list[int]:
    """The columns that could hold a signal. There are none if the user or the file says beats."""
    if request.unit or request.every_row:
        return []
    if request.column is not None:
        column = table.find(request.column)
        is_of_beats = headings[column].names_intervals or marked_rows(table, column) is not None
        return [column] if table[column].kind == "number" and not is_of_beats else []
    if any(heading.names_intervals for heading in headings):
        return []
    clocks = time_columns(table, headings)
    return [
        i for i in table.of_kind("number") if i not in clocks and _varies(table[i].rough_numbers())
    ]


def _unmarked_candidates(table: Table, headings: list[Heading], request: Request) -> list[int]:
    """There are none if a column marks the beats, unless the user has named another."""
    columns = _candidates(table, headings, request)
    if columns and request.column is None and mark_column(table, headings) is not None:
        return []
    return columns


def _varies(values: Floats) -> bool:
    """Unlike a code, a clock, or a counter that starts again."""
    values = values[np.isfinite(values)]
    some = values[:: len(values) // _JUDGED + 1]
    is_counter = len(values) > 1 and np.mean(np.diff(values[:_JUDGED]) == 1) > 0.8
    return len(set(some.tolist())) >= _FEWEST_LEVELS and not is_counter and not accumulates(some)


def plainly_holds_samples(table: Table, request: Request) -> bool:
    """So plainly that it must not be tried as a list of beats."""
    if len(table) < _FEWEST_FOR_A_HEARTBEAT:
        return False
    headings = headings_of(table)[0]
    for column in _unmarked_candidates(table, headings, request):
        values = table[column].rough_numbers()
        is_named = sensor_named(headings[column].text) in ("ecg", "optical")
        if (is_named and runs_on(values)) or _shows_a_heartbeat(values[:_JUDGED]):
            return True
    return False


def _shows_a_heartbeat(values: Floats) -> bool:
    """An ECG that is coarse or noisy does not look smooth, but the detector knows it."""
    for rate in _GUESSED_RATES:
        if may_hold_spikes(values, rate // _GUESSED_RATES[0]):
            from unspike.hrv._readers.choice import soundness

            channel = Channel.of_array("", rate, values)
            if soundness(channel, "ecg", HUMAN_LIMITS, 1) > _PLAIN_HEARTBEAT:
                return True
    return False


def may_hold_samples(table: Table, request: Request) -> bool:
    headings = headings_of(table)[0]
    return any(
        waveform_sign(table[column].rough_numbers(), headings[column], table.preamble)
        or sensor_named(headings[column].text) in ("ecg", "optical")
        for column in _unmarked_candidates(table, headings, request)
    )


def table_channels(table: Table, request: Request, notes: list[str]) -> list[Channel]:
    """Only the one that was asked for, if any was."""
    from unspike.hrv._readers.tables.table_clock import (
        sampling_of,
    )  # a list of beats need not load it

    table.refuse_surplus()
    table = _with_stated_names(table)
    headings = headings_of(table)[0]
    if not (columns := _candidates(table, headings, request)):
        raise ReadError(
            f"line {table.line()}: no column of {table.listing()} holds a signal; "
            "name one (column=, --column)"
        )
    if request.use_times and len(headings) > 1:
        table = oldest_first(table, headings, notes)
    names = {column: table.names[column] for column in columns}
    stated = stated_rate(table.preamble)
    start = None
    first = table[columns[0]].rough_numbers()
    if rate := empatica_rate(first):
        stated = rate
        start = from_unix(first[0])
        table = table.take(slice(2, None))
        names = dict.fromkeys(columns, "BVP") if rate == _EMPATICA_PULSE else names
    elif len(columns) == 1 and not sensor_named(names[columns[0]]):
        titled = re.search(r"(?i)\b(e[ck]g|ppg|bvp|pleth)", table.preamble)
        names = {columns[0]: titled[0]} if titled else names
    sampling, clock_start = sampling_of(table, headings, stated, request, notes)

    @cache
    def values(column: int) -> Floats:
        return sampling.evened(table.numbers(column, commas_are_decimal=True))

    def samples(column: int, start: int, stop: int) -> Floats:
        return np.ascontiguousarray(values(column)[start:stop])

    return [
        Channel(name, sampling.rate, partial(samples, column), sampling.parts, start or clock_start)
        for column, name in names.items()
    ]


def _with_stated_names(table: Table) -> Table:
    """OpenSignals lists its columns, and the sensor on each input, in a line of JSON."""
    if "OpenSignals" not in table.preamble or not (text := re.search("{.*}", table.preamble)):
        return table
    names = []
    with contextlib.suppress(ValueError, LookupError, TypeError, AttributeError, RecursionError):
        for device in json.loads(text[0]).values():
            sensors = dict(zip(device["label"], device["sensor"], strict=True))
            names += [f"{sensors.get(name, '')} {name}".strip() for name in device["column"]]
    return replace(table, names=names, headings=names) if len(names) == len(table.names) else table

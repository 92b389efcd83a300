"""From what a file's parser gave to a `Recording`: decides what it holds, and takes the beats."""

import re
from dataclasses import replace

import numpy as np

from unspike._core.checks import unused
from unspike._core.errors import ArgumentError, ReadError
from unspike.hrv._readers.contents import MARKS, Beats, Columns, Opened, Signals
from unspike.hrv._readers.decision import Decision, decide
from unspike.hrv._readers.events import as_periods
from unspike.hrv._readers.headings import headings_of
from unspike.hrv._readers.interval_timing import disagreement, lost_time
from unspike.hrv._readers.request import IF_THEY_ARE, Request
from unspike.hrv._readers.tables.beat_times import from_beat_times
from unspike.hrv._readers.tables.interval_column import from_intervals
from unspike.hrv._readers.tables.long_table import interval_rows, refuse_several_subjects
from unspike.hrv._readers.tables.packets import with_a_row_a_sample
from unspike.hrv._readers.tables.peak_marks import from_marks
from unspike.hrv._readers.tables.time_columns import oldest_first
from unspike.hrv._recording import LONGEST_INTERVAL, MILLISECONDS, Recording, assemble, infer_unit
from unspike.io._dates import later
from unspike.io._source import check_rows

_SAME_RATE = 0.01


def assembled(contents: Beats | Columns | Signals, request: Request, notes: list[str]) -> Opened:
    if isinstance(contents, Beats):
        request.refuse_table_options(contents.format, contents.unit)
        return Opened(_checked(contents, request, notes))
    if isinstance(contents, Signals):
        unused(
            "to a file of signals",
            time_column=request.time_column,
            unit=request.unit,
            every_row=request.every_row or None,
        )
        return _detected(decide(contents, [], request, notes), request, notes)
    if contents.format != "json":
        return _of_a_table(contents, request, notes)
    try:
        found = _of_a_table(contents, request, notes)
    except ReadError as error:
        raise ReadError(_by_value(str(error))) from None
    own_notes = tuple(map(_by_value, found.recording.notes))
    return found._replace(recording=replace(found.recording, notes=own_notes))


def _by_value(message: str) -> str:
    """The lines of a table that was made from JSON are not the file's."""
    return re.sub(r"\bline (?=\d)", "value ", message)


def _of_a_table(contents: Columns, request: Request, notes: list[str]) -> Opened:
    if request.format == "signal":
        unused("to a signal", unit=request.unit, every_row=request.every_row or None)
    table = contents.table if contents.rate else with_a_row_a_sample(contents.table)
    headings, layout = headings_of(table)
    if not contents.rate:
        table, headings = interval_rows(table, headings, contents.part, notes)
        refuse_several_subjects(table, headings)
        if request.use_times and len(headings) > 1:
            table = oldest_first(table, headings, notes)
    decision = decide(replace(contents, table=table), headings, request, notes)
    if decision.channel:
        return _detected(decision, request, notes)
    notes += filter(None, [decision.note])
    clock = None if request.time_column is None else table.find(request.time_column)
    if decision.kind == "intervals":
        beats = from_intervals(table, headings, layout, decision.column, clock, request, notes)
    elif decision.kind == "peak marks":
        request = replace(request, rate=request.rate or contents.rate)
        beats = from_marks(table, headings, decision.column, clock, request, notes)
    else:
        table.refuse_surplus()
        beats = from_beat_times(table, headings, decision.column, request, notes)
    events = [*beats.events, *contents.events]
    return Opened(_checked(replace(beats, events=events), request, notes, contents.format))


def _detected(decision: Decision, request: Request, notes: list[str]) -> Opened:
    from unspike.hrv._detection.detect import beats_in  # a list of beats needs no detector
    from unspike.hrv._readers.channels import no_heartbeat

    channel, signals = decision.channel, decision.signals
    assert channel is not None
    if (
        request.rate
        and abs(channel.rate / request.rate - 1) > _SAME_RATE
        and signals.format != "wav"
    ):
        raise ArgumentError(
            "rate",
            f"does not apply to a file of signals, which states {channel.rate:.5g} Hz",
            "leave it out",
        )
    try:
        found = beats_in(channel, decision.kind, request.limits, request.threads)
    except ArgumentError as error:
        raise ReadError(f"the {error}") from None
    if found is None:
        other = "optical" if decision.kind == "ecg" else "ecg"
        raise no_heartbeat(
            [channel], f". If it is of the other kind, add --sensor {other} (sensor=)"
        )
    notes = [*notes, *(f"By the timestamps, {own}." for own in channel.faults), decision.note]
    notes += found.notes
    events = as_periods(signals.events, channel.offset, channel.duration, notes)
    recording = replace(found, format=signals.format, notes=tuple(notes), events=events)
    return Opened(recording, channel, signals.time_zero)


def _checked(beats: Beats, request: Request, notes: list[str], format: str = "") -> Recording:
    values = beats.values
    if (wrong := np.flatnonzero((values < 0) | (values > LONGEST_INTERVAL))).size:
        raise ReadError(
            f"{beats.place(wrong[0])}: {values[wrong[0]]:g} cannot be an interval; "
            "delete it, or leave the cell empty"
        )
    offline = np.zeros(len(values), bool) if beats.offline is None else beats.offline
    check_rows(len(values) - int(offline.sum()))
    kept = (values > 0) & ~offline
    if not kept.any():
        raise ReadError("the file holds no intervals; check that this is the right file")
    unit = beats.unit or infer_unit(values[kept], request.limits)
    if unit is None:
        median = np.median(values[kept])
        guess = (
            "looks like heart rate in bpm, not RR intervals"
            if 25 < median < 250
            else "is no usual RR interval in ms or s"
        )
        raise ReadError(
            f"{beats.place(int(kept.argmax()))} and after: the typical value, {median:g}, {guess}. "
            + IF_THEY_ARE
        )
    # Rounded to a nanosecond, so that 0.803 s reads the same as 803 ms.
    values = values * 1.0 if unit == "ms" else np.round(values * MILLISECONDS[unit], 6)
    kept &= values > 0
    if not kept.any():
        raise ReadError(
            "the file holds no interval as long as a nanosecond; check their unit (unit=, --unit)"
        )
    if (empty := np.flatnonzero(~kept & ~offline)).size:
        notes.append(
            f"Left out {len(empty)} empty or zero value(s), the first at {beats.place(empty[0])}."
        )
    lost = np.where(offline, np.nan_to_num(values), 0)
    # Between beat times, a zero is a beat marked twice and no time is lost.
    broken = ~kept
    if beats.format in ("wfdb", "beat_times"):
        broken &= values != 0
    stamps = beats.stamps
    first = kept.argmax()
    origin = 0 if stamps is None else (stamps[first] - stamps[0] - values[first]) / 1000
    if stamps is not None and request.use_times:
        timed = kept | (lost > 0)
        lost[timed] += lost_time(values[timed], stamps[timed])
        broken = offline | (lost > 0)
    if not kept.all():  # a gap goes with the next interval that is kept
        lost = np.diff(np.cumsum(lost)[kept], prepend=0)
        broken = np.diff(np.cumsum(broken)[kept], prepend=0) > 0
    marks = {name: given[kept] for name in MARKS if (given := getattr(beats, name)) is not None}
    recording = assemble(values[kept], lost, broken, format or beats.format)
    if stamps is not None and request.use_times:
        note = disagreement(stamps[kept], recording.times)
        if note:
            notes.append(note)
    start = later(beats.start, origin)
    events = as_periods(beats.events, origin, recording.times[-1], notes)
    sensor = request.sensor or beats.sensor
    return replace(
        recording, notes=tuple(notes), start=start, sensor=sensor, events=events, **marks
    )

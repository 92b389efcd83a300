"""`read`: any supported file to a `Recording`."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from unspike._core.checks import choice, positive, unused
from unspike._core.choices import FileFormat, FileUnit, Sensor
from unspike._core.errors import ArgumentError, ReadError
from unspike.hrv._detection.channel import Channel
from unspike.hrv._readers.assembly import checked_recording
from unspike.hrv._readers.devices.beat_list import is_beat_list, read_beat_list
from unspike.hrv._readers.devices.registry import FORMATS, device_beats
from unspike.hrv._readers.files import stored_channels, unpacked_channels
from unspike.hrv._readers.request import Request
from unspike.hrv._readers.tables.columns import table_beats
from unspike.hrv._readers.tables.samples import (
    may_hold_samples,
    plainly_holds_samples,
    table_channels,
)
from unspike.hrv._recording import (
    FILE_UNITS,
    HUMAN_LIMITS,
    SENSORS,
    Origin,
    Recording,
    checked_limits,
)
from unspike.io._open import Source, open_source

EVERY_FORMAT = (*FORMATS, "unspike_beats", "signal", "edf", "wfdb_signal")


@dataclass(frozen=True)
class Opened:
    """A file's beats, and the signal in which they were found, if it holds one."""

    recording: Recording
    channel: Channel | None = None


def read(
    path: str | os.PathLike[str],
    *,
    format: FileFormat | None = None,
    column: str | int | None = None,
    time_column: str | int | None = None,
    use_times: bool = True,
    every_row: bool = False,
    unit: FileUnit | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: Literal[".", ","] | None = None,
    sheet: str | None = None,
    rate: float | None = None,
    part: str | int | None = None,
    min_interval: float = HUMAN_LIMITS[0],
    max_interval: float = HUMAN_LIMITS[1],
    sensor: Sensor | None = None,
    threads: int | None = None,
) -> Recording:
    """Read the heartbeats in a file: RR intervals, beat times, or a raw ECG or pulse wave.

    The layout is detected from the content. The arguments override what is detected.

    Parameters
    ----------
    path
        A file of at most 1 GiB and 10,000,000 rows, which is three months of beats. It may be
        packed with gzip or zip. An EDF, BDF, WFDB or NumPy file of signals that is not packed may
        be of any size, and hold 31 days.
    format
        "table" for beats in rows and columns, "signal" for samples in them, or another name from
        docs/files.md.
    column, time_column
        The intervals or the heart's channel, and a table's time stamps, by name or by number from
        1. With `time_column` and no column of intervals, the stamps are beat times.
    use_times
        False ignores a table's time stamps, and so any gaps that they show.
    every_row
        True takes each row of a table for one beat, even where the rows look like the ticks of a
        logger's clock, or like a summary of figures.
    unit : {"ms", "s", "us"}
        Needed if the header gives none and the limits do not settle it.
    encoding, delimiter, decimal
        Of a text file.
    sheet
        Of a workbook. By default, the only one that holds numbers.
    rate
        The sampling rate in Hz, for a signal with no clock, or beats given as sample numbers.
    part
        Which to read, in a file that holds several: a zip's file, a MATLAB variable, a Kubios
        sample, a WFDB channel, a long table's subject or kind of row, or a date in Apple Health.
    min_interval, max_interval
        In ms, as for `correct`. The unit is the one that puts the median between them.
    sensor : {"ecg", "optical"}
        By default, what the format or the channel's name says, or else "ecg".
    threads
        For finding the beats in a signal, as in `detect`.

    Returns
    -------
    Recording
        The intervals, with their times, gaps and any labels.

    Raises
    ------
    unspike.ReadError
        If the file is damaged, ambiguous or too large, or holds no heartbeats.

    See Also
    --------
    correct : The next step.
    detect : Finds the beats in an array of samples.

    Examples
    --------
    >>> _ = open("rr.csv", "w").write("time;RR (ms)\\n0,8;800\\n1,61;810\\n9,0;790\\n9,8;800\\n")
    >>> recording = unspike.hrv.read("rr.csv")
    >>> recording.intervals.tolist(), recording.gaps.tolist()
    ([800.0, 810.0, 790.0, 800.0], [2])
    """
    given = {name: value for name, value in locals().items() if value != _DEFAULTS.get(name)}
    found = opened(**given)
    options = {name: value for name, value in given.items() if name not in ("path", "threads")}
    origin = Origin(Path(path).absolute(), options, found.channel is not None)
    return replace(found.recording, _origin=origin)


_DEFAULTS = read.__kwdefaults__ or {}


def opened(
    path: str | os.PathLike[str],
    *,
    format: str | None = None,
    column: str | int | None = None,
    time_column: str | int | None = None,
    use_times: bool = True,
    every_row: bool = False,
    unit: str | None = None,
    rate: float | None = None,
    min_interval: float = HUMAN_LIMITS[0],
    max_interval: float = HUMAN_LIMITS[1],
    sensor: str | None = None,
    threads: int | None = None,
    **file_options: Any,
) -> Opened:
    """It takes the arguments of `read`."""
    if format is not None:
        choice("format", format, EVERY_FORMAT)
    if unit is not None:
        choice("unit", unit, FILE_UNITS)
    if sensor is not None:
        choice("sensor", sensor, SENSORS)
    if not use_times:
        unused("when times are ignored", time_column=time_column)
    request = Request(
        column,
        time_column,
        use_times,
        unit,
        None if rate is None else positive("rate", rate),
        checked_limits(min_interval, max_interval),
        bool(every_row),
    )
    notes: list[str] = []
    if signals := stored_channels(path, request.rate, notes):
        unused("to a file of signals", **file_options)
    else:
        source = open_source(path, **file_options, for_beats=True)
        notes = source.notes
        signals = unpacked_channels(source, request.rate)
    if signals:
        own_format, channels = signals
        _refuse_for_signals(own_format, format, request)
    elif isinstance(found := _from_source(source, format, request), Recording):
        return Opened(replace(found, sensor=sensor) if sensor else found)
    else:
        own_format = "signal"
        channels = found
        column = None if column is None else 1  # a table gives only the one that was asked for

    from unspike.hrv._readers.choice import heart_in

    recording, channel = heart_in(channels, column, sensor, request.limits, threads)
    return Opened(replace(recording, format=own_format, notes=(*notes, *recording.notes)), channel)


def _refuse_for_signals(own_format: str, format: str | None, request: Request) -> None:
    if format not in (None, own_format, "signal"):
        raise ReadError(
            f"the file holds signals, and does not have the {format} layout; "
            "leave the format out, to have it detected"
        )
    unused(
        "to a file of signals",
        time_column=request.time_column,
        unit=request.unit,
        every_row=request.every_row or None,
        rate=None if own_format == "signal" else request.rate,
    )


def _from_source(source: Source, format: str | None, request: Request) -> Recording | list[Channel]:
    """The beats that it lists, or else its channels."""
    if format in (None, "unspike_beats") and is_beat_list(source):
        _refuse_table_options("unspike_beats", "ms", request)
        unused("to a unspike_beats file", rate=request.rate, part=source.part)
        return read_beat_list(source)
    if format == "signal" and source.kind == "text":
        unused("to a signal", unit=request.unit, every_row=request.every_row or None)
        return table_channels(source.loose_table(), request, source.notes)
    if beats := device_beats(source, format, request):
        if beats.format != "json":  # which is read as a table
            _refuse_table_options(beats.format, beats.unit, request)
        return checked_recording(beats, request, source.notes)
    table = source.loose_table()
    if format or not plainly_holds_samples(table, request):
        notes = [*source.notes]
        try:
            return checked_recording(
                table_beats(table, source.part, request, notes), request, notes
            )
        except (ReadError, ArgumentError):
            if format or not may_hold_samples(table, request):
                raise
    unused("to a table of samples", part=source.part)
    return table_channels(table, request, source.notes)


def _refuse_table_options(format: str, own_unit: str | None, request: Request) -> None:
    unused(
        f"to a {format} file",
        column=request.column,
        time_column=request.time_column,
        unit=None if request.unit == own_unit else request.unit,
        every_row=request.every_row or None,
    )

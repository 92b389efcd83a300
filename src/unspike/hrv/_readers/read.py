"""`read`: any supported file to a `Recording`."""

import os
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from unspike._core.checks import choice, positive, unused
from unspike._core.choices import FileFormat, FileUnit, Sensor
from unspike.hrv._readers.contents import Beats, Columns, Opened, Signals
from unspike.hrv._readers.devices.beat_list import is_beat_list, read_beat_list
from unspike.hrv._readers.devices.registry import FORMATS, contents_of, device_beats, in_place
from unspike.hrv._readers.plain_list import plain_list
from unspike.hrv._readers.request import Request
from unspike.hrv._recording import (
    FILE_UNITS,
    HUMAN_LIMITS,
    SENSORS,
    Origin,
    Recording,
    checked_limits,
)
from unspike.io._open import Source, open_source


def read(
    path: str | os.PathLike[str] | Any,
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
    path : str, path-like or mne.io.Raw
        A file of at most 1 GiB and 10,000,000 rows, which is three months of beats. It may be
        packed with gzip or zip. An EDF, BDF, WFDB, ISHNE, BrainVision, EEGLAB, FIF or NumPy file of
        signals that is not packed may be of any size, and hold 31 days. It may also be an MNE
        `Raw`.
    format : str, optional
        "table" for beats in rows and columns, "signal" for samples in them, or another name from
        docs/files.md.
    column : str or int, optional
        The column of intervals, or the heart's channel, by name or by number from 1.
    time_column : str or int, optional
        A table's column of timestamps. If there is no column of intervals, they are beat times.
    use_times : bool, default True
        False ignores a table's timestamps, and so any gaps that they show.
    every_row : bool, default False
        True takes each row of a table for one beat, even where the rows look like a logger's
        regular samples, or like a summary of metrics.
    unit : {"ms", "s", "us"}, optional
        The unit of the intervals or beat times. It is needed only if the header gives none and the
        limits do not settle it.
    encoding : str, optional
        The encoding of a text file.
    delimiter : str, optional
        The character between a text file's cells.
    decimal : {".", ","}, optional
        The decimal mark: a point or a comma.
    sheet : str, optional
        The sheet of a workbook. By default, the only one that holds numbers.
    rate : float, optional
        The sampling rate in Hz, for a signal with no timestamps, or for beats that are given as
        sample numbers.
    part : str or int, optional
        Which part to read, of a file that holds several: a zip's file, a MATLAB variable, a Kubios
        sample, a WFDB channel, a LabChart block, an XDF stream, a long table's subject or kind of
        row, or a date in Apple Health.
    min_interval : float, default 250
        The shortest RR interval that is physiologically possible, in ms.
    max_interval : float, default 2500
        The longest, in ms. The unit is the one that puts the median between the two limits.
    sensor : {"ecg", "optical"}, optional
        By default, what the format or the channel's name says, or what the shape of the beats
        shows. A list of intervals that does not say is taken to be from an ECG.
    threads : int, optional
        The number of threads that detect the beats in a signal, as for `detect`.

    Returns
    -------
    Recording
        The intervals, with their times and gaps, and any labels and events.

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
    given = {name: own for name, own in locals().items() if own != _DEFAULTS.get(name, own)}
    found = opened(path, **given)
    if _is_mne_raw(path):
        return found.recording
    options = {name: value for name, value in given.items() if name != "threads"}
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
        choice("format", format, FORMATS)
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
        format,
        sensor,
        threads,
    )
    if _is_mne_raw(path):
        from unspike.hrv._readers.devices.mne_raw import raw_signals

        unused("to an MNE Raw", format=format, **file_options)
        return _assembled(raw_signals(path, "mne"), request, [])
    if source := in_place(path):
        unused("to a file of signals", **file_options)
    else:
        source = open_source(path, **file_options, for_beats=True)
    if "_physio.tsv" not in source.name and (plain := plain_list(source, request)):
        return Opened(plain)
    if format in (None, "unspike_beats") and is_beat_list(source):
        request.refuse_table_options("unspike_beats", "ms")
        unused("to a unspike_beats file", rate=request.rate, part=source.part)
        recording = read_beat_list(source)
        return Opened(replace(recording, sensor=sensor or recording.sensor))
    if "_physio.tsv" in Path(path).name and format in (None, "signal", "bids"):
        from unspike.hrv._readers.devices.bids import bids_columns

        if source.kind == "text" and (columns := bids_columns(Path(path), source)):
            unused("to a file of signals", part=source.part)
            return _assembled(columns, request, source.notes)
    return _assembled(contents_of(source, request), request, source.notes)


def _assembled(contents: Beats | Columns | Signals, request: Request, notes: list[str]) -> Opened:
    from unspike.hrv._readers.assembly import assembled  # a plain list needs none of its imports

    return assembled(contents, request, notes)


def _is_mne_raw(path: Any) -> bool:
    return "mne.io" in sys.modules and isinstance(path, sys.modules["mne.io"].BaseRaw)


def device_recording(source: Source, rate: float | None) -> Recording | None:
    """The beats in a device's own layout, for the commands that clean any series."""
    request = Request(rate=None if rate is None else positive("rate", rate))
    beats = device_beats(source, request)
    return _assembled(beats, request, source.notes).recording if beats else None

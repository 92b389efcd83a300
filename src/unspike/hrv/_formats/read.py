"""`read`: any supported file to a `Recording`."""

import os
from dataclasses import replace
from typing import Literal

import numpy as np

from unspike._core.checks import choice, positive, unused
from unspike._core.choices import FileFormat, FileUnit
from unspike._core.errors import ReadError
from unspike.hrv._formats.beats import Beats
from unspike.hrv._formats.clock import disagreement, lost_time
from unspike.hrv._formats.columns import table_beats
from unspike.hrv._formats.plausibility import IF_THEY_ARE
from unspike.hrv._formats.recording import (
    FILE_UNITS,
    HUMAN_LIMITS,
    LONGEST_INTERVAL,
    MILLISECONDS,
    Recording,
    assemble,
    checked_limits,
    infer_unit,
)
from unspike.hrv._formats.registry import FORMATS, device_beats
from unspike.hrv._formats.request import Request
from unspike.io._moments import later
from unspike.io._open import Source, open_source
from unspike.io._source import check_rows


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
) -> Recording:
    """Read RR intervals from a device's export, a table, an array or a WFDB annotation file.

    The layout is detected from the content. The arguments override what is detected.

    Parameters
    ----------
    path
        A file of at most 1 GiB and 10,000,000 rows, which is three months of beats. It may be
        packed with gzip or zip.
    format
        "table" for any layout with rows and columns, or another name from docs/files.md.
    column, time_column
        A table's intervals, and its time stamps, by name or by number from 1. With `time_column`
        and no column of intervals, the stamps are beat times.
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
        The sampling rate in Hz, for beats that are given as sample numbers.
    part
        Which to read, in a file that holds several: a zip's file, a MATLAB variable, a Kubios
        sample, a WFDB channel, a long table's subject or kind of row, or a date in Apple Health.
    min_interval, max_interval
        In ms, as for `correct`. The unit is the one that puts the median between them.

    Raises
    ------
    unspike.ReadError
        If the file is damaged, ambiguous or too large, or holds a waveform or bpm.

    Examples
    --------
    >>> _ = open("rr.csv", "w").write("time;RR (ms)\\n0,8;800\\n1,61;810\\n9,0;790\\n9,8;800\\n")
    >>> recording = unspike.hrv.read("rr.csv")
    >>> recording.intervals.tolist(), recording.gaps.tolist()
    ([800.0, 810.0, 790.0, 800.0], [2])
    """
    if format is not None:
        choice("format", format, FORMATS)
    if unit is not None:
        choice("unit", unit, FILE_UNITS)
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
    source = open_source(
        path,
        encoding=encoding,
        delimiter=delimiter,
        decimal=decimal,
        sheet=sheet,
        part=part,
        with_clocks=True,
    )
    beats = device_beats(source, format, request)
    if beats is None:
        beats = table_beats(source.loose_table(), source.part, request, source.notes)
    elif beats.format != "json":  # which is read as a table
        unused(
            f"to a {beats.format} file",
            column=column,
            time_column=time_column,
            unit=None if unit == beats.unit else unit,
            every_row=every_row or None,
        )
    return _recording(beats, request, source.notes)


def device_recording(source: Source, rate: float | None) -> Recording | None:
    """None for a table."""
    request = Request(rate=None if rate is None else positive("rate", rate))
    beats = device_beats(source, None, request)
    return None if beats is None else _recording(beats, request, source.notes)


def _recording(beats: Beats, request: Request, notes: list[str]) -> Recording:
    values = beats.values
    if (wrong := np.flatnonzero((values < 0) | (values > LONGEST_INTERVAL))).size:
        raise ReadError(f"{beats.place(wrong[0])}: {values[wrong[0]]:g} cannot be an interval")
    offline = np.zeros(len(values), bool) if beats.offline is None else beats.offline
    check_rows(len(values) - int(offline.sum()))
    kept = (values > 0) & ~offline
    if not kept.any():
        raise ReadError("the file holds no intervals")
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
        raise ReadError("the file holds no interval as long as a nanosecond")
    if (empty := np.flatnonzero(~kept & ~offline)).size:
        notes.append(
            f"Left out {len(empty)} empty or zero value(s), the first at {beats.place(empty[0])}."
        )
    lost = np.where(offline, np.nan_to_num(values), 0)
    # Between beat times, a zero is a beat marked twice and no time is lost.
    broken = ~kept & ~((values == 0) & (beats.format in ("wfdb", "beat_times")))
    start, stamps = beats.start, beats.stamps
    if stamps is not None:
        first = kept.argmax()
        start = later(start, (stamps[first] - stamps[0] - values[first]) / 1000)
    if stamps is not None and request.use_times:
        timed = kept | (lost > 0)
        lost[timed] += lost_time(values[timed], stamps[timed])
        broken = offline | (lost > 0)
    lost, follows_gap = (
        (lost, broken)
        if kept.all()
        else (np.diff(np.cumsum(x)[kept], prepend=0) for x in (lost, broken))
    )
    marks = {
        name: given[kept]
        for name in ("labels", "kinds", "recorded")
        if (given := getattr(beats, name)) is not None
    }
    recording = assemble(values[kept], lost, follows_gap > 0, beats.format)
    if stamps is not None and request.use_times:
        notes += filter(None, [disagreement(stamps[kept], recording.times)])
    return replace(recording, notes=tuple(notes), start=start, sensor=beats.sensor, **marks)

"""`read`: any supported file to a `Recording`."""

import os
from dataclasses import replace

import numpy as np

from unspike._core.checks import choice, unused
from unspike._core.errors import ReadError
from unspike.hrv._formats.beats import Beats
from unspike.hrv._formats.clock import lost_time
from unspike.hrv._formats.columns import table_beats
from unspike.hrv._formats.recording import (
    HUMAN_LIMITS,
    LONGEST_INTERVAL,
    MILLISECONDS,
    Recording,
    assemble,
    infer_unit,
)
from unspike.hrv._formats.registry import FORMATS, device_beats
from unspike.io._moments import later
from unspike.io._open import Source, open_source


def read(
    path: str | os.PathLike[str],
    *,
    format: str | None = None,
    column: str | int | None = None,
    time_column: str | int | None = None,
    use_times: bool = True,
    unit: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    rate: float | None = None,
) -> Recording:
    """Read RR intervals from a device's export, a table, a workbook or a WFDB annotation file.

    The layout is detected from the content. The arguments override what is detected.

    Parameters
    ----------
    path
        A file of at most 1 GiB and 10,000,000 rows, which is three months of beats.
    format : {"table", "wfdb", "garmin_fit", "unspike", "suunto_sml", "polar_hrm", "firstbeat_sdf"}
        "table" stands for every layout with rows and columns.
    column, time_column
        A table's intervals, and its time stamps, by name or by number from 1. With `time_column`
        and no column of intervals, the stamps are beat times.
    use_times
        False ignores a table's time stamps, and so any gaps that they show.
    unit : {"ms", "s"}
        Needed if the header gives none and the median interval is not from 250 to 2,500 ms.
    encoding, delimiter, decimal
        Of a text file.
    sheet
        Of a workbook. By default, the only one that holds numbers.
    rate
        A WFDB record's sampling rate in Hz, if its header is not beside it.

    Raises
    ------
    unspike.ReadError
        If the file is damaged, ambiguous or too large, or holds bpm and not intervals.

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
        choice("unit", unit, MILLISECONDS)
    if not use_times:
        unused("when times are ignored", time_column=time_column)
    source = open_source(
        path, encoding=encoding, delimiter=delimiter, decimal=decimal, sheet=sheet, rate=rate
    )
    beats = device_beats(source, format)
    if beats is None:
        beats = table_beats(source.table(), column, time_column, unit, use_times, source.notes)
    else:
        given = None if unit == beats.unit else unit
        unused(f"to a {beats.format} file", column=column, time_column=time_column, unit=given)
    return _recording(beats, source.notes)


def device_recording(source: Source) -> Recording | None:
    """None for a table."""
    beats = device_beats(source, None)
    return None if beats is None else _recording(beats, source.notes)


def _recording(beats: Beats, notes: list[str]) -> Recording:
    values = beats.values
    if (wrong := np.flatnonzero((values < 0) | (values > LONGEST_INTERVAL))).size:
        raise ReadError(f"{beats.place(wrong[0])}: {values[wrong[0]]:g} cannot be an interval")
    offline = np.zeros(len(values), bool) if beats.offline is None else beats.offline
    kept = (values > 0) & ~offline
    if not kept.any():
        raise ReadError("the file holds no intervals")
    unit = beats.unit or infer_unit(values[kept], HUMAN_LIMITS)
    if unit is None:
        median = np.median(values[kept])
        guess = (
            "looks like heart rate in bpm, not RR intervals"
            if 25 < median < 250
            else "is no usual RR interval in ms or s"
        )
        raise ReadError(
            f"{beats.place(int(kept.argmax()))} and after: the typical value, {median:g}, {guess}. "
            "If these are intervals, name their unit (unit=, --unit)"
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
    if beats.stamps is None:
        lost = np.diff(np.cumsum(np.where(offline, np.nan_to_num(values), 0))[kept], prepend=0)
        # Between beat times, a zero is a beat marked twice and no time is lost.
        broken = ~kept & ~((values == 0) & (beats.format in ("wfdb", "beat_times")))
        follows_gap = np.diff(np.cumsum(broken)[kept], prepend=0) > 0
    else:
        lost = lost_time(values[kept], beats.stamps[kept])
        follows_gap = lost > 0
    start = beats.start
    if beats.stamps is not None:
        first = beats.stamps[np.isfinite(beats.stamps)][0]
        start = later(start, (beats.stamps[kept][0] - first - values[kept][0]) / 1000)
    marks = {
        name: given[kept]
        for name in ("labels", "kinds", "recorded")
        if (given := getattr(beats, name)) is not None
    }
    recording = assemble(values[kept], lost, follows_gap, beats.format, tuple(notes))
    return replace(recording, start=start, sensor=beats.sensor, **marks)

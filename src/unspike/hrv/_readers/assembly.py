"""Checks what a file's parser gave, and makes a `Recording` of it."""

from dataclasses import replace

import numpy as np

from unspike._core.checks import positive
from unspike._core.errors import ReadError
from unspike.hrv._readers.beats import Beats
from unspike.hrv._readers.devices.registry import device_beats
from unspike.hrv._readers.interval_timing import disagreement, lost_time
from unspike.hrv._readers.plausibility import IF_THEY_ARE
from unspike.hrv._readers.request import Request
from unspike.hrv._recording import (
    LONGEST_INTERVAL,
    MILLISECONDS,
    Recording,
    assemble,
    infer_unit,
)
from unspike.io._dates import later
from unspike.io._open import Source
from unspike.io._source import check_rows


def device_recording(source: Source, rate: float | None) -> Recording | None:
    """None for a table."""
    request = Request(rate=None if rate is None else positive("rate", rate))
    beats = device_beats(source, None, request)
    return None if beats is None else checked_recording(beats, request, source.notes)


def checked_recording(beats: Beats, request: Request, notes: list[str]) -> Recording:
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
    start = beats.start
    stamps = beats.stamps
    if stamps is not None:
        first = kept.argmax()
        start = later(start, (stamps[first] - stamps[0] - values[first]) / 1000)
    if stamps is not None and request.use_times:
        timed = kept | (lost > 0)
        lost[timed] += lost_time(values[timed], stamps[timed])
        broken = offline | (lost > 0)
    if not kept.all():  # a gap goes with the next interval that is kept
        lost = np.diff(np.cumsum(lost)[kept], prepend=0)
        broken = np.diff(np.cumsum(broken)[kept], prepend=0) > 0
    marks = {
        name: given[kept]
        for name in ("labels", "kinds", "recorded", "doubtful")
        if (given := getattr(beats, name)) is not None
    }
    recording = assemble(values[kept], lost, broken, beats.format)
    if stamps is not None and request.use_times:
        note = disagreement(stamps[kept], recording.times)
        if note:
            notes.append(note)
    return replace(recording, notes=tuple(notes), start=start, sensor=beats.sensor, **marks)

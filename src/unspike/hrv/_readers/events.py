"""Turns a file's annotations, markers and comments into named periods."""

import bisect
import csv
import math
import os
from collections.abc import Iterable

from unspike._core.errors import ReadError
from unspike.hrv._readers.contents import Event
from unspike.io._open import open_source

_LONGEST_NAME = 80
_NAME_COLUMNS = ("trial_type", "description", "value")  # of a BIDS events file


def as_periods(
    events: Iterable[Event], origin: float, end: float, notes: list[str]
) -> dict[str, tuple[float, float]]:
    """In seconds from `origin`. A marker lasts until the next event, or else until `end`.

    A name that repeats is numbered: "rest", "rest 2", and so on.
    """
    timed = sorted((e for e in events if math.isfinite(e.onset)), key=lambda event: event.onset)
    onsets = [event.onset - origin for event in timed]
    periods: dict[str, tuple[float, float]] = {}
    uses: dict[str, int] = {}
    for event, start in zip(timed, onsets, strict=True):
        following = bisect.bisect_right(onsets, start)
        stop = onsets[following] if following < len(onsets) else end
        stop = start + event.duration if 0 < event.duration < math.inf else stop
        name = stem = " ".join(event.name.split())[:_LONGEST_NAME] or "event"
        while name in periods:
            uses[stem] = uses.get(stem, 1) + 1
            name = f"{stem} {uses[stem]}"
        if round(stop, 6) > round(start, 6):
            periods[name] = float(round(start, 6)), float(round(stop, 6))
    if timed:
        late = len(timed) - len(periods)
        left_out = f" Left out {late:,} at or after the end of the recording." if late else ""
        notes.append(f"The file has {len(timed):,} event(s); --events measures each.{left_out}")
    return periods


def read_bids_events(path: str | os.PathLike[str]) -> list[Event] | None:
    """The rows of a BIDS events file; None for a table that has no onset and duration."""
    source = open_source(path)
    lines = source.data.decode().split("\n") if source.kind == "text" else [""]
    delimiter = "\t" if "\t" in lines[0] else ","
    events = []
    try:
        rows = csv.DictReader(lines, delimiter=delimiter, restval="")
        rows.fieldnames = [name.strip().lower() for name in rows.fieldnames or ()]
        if not {"onset", "duration"} <= {*rows.fieldnames}:
            return None
        for row in rows:
            onset, duration = (float(_given(row[key]) or "nan") for key in ("onset", "duration"))
            name = next(filter(None, (_given(row.get(key, "")) for key in _NAME_COLUMNS)), "")
            events.append(Event(name, onset, duration))
    except (ValueError, csv.Error):
        raise ReadError(
            f"line {rows.line_num}: the onset and the duration must be seconds, or n/a"
        ) from None
    return events


def _given(cell: str) -> str:
    return "" if cell.strip() == "n/a" else cell.strip()

"""The beats that were found in a signal: a row a beat, after comments.

A beat that opens the list, or follows a gap, has no interval and no quality.
"""

import re

import numpy as np

from unspike._core.errors import ReadError
from unspike.hrv._labels import meaning
from unspike.hrv._recording import LONGEST_INTERVAL, Recording
from unspike.io._cells import Cells
from unspike.io._dates import parse_moment
from unspike.io._open import Source
from unspike.io._source import quote
from unspike.io._table import Table
from unspike.io._write import csv_bytes

BEATS_VERSION = 1
BEATS_TITLE = "# unspike beats, format"
_COLUMNS = ("time_s", "interval_ms", "label", "quality", "gap")
_TIMING_ERROR = "timing_error_ms"  # a column that earlier releases did not write
_LONGEST_REASON = 80


def beat_list(recording: Recording) -> bytes:
    assert recording.labels is not None
    assert recording.quality is not None
    opening = np.r_[0, recording.gaps]
    times = np.insert(
        recording.times, opening, (recording.times - recording.intervals / 1000)[opening]
    )
    labels, which = np.unique(np.insert(recording.labels, opening, ""), return_inverse=True)
    reasons = np.insert(np.zeros(len(recording.times), np.intp), opening, np.arange(len(opening)))
    columns = [
        Cells.of_numbers(times.round(6)),
        Cells.of_numbers(np.insert(recording.intervals.round(3), opening, np.nan)),
        Cells.of_texts(labels.tolist()).take(which),
        Cells.of_numbers(np.insert(recording.quality, opening, np.nan)),
        Cells.of_texts(["", *recording.gap_reasons]).take(reasons),
    ]
    names: tuple[str, ...] = _COLUMNS
    if recording.timing_error is not None:
        names += (_TIMING_ERROR,)
        columns.append(Cells.of_numbers(np.insert(recording.timing_error, opening, np.nan)))
    lines = [f"{BEATS_TITLE} {BEATS_VERSION}", f"# sensor: {recording.sensor}"]
    lines += [f"# start: {recording.start.isoformat()}"] if recording.start else []
    return "\n".join([*lines, ""]).encode() + csv_bytes(names, columns)


def is_beat_list(source: Source) -> bool:
    return source.kind == "text" and _title(source) is not None


def _title(source: Source) -> re.Match[bytes] | None:
    """A spreadsheet may have quoted it, or changed its comma."""
    return re.match(rb'\s*"?#\W{1,2}unspike\W{1,2}beats\W{1,5}format\W{1,2}(\d{1,9})', source.data)


def read_beat_list(source: Source) -> Recording:
    """The times are what counts, so a row may be deleted, added or moved by hand."""
    title = _title(source)
    assert title is not None
    if int(title[1]) > BEATS_VERSION:
        raise ReadError(f"line 1: format {int(title[1])} is from a later unspike; upgrade")
    table = source.table()
    times, quality = (
        table.numbers(table.find(name), commas_are_decimal=True) for name in ("time_s", "quality")
    )
    labels = _texts(table, "label")
    reasons = _texts(table, "gap")
    with np.errstate(all="ignore"):
        intervals = (1000 * np.diff(times)).round(3)
    is_possible = (intervals > 0) & (intervals < LONGEST_INTERVAL) & (times[:-1] >= 0)
    if not is_possible.all():
        line = table.line(is_possible.argmin() + 1)
        raise ReadError(
            f"line {line}: this beat has no time, or none after the one above it; "
            "correct or delete the row"
        )
    if (wrong := np.flatnonzero((quality < 0) | (quality > 1))).size:
        raise ReadError(f"line {table.line(wrong[0])}: a quality must be from 0 to 1")
    errors = None
    if _TIMING_ERROR in table.names:
        errors = table.numbers(table.find(_TIMING_ERROR), commas_are_decimal=True)
        if (wrong := np.flatnonzero((errors < 0) | (errors > LONGEST_INTERVAL))).size:
            raise ReadError(f"line {table.line(wrong[0])}: that is no timing error; leave it empty")
    for label in set(labels.tolist()):
        if meaning(label) is None:
            raise ReadError(
                f"line {table.line(np.argmax(labels == label))}: {quote(label)} is no label; "
                "write N or V, or leave it empty"
            )
    is_whole = reasons[1:] == ""
    if not is_whole.any():
        raise ReadError("the file holds no intervals; it needs two beats with no gap between them")
    rows = np.flatnonzero(is_whole) + 1
    gaps = np.flatnonzero(np.diff(rows) > 1) + 1
    begins = re.search(r"(?m)#\W{1,2}start:\W{1,2}([\dT:.+-]+)", table.preamble)
    return Recording(
        intervals[is_whole],
        times[rows],
        gaps,
        "unspike_beats",
        tuple(source.notes),
        labels[rows],
        begins and parse_moment(begins[1]),
        "optical" if re.search(r"sensor:\W{1,2}optical", table.preamble) else "ecg",
        quality=np.nan_to_num(quality[rows], nan=1),
        gap_reasons=tuple(reasons[rows[gaps] - 1].tolist()),
        timing_error=None if errors is None else errors[rows],
    )


def _texts(table: Table, name: str) -> np.ndarray:
    texts, which = table[table.find(name)].cells.categories(_LONGEST_REASON)
    return np.array(texts)[which]

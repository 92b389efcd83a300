"""The corrected list: one interval a line, after comments that say which are not normal.

A gap stands as one long value, so that any reader's clock stays right. One of unknown length
has only its comment.
"""

import re

import numpy as np
from numpy.typing import ArrayLike, NDArray

from unspike._core.arrays import Floats
from unspike._core.errors import ReadError
from unspike.hrv._readers.contents import Beats
from unspike.hrv._readers.request import Request
from unspike.hrv._recording import KINDS, Recording, gap_lengths
from unspike.io._cells import Cells
from unspike.io._dates import later, parse_moment
from unspike.io._open import Source
from unspike.io._write import run_together

# Format 1 marked only the gaps.
CORRECTED_VERSION = 2
CORRECTED_TITLE = "# unspike corrected RR intervals in ms, format"
_NAMES = (*KINDS, "gap", "doubtful")
_GAP = _NAMES.index("gap")
_DOUBTFUL = _NAMES.index("doubtful")
_MARK = re.compile(
    rf"(?m)^\"?# ({'|'.join(_NAMES[1:])}): values? (\d{{1,9}})(?:-(\d{{1,9}}))?"
    r"(?: recorded as((?: \d+\.\d+)+))?"
)
_TIMING_ERROR = re.compile(
    r'(?m)^"?# timing error: values (\d{1,9})-(\d{1,9}) by (\d{1,9}\.\d+) ms'
)
_UNTIMED = re.compile(r'(?m)^"?# gap of unknown length: before value (\d{1,9})')


def corrected_text(recording: Recording, codes: NDArray[np.uint8]) -> bytes:
    lengths = gap_lengths(recording).round(6)
    timed = recording.gaps[lengths > 0]
    untimed = recording.gaps[lengths == 0]

    def with_gaps(values: np.ndarray, gap: ArrayLike) -> np.ndarray:
        return np.insert(values, timed, gap)

    assert recording.recorded is not None
    assert recording.doubtful is not None
    doubtful = with_gaps(recording.doubtful, np.nan)
    codes = with_gaps(codes, _GAP)
    recorded = with_gaps(recording.recorded, np.nan)
    lines = [f"{CORRECTED_TITLE} {CORRECTED_VERSION}", f"# sensor: {recording.sensor}"]
    # A signal begins before its first beat.
    start = later(recording.start, float(recording.times[0] - recording.intervals[0] / 1000))
    if start:
        lines.append(f"# start: {start.isoformat()}")
    follows = Cells.of_numbers(untimed + np.searchsorted(timed, untimed) + 1)
    values = with_gaps(recording.intervals.round(6), lengths[lengths > 0])
    if recording.timing_error is not None:
        lines += _timing_errors(with_gaps(recording.timing_error, recording.timing_error[timed]))
    parts = (
        "\n".join([*lines, ""]).encode(),
        _marks(codes, recorded),
        _marks(np.where(np.isnan(doubtful), 0, _DOUBTFUL).astype(np.uint8), doubtful),
        run_together(["# gap of unknown length: before value ", follows, "\n"]),
        run_together([Cells.of_numbers(values), "\n"]),
    )
    return b"".join(parts)


def _timing_errors(errors: Floats) -> list[str]:
    """A comment for each run of one value."""
    starts = np.flatnonzero(np.diff(errors, prepend=-1)).tolist()
    return [
        f"# timing error: values {start + 1}-{stop} by {errors[start]:.2f} ms"
        for start, stop in zip(starts, [*starts[1:], len(errors)], strict=True)
    ]


def _marks(codes: NDArray[np.uint8], recorded: Floats) -> bytes:
    """A comment for each run of one kind, such as "# extra: values 7-8"."""
    edges = np.flatnonzero(np.diff(codes, prepend=0, append=0))
    marked = codes[edges[:-1]] > 0
    starts, stops = edges[:-1][marked], edges[1:][marked]
    several = stops - starts > 1
    known = ~np.isnan(recorded)
    before = np.r_[0, np.cumsum(known)]
    listed = before[stops] - before[starts] == stops - starts
    lengths = Cells.of_numbers(recorded[known].round(3)).spanning(before[starts], before[stops])
    parts: list[Cells | str] = [
        Cells.of_texts([f"# {name}: value" for name in _NAMES]).take(codes[starts]),
        Cells.of_texts([" ", "s "]).take(several.astype(int)),
        Cells.of_numbers(starts + 1),
        Cells.of_numbers(np.where(several, -stops, np.nan), whole=True),  # its sign is the dash
        Cells.of_texts(["", " recorded as "]).take(listed.astype(int)),
        lengths.only(listed),
        "\n",
    ]
    return run_together(parts)


def parse(source: Source, request: Request) -> Beats | None:
    title = re.match(CORRECTED_TITLE.encode() + rb" (\d{1,9})", source.data)
    if title is None:
        return None
    if int(title[1]) > CORRECTED_VERSION:
        raise ReadError(f"line 1: format {int(title[1])} is from a later unspike; upgrade")
    table = source.table()
    text = source.data.decode()
    values = table.numbers(0)
    codes = np.zeros(len(values), np.uint8)
    recorded = np.full(len(values), np.nan)
    doubtful = recorded.copy()
    for name, first, last, lengths in _MARK.findall(text):
        start, stop = int(first) - 1, int(last or first)
        if not 0 <= start < stop <= len(values) or len(lengths.split()) not in (0, stop - start):
            raise ReadError(
                f"a '# {name}:' line names a value that the file does not have; "
                "delete that line, or correct the original file again"
            )
        if name == "doubtful":
            doubtful[start:stop] = [*map(float, lengths.split())] or values[start:stop]
        else:
            codes[start:stop] = _NAMES.index(name)
            recorded[start:stop] = [*map(float, lengths.split())] or np.nan
    errors = np.zeros(len(values)) if _TIMING_ERROR.search(text) else None
    for first, last, ms in _TIMING_ERROR.findall(text):
        assert errors is not None
        errors[max(int(first) - 1, 0) : int(last)] = float(ms)
    begins, marked = re.search(r"(?m)^# start: ([\dT:.+-]+)", text), int(title[1]) > 1
    beats = Beats(
        "unspike",
        values,
        "ms",
        lambda row: f"line {table.line(row)}",
        offline=codes == _GAP,
        start=begins and parse_moment(begins[1]),
        sensor="optical" if re.search(r"(?m)^# sensor: optical", text) else "ecg",
        kinds=np.array(_NAMES)[codes] if marked else None,
        recorded=recorded if marked else None,
        doubtful=doubtful if marked else None,
        timing_error=errors if marked else None,
    )
    following = [int(number) - 1 for number in _UNTIMED.findall(text)]
    if not all(0 <= value < len(values) for value in following):
        raise ReadError(
            "a '# gap' line names a value that the file does not have; "
            "delete that line, or correct the original file again"
        )
    return beats.with_breaks(np.array(following, np.intp))

"""The corrected list: one interval a line, after comments that say which are not normal.

A gap stands as one long value, so that any reader's clock stays right.
"""

import re

import numpy as np
from numpy.typing import ArrayLike

from unspike._core.arrays import runs
from unspike._core.errors import ReadError
from unspike.hrv._formats.beats import Beats
from unspike.hrv._formats.recording import KINDS, Recording, gap_lengths, kind_codes
from unspike.io._moments import parse_moment
from unspike.io._open import Source

# Format 1 marked only the gaps.
CORRECTED_VERSION = 2
CORRECTED_TITLE = "# unspike corrected RR intervals in ms, format"
_GAP = len(KINDS)
_NAMES = (*KINDS, "gap")
_MARK = re.compile(
    rf"(?m)^\"?# ({'|'.join(_NAMES[1:])}): values? (\d{{1,9}})(?:-(\d{{1,9}}))?"
    r"(?: recorded as((?: \d+\.\d+)+))?"
)


def corrected_text(recording: Recording) -> str:
    def with_gaps(values: np.ndarray, gap: ArrayLike) -> np.ndarray:
        return np.insert(values, recording.gaps, gap)

    codes, marks = with_gaps(kind_codes(recording), _GAP), []
    assert recording.recorded is not None
    recorded = with_gaps(recording.recorded, np.nan)
    for code in np.unique(codes[codes > 0]):
        for start, stop in zip(*runs(codes == code), strict=True):
            where = f"value {stop}" if stop - start == 1 else f"values {start + 1}-{stop}"
            if not np.isnan(recorded[start:stop]).any():
                where += " recorded as " + " ".join(f"{v:.3f}" for v in recorded[start:stop])
            marks.append((start, f"# {_NAMES[code]}: {where}"))
    lines = [f"{CORRECTED_TITLE} {CORRECTED_VERSION}", f"# sensor: {recording.sensor}"]
    lines += [f"# start: {recording.start.isoformat()}"] if recording.start else []
    values = with_gaps(recording.intervals, gap_lengths(recording)).round(6).tolist()
    return "\n".join([*lines, *(line for _, line in sorted(marks)), *map(repr, values)]) + "\n"


def parse(source: Source) -> Beats | None:
    title = re.match(CORRECTED_TITLE.encode() + rb" (\d{1,9})", source.data)
    if title is None:
        return None
    if int(title[1]) > CORRECTED_VERSION:
        raise ReadError(f"line 1: format {int(title[1])} is from a later unspike; upgrade")
    table, text = source.table(), source.data.decode()
    values = table.numbers(0)
    codes, recorded = np.zeros(len(values), np.uint8), np.full(len(values), np.nan)
    for name, first, last, lengths in _MARK.findall(text):
        start, stop = int(first) - 1, int(last or first)
        if not 0 <= start < stop <= len(values) or len(lengths.split()) not in (0, stop - start):
            raise ReadError(f"a '# {name}:' line names a value that the file does not have")
        codes[start:stop] = _NAMES.index(name)
        recorded[start:stop] = [*map(float, lengths.split())] or np.nan
    begins, marked = re.search(r"(?m)^# start: ([\dT:.+-]+)", text), int(title[1]) > 1
    return Beats(
        "unspike",
        values,
        "ms",
        lambda row: f"line {table.line(row)}",
        offline=codes == _GAP,
        start=begins and parse_moment(begins[1]),
        sensor="optical" if re.search(r"(?m)^# sensor: optical", text) else "ecg",
        kinds=np.array(_NAMES)[codes] if marked else None,
        recorded=recorded if marked else None,
    )

"""Beat times from WFDB annotation files, in the MIT format of annot(5).

Each annotation is a little-endian word: a 6-bit code, and 10 bits of time since the last one.
"""

import re
from datetime import datetime, time
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from unspike._core.arrays import Floats
from unspike._core.errors import ReadError
from unspike.hrv._formats.beats import Beats
from unspike.io._moments import later, parse_moment
from unspike.io._open import Source
from unspike.io._source import check_rows

# The codes of beats, and their labels. The others mark rhythms, noise and comments.
_BEATS = dict(zip([*range(1, 14), 25, 30, 34, 35, 38, 41], "NLRaVFJASEj/QB?enfr", strict=True))
_LABELS = np.array([_BEATS.get(code, "") for code in range(64)])
_SKIP, _AUX = 59, 63


def parse(source: Source) -> Beats:
    times, labels = _beats(source.data, source.path, source.rate, source.notes)
    start = later(_base_time(_record_line(source.path.with_suffix(".hea")) or []), times[0] / 1000)
    return Beats("wfdb", np.diff(times), "ms", labels=labels[1:], start=start)


def _beats(
    data: bytes, path: Path, rate: float | None, notes: list[str]
) -> tuple[Floats, NDArray[np.str_]]:
    """Times in ms, and labels. The rate is `rate`, or the file's own, or its header's."""
    if len(data) % 2 or not data.endswith(b"\0\0"):
        raise ReadError("this is not text, a workbook, a FIT file or a whole WFDB annotation file")
    check_rows(len(data) // 4)
    words = np.frombuffer(data, "<u2")[:-1]
    codes = words >> 10
    steps = np.where(codes < _SKIP, words & 1023, 0).astype(np.int64)
    resume, stated = 0, None
    for at in np.flatnonzero((codes == _SKIP) | (codes == _AUX)).tolist():
        if at < resume:
            continue  # part of an earlier payload
        size = 4 if codes[at] == _SKIP else int(words[at]) & 255
        resume, payload = at + 1 + (size + 1) // 2, data[2 * at + 2 : 2 * at + 2 + size]
        if resume > len(words):
            raise ReadError(f"byte {2 * at}: the WFDB annotation file is cut short or damaged")
        if codes[at] == _SKIP:
            steps[at] = int.from_bytes(payload[2:] + payload[:2], "little", signed=True)
        elif found := re.match(rb"## time resolution: (\d+\.?\d*)", payload):
            stated = float(found[1])
        codes[at + 1 : resume] = steps[at + 1 : resume] = 0
    beats = _LABELS[codes] != ""
    if beats.sum() < 2 or ((codes > 49) & (codes < _SKIP)).any():
        raise ReadError("this binary file holds no WFDB beat annotations")
    if others := int(np.sum(~beats & (codes > 0) & (codes < _SKIP))):
        notes.append(f"Skipped {others} annotations that are not beats.")
    rate = rate or stated or _header_rate(path.with_suffix(".hea"))
    if not 1e-3 < rate < 1e9:
        raise ReadError(f"the sampling rate of {rate:g} Hz is not usable; give it (rate=, --rate)")
    return np.cumsum(steps)[beats] * 1000.0 / rate, _LABELS[codes[beats]]


def _record_line(header: Path) -> list[str] | None:
    """The name, signals, rate, samples, time and date, as far as they go. None with no header."""
    try:
        with header.open("rb") as file:
            text = file.read(65536).decode("utf-8-sig", errors="replace")
    except OSError:
        return None
    return next(
        (line.split() for line in text.splitlines() if line.strip()[:1] not in ("", "#")), []
    )


def _header_rate(header: Path) -> float:
    if (fields := _record_line(header)) is None:
        raise ReadError(
            f"a WFDB annotation file needs its header, {header.name}, beside it, or the sampling "
            "rate (rate=, --rate)"
        )
    if len(fields) == 2:
        return 250.0  # the format's default
    if len(fields) > 2 and (found := re.match(r"\d+\.?\d*", fields[2], re.A)):
        return float(found[0])
    raise ReadError(f"{header.name} gives no sampling rate; give it (rate=, --rate)")


def _base_time(fields: list[str]) -> datetime | time | None:
    """The header has H:M:S and D/M/Y, with no need of leading zeros."""
    clock, day = [*fields[4:6], "", ""][:2]
    clock = re.sub(r":(\d)\b", r":0\1", clock) if clock.count(":") == 2 else ""
    day = "-".join(part.zfill(2) for part in day.split("/")[::-1])
    return parse_moment(f"{day} {clock}") or parse_moment(clock)

"""The lines of a WFDB header, which both its signals and its annotations need."""

import re
from datetime import datetime, time

from unspike.io._dates import parse_moment

NUMBER = r"\d+\.?\d*(?:[eE][+-]?\d{1,2})?"
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]


def header_rows(header: bytes) -> list[list[str]]:
    """The name, signals, rate, samples, time and date, as far as they go; then a row a signal."""
    lines = header.decode("utf-8-sig", errors="replace").splitlines()
    return [line.split() for line in lines if line.strip()[:1] not in ("", "#")]


def frame_rate(fields: list[str]) -> float | None:
    if len(fields) == 2:
        return 250.0  # the format's default
    found = re.match(NUMBER, fields[2], re.A) if len(fields) > 2 else None
    return float(found[0]) if found else None


def base_time(fields: list[str]) -> datetime | time | None:
    """The format has H:M:S and then D/M/Y. Some writers put D-Mon-Y first."""
    day, clock = sorted([*fields[4:6], "", ""][:2], key=lambda text: ":" in text)
    clock = re.sub(r":(\d)\b", r":0\1", clock) if clock.count(":") == 2 else ""
    parts = [
        str(_MONTHS.index(p) + 1) if p in _MONTHS else p for p in re.split("[/-]", day.lower())
    ]
    day = "-".join(part.zfill(2) for part in parts[::-1])
    return parse_moment(f"{day} {clock}") or parse_moment(clock)

"""Numbers and clock times as people write them."""

import re
from collections.abc import Iterable, Sequence
from datetime import datetime, timezone

import numpy as np

from unspike._core.arrays import Floats
from unspike._core.errors import ReadError
from unspike.io._source import quote

MISSING = frozenset(("", "na", "n/a", "#n/a", "nan", "null", "none", "-"))

# The minus sign, and the full-width forms of East Asian keyboards.
_LOOK_ALIKES = {0x2212: "-"} | {ord(c) + 0xFEE0: c for c in "+,-.0123456789"}
_NUMBER = re.compile(r"[+-]?((\d[\d.,]*|[.,]\d+)(e[+-]?\d+)?|inf(inity)?)", re.I | re.A)
_SPACED = re.compile(r"[+-]?\d{1,3}([ \u00a0\u202f'\u2019]\d{3})+([.,]\d*)?")
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{point}\d*)?")
    for mark, point in (",.", ".,")
}
_CLOCK = re.compile(
    r"(?:(?P<date>.*?\d)[ T/_,]+)??(?:(?P<hours>\d{1,4}):)?(?P<minutes>\d\d?):"
    r"(?P<seconds>\d\d(?:[.,]\d+)?)\s*(?P<half>[ap]m)?\s*(?P<zone>Z|UTC|[+-]\d\d:?\d\d)?",
    re.I | re.A,
)


def _tidy(cell: str) -> str:
    cell = cell if cell.isascii() else cell.translate(_LOOK_ALIKES)
    return re.sub(r"[^\d.,+-]", "", cell) if _SPACED.fullmatch(cell) else cell


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(_tidy(cell)) is not None


def decimal_mark(cells: Sequence[tuple[int, str]]) -> str:
    """The decimal mark of a column, from a sample of its (line, cell) pairs."""
    numbers = [(line, _tidy(cell)) for line, cell in cells if is_number(cell)]
    marked = [(line, cell) for line, cell in numbers if "," in cell or "." in cell]
    for _, cell in marked:
        mark = "," if cell.rfind(",") > cell.rfind(".") else "."
        if cell.count(mark) > 1:
            return "." if mark == "," else ","
        if not _GROUPED[mark].fullmatch(cell):
            return mark
    if not marked:
        return "."
    # Every mark is followed by three digits. Beside 975, is 1.114 a thousand or one?
    line, cell = marked[0]
    whole = [len(c.lstrip("+-")) for _, c in numbers if c.lstrip("+-").isdigit()]
    if whole and max(whole) == 3 and len(re.split("[.,]", cell.lstrip("+-"))[0]) < 3:
        raise ReadError(
            f"line {line}: in {quote(cell)}, the mark could group thousands or begin decimals; "
            "say which mark begins decimals (decimal=, --decimal)"
        )
    return "," if "," in cell else "."


def parse_number(cell: str, decimal: str, line: int) -> float:
    """NaN for a missing value."""
    if decimal == "." and "_" not in cell:
        try:
            return float(cell)
        except ValueError:
            pass
    if cell.lower() in MISSING:
        return np.nan
    text, grouping = _tidy(cell), "," if decimal == "." else "."
    if _GROUPED[grouping].fullmatch(text):
        text = text.replace(grouping, "")
    if _NUMBER.fullmatch(text) and grouping not in text and text.count(decimal) < 2:
        return float(text.replace(",", "."))
    raise ReadError(f"line {line}: {quote(cell)} is not a number")


def is_clock(cell: str) -> bool:
    return len(cell) < 60 and _CLOCK.fullmatch(cell) is not None


def parse_clock(cells: Iterable[tuple[int, str]]) -> Floats:
    """Seconds from an arbitrary origin, NaN where a cell is empty.

    Only ISO dates are read, since 01/02 is ambiguous. Otherwise a new day begins when the date's
    text changes or, without dates, when the time goes back by most of a day.
    """
    times: list[float] = []
    day, last_date, last, midnight, origin = 0.0, None, 0.0, 0.0, None
    for line, cell in cells:
        match = _CLOCK.fullmatch(cell) if len(cell) < 60 else None
        if match is None:
            if cell.lower() not in MISSING:
                raise ReadError(f"line {line}: {quote(cell)} is not a time")
            times.append(np.nan)
            continue
        date, hours, minutes, seconds, half, zone = match.groups()
        hour = int(hours or 0) % 12 + 12 * (half.lower() == "pm") if half else int(hours or 0)
        time = 3600 * hour + 60 * int(minutes) + float(seconds.replace(",", "."))
        if date is None:
            period = 86400 if hours else 3600
            day += period * (time < last - 0.5 * period)
        elif date != last_date:
            try:
                midnight = datetime.fromisoformat(date).replace(tzinfo=timezone.utc).timestamp()
                origin = midnight - day if origin is None else origin
                day = midnight - origin
            except ValueError:
                day += 86400 * (last_date is not None)
        last_date, last = date, time
        if zone and zone[0] in "+-":
            time -= int(zone[0] + "1") * (3600 * int(zone[1:3]) + 60 * int(zone[-2:]))
        times.append(day + time)
    return np.array(times)

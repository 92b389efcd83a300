"""Tells a table's titles and header from its data.

When in doubt a row is data: a bad value then stops the reader, and is not skipped as a title.
"""

import itertools
import re
from collections import Counter

import numpy as np
from numpy.typing import NDArray

from unspike._core.errors import ReadError
from unspike._kernels.text.numerals import MISSING, TEXT
from unspike.io._cells import form_of, is_missing
from unspike.io._dates import is_moment
from unspike.io._source import quote

# Those that no column is called, and then those that one might be.
_SURE_UNIT = r"|-|[\[(].*[\])]|m?s(ec)?|bpm|hz|%|[a-z/:.-]*(yy|hh)[a-z/:. -]*"
_UNIT = (
    "[kmcdn\u00b5\u03bcu]?(m|g|l|v|a|w|j|n|s|hz|pa|wh|bar|mol)|h?pa|mmhg|min|h|pp[mbt]|db|rpm|lpm"
    r"|ft|in|lbs?|mph|usd|eur|[ckf]|deg ?[cf]?|.*[\u00b0^\u00b2\u00b3].*|\w+/\w+|(milli)?seconds"
)


def _kind(cell: str) -> str:
    """One of "number", "missing" and "text"; or "value", for other things that data may hold."""
    form = form_of(cell)
    if form != TEXT:
        return "missing" if form == MISSING else "number"
    # Dates, times, mistyped numbers, lists of numbers and a spreadsheet's errors.
    mostly_digits = re.match(r"[\[+-]?\d(?!.*[a-z]{3})|#[A-Z]|=\w", cell)
    return "value" if mostly_digits or (re.search(r"\d\d", cell) and is_moment(cell)) else "text"


def first_data_row(rows: list[list[str]], lines: NDArray[np.int32]) -> int:
    """The first row that is laid out like most of the rest."""
    shapes = [tuple(map(_kind, cells)) for cells in rows]
    body = [shape for shape in shapes[len(rows) // 2 :] if "number" in shape]
    lists_times = len(rows[-1]) == 1 and is_moment(rows[-1][0])
    if not body and not lists_times:
        body = [shape for shape in shapes if "number" in shape]
    if not body:
        for row, cells in enumerate(rows):
            if "number" in shapes[row] or any(map(is_moment, cells)):
                return row
        row = min(1, len(rows) - 1)
        raise ReadError(
            f"line {lines[row]}: {quote(rows[row][0])} is not a number, and no column "
            "begins with any; check that this is the right file"
        )
    usual = Counter(body).most_common(1)[0][0]
    shapes = [shape + ("missing",) * (len(usual) - len(shape)) for shape in shapes]

    def under(row: int, *kinds: str) -> set[str]:
        """What this row has in the columns that usually hold these kinds."""
        return {mine for mine, kind in zip(shapes[row], usual, strict=False) if kind in kinds}

    def is_header(row: int) -> bool:
        return row >= 0 and under(row, "number", "value", "text") == {"text"}

    def is_stray(row: int) -> bool:
        """A lone number, such as a count or a code, above rows of several cells."""
        return len(rows[row]) == 1 and all(len(cells) > 1 for cells in rows[row + 1 :])

    def is_data(row: int) -> bool:
        cells = rows[row]
        found = under(row, "number", "value")
        if _is_units(cells) or (row < len(rows) // 2 and is_stray(row)):
            return False
        if is_header(row - 1) and not found & {"number", "value"}:
            # With no number, and not the date or the name that other rows have, it gives units.
            named = under(row, "value", "text")
            if named and ("value" in usual or named == {"missing"}):
                return False
            if named and found == {"missing"}:
                return True
        if len(usual) > 1 and is_header(row - 1) and re.search(r"(^|\s)\d", " ".join(cells)):
            return True  # the header is the row above
        if "text" in under(row, "number") and "value" not in found:
            return False  # a header, even if one name is a number, as Empatica's is
        return bool(found & {"number", "value"}) or "text" not in shapes[row]

    first = next(row for row in range(len(rows)) if under(row, "number") == {"number"})
    # A title such as "Subject,12" can pass for data, but then the header follows within a few rows.
    for row in range(first + 1, min(first + 6, len(rows) // 2)):
        if is_header(row) and all(shape[0] == "text" for shape in shapes[first:row]):
            first = next(r for r in range(row, len(rows)) if under(r, "number") == {"number"})
            break
    if first + 1 < len(rows) // 2 and is_stray(first):
        first += 1
    while first and is_data(first - 1):
        first -= 1
    return first


def _is_units(cells: list[str]) -> bool:
    return all(re.fullmatch(_SURE_UNIT, c, re.I) for c in cells) and not all(map(is_missing, cells))


def _gives_units(names: list[str], cells: list[str]) -> bool:
    """Whether `cells` qualify the row of names above them, and are not the names themselves."""
    if all(re.fullmatch(_SURE_UNIT, cell, re.I) for cell in cells):
        return True
    if len(names) < len(cells) or not all(names[1 : len(cells)]):
        return False  # a title is narrower than its table
    units = sum(bool(re.fullmatch(f"{_SURE_UNIT}|{_UNIT}", cell, re.I)) for cell in cells)
    return 2 * units > len(cells) > 1


def split_header(above: list[list[str]], spaced: bool) -> tuple[list[str], int]:
    """The column names, joined with any units below them, and the number of rows above them."""
    if not above:
        return [], 0
    at = len(above) - 1
    while at and _gives_units(above[at - 1], above[at]):
        at -= 1
    names = _rejoined(above[at]) if spaced else above[at]
    units = above[at + 1] if at + 1 < len(above) else []
    pairs = itertools.zip_longest(names, units, fillvalue="")
    return [f"{name} {unit.strip('-')}".strip() for name, unit in pairs], at


def _rejoined(cells: list[str]) -> list[str]:
    """Spaces also part "RR (ms)" and "Sample #", which are one name each."""
    names = cells[:1]
    for cell in cells[1:]:
        if re.fullmatch(r"[\[(].*[\])]|#", cell):
            names[-1] += f" {cell}"
        else:
            names.append(cell)
    return names

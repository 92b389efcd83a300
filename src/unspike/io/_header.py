"""Tells a table's titles and header from its data.

When in doubt a row is data: a bad value then stops the reader, and is not skipped as a title.
"""

import itertools
import re
from collections import Counter

from unspike._core.errors import ReadError
from unspike.io._cells import MISSING, is_clock, is_number
from unspike.io._source import quote

Row = tuple[int, list[str]]

_UNIT = re.compile(r"|-|[\[(].*[\])]|m?s(ec)?|bpm|hz|%|[a-z/:.-]*(yy|hh)[a-z/:. -]*", re.I)


def _kind(cell: str) -> str:
    if cell.lower() in MISSING:
        return "missing"
    if is_number(cell):
        return "number"
    # Dates, times, mistyped numbers and a spreadsheet's errors.
    return "value" if re.match(r"[+-]?\d(?!.*[a-z]{3})|#[A-Z]", cell) else "text"


def first_data_row(rows: list[Row]) -> int:
    """The first row that is laid out like most of the rest."""
    shapes = [tuple(map(_kind, cells)) for _, cells in rows]
    body = [shape for shape in shapes[len(rows) // 2 :] if "number" in shape]
    body = body or [shape for shape in shapes if "number" in shape and not _has_clocks(rows)]
    if not body:
        for row, (_, cells) in enumerate(rows):
            if "number" in shapes[row] or any(is_clock(c) and c[0].isdigit() for c in cells):
                return row
        line, cells = rows[min(1, len(rows) - 1)]
        raise ReadError(
            f"line {line}: {quote(cells[0])} is not a number, and no column begins with any"
        )
    usual = Counter(body).most_common(1)[0][0]
    shapes = [shape + ("missing",) * (len(usual) - len(shape)) for shape in shapes]

    def under(row: int, *kinds: str) -> set[str]:
        """What this row has in the columns that usually hold these kinds."""
        return {mine for mine, kind in zip(shapes[row], usual, strict=False) if kind in kinds}

    def is_header(row: int) -> bool:
        return row >= 0 and under(row, "number", "value", "text") == {"text"}

    def is_data(row: int) -> bool:
        cells, found = rows[row][1], under(row, "number", "value")
        if _is_units(cells):
            return False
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
    while first and is_data(first - 1):
        first -= 1
    return first


def _has_clocks(rows: list[Row]) -> bool:
    return len(rows[-1][1]) == 1 and is_clock(rows[-1][1][0])


def _is_units(cells: list[str]) -> bool:
    return all(map(_UNIT.fullmatch, cells)) and any(cell not in MISSING for cell in cells)


def split_header(above: list[Row]) -> tuple[list[str], list[Row]]:
    """The column names, joined with a row of units if there is one, and the rows above them."""
    if len(above) > 1 and _is_units(above[-1][1]):
        pairs = itertools.zip_longest(above[-2][1], above[-1][1], fillvalue="")
        return [f"{name} {unit.strip('-')}".strip() for name, unit in pairs], above[:-2]
    return above[-1][1] if above else [], above[:-1]

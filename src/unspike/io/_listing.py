"""Short tables that a person writes, whose columns are known by their headings or their order."""

import csv
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from unspike._core.errors import ReadError
from unspike.io._open import open_source

# A spreadsheet's #N/A is a value that went wrong, and must not pass for a comment.
_SKIPPED = re.compile(r"""^("?#(?![A-Z/0]+[!?]|N/A)|sep=|[\s,;"]*$)""")


@dataclass(frozen=True)
class Listing:
    """The whole text, and each row's line number and cells by column."""

    text: str
    rows: list[tuple[int, dict[str, str]]]


def read_listing(
    path: str | os.PathLike[str], required: Sequence[str], headings: Mapping[str, str]
) -> Listing:
    """`headings` gives each heading's column. With none, the columns are the `required` ones."""
    source = open_source(path)
    if source.kind != "text":
        raise ReadError("this is not a text table or a workbook; save it as CSV")
    text = source.data.decode()
    lines = [pair for pair in enumerate(text.split("\n"), 1) if not _SKIPPED.match(pair[1])]
    delimiter = next((d for d in "\t;," if all(d in line for _, line in lines[-2:])), " ")
    rows = []
    for number, line in lines:
        try:
            cells = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise ReadError(f"line {number}: {error}") from None
        rows.append((number, [cell.strip() for cell in cells]))
    columns = required
    for at, (_, cells) in enumerate(rows):
        if {*required} <= {*(named := [headings.get(cell.lower(), "") for cell in cells])}:
            columns, rows = named, rows[at + 1 :]
            break
    listed = []
    for number, cells in rows:
        row = dict.fromkeys(headings.values(), "") | dict(zip(columns, cells, strict=False))
        if any(cells[len(columns) :]) or not all(row[name] for name in required):
            raise ReadError(f"line {number}: each row needs {', '.join(required)}, and no more")
        listed.append((number, row))
    return Listing(text, listed)

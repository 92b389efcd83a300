"""Plain runs of numbers inside a larger file, such as those under an INI file's [Heading]."""

import re

from unspike._core.errors import ReadError
from unspike.hrv._readers.contents import Beats
from unspike.io._column import numbers_in
from unspike.io._grid import Grid
from unspike.io._open import Source
from unspike.io._source import check_rows


def find_heading(text: bytes, name: str) -> re.Match[bytes] | None:
    if b"[" not in text:
        return None
    return re.search(rb'(?im)^[ \t"]*\[' + name.encode() + rb'\][ \t",;]*$', text)


def read_section(source: Source, name: str, format: str) -> Beats:
    heading = find_heading(source.data, name)
    if heading is None:
        raise ReadError(f"the file has no [{name}] section; export beat-to-beat data")
    body = re.split(rb'(?m)^[ \t"]*\[', source.data[heading.end() :], maxsplit=1)[0]
    check_rows(body.count(b"\n") - 2)
    first = source.data.count(b"\n", 0, heading.end()) + 1
    return listed_beats(format, re.sub(rb'(?m)[ \t",;]+$', b"", body), first, source.decimal)


def listed_beats(format: str, text: bytes, first_line: int, decimal: str | None) -> Beats:
    """Intervals in ms, one a line."""
    grid = Grid.of(text, "\x1f")
    lines = grid.lines + (first_line - 1)
    values = numbers_in(grid.cells(0), lines, decimal or ".")
    return Beats(format, values, "ms", lambda row: f"line {lines[row]}")


def spaced_beats(format: str, text: str) -> Beats:
    """Intervals in ms, with blanks between them."""
    check_rows(text.count(" ") - 1)
    try:
        beats = listed_beats(format, "\n".join(text.split()).encode(errors="replace"), 1, ".")
    except ReadError as error:
        raise ReadError(str(error).replace("line", "R-R value", 1)) from None
    return Beats(format, beats.values, "ms")

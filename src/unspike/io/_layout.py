"""Text to a table: finds the delimiter, the header and the rows that hold data."""

import io
import itertools
import re

import numpy as np

from unspike._core.errors import ReadError
from unspike.io._column import Column
from unspike.io._delimiter import detect_delimiter
from unspike.io._grid import Grid
from unspike.io._header import first_data_row, split_header
from unspike.io._rows import (
    COMMENT,
    is_letter,
    refuse_a_total,
    without_comments,
    without_events,
    without_interruptions,
)
from unspike.io._source import check_rows
from unspike.io._table import Table

# The header is sought among so many rows, or cells in a wide table.
_SAMPLE_ROWS = 400
_SAMPLE_CELLS = 20_000
_FEWEST_ROWS = 20
_FEWEST_NUMBERS = 8
_LONGEST_NUMBER = 24  # characters
_MAX_COLUMNS = 10_000
_LONGEST_LINE = 4096
_LEADING = re.compile(
    r"^(t|i|n|no\.?|nr|id|idx|#|row|beat|sample)$|index|date|datum|time|zeit", re.I
)


def parse_table(text: bytes, delimiter: str | None, decimal: str | None, notes: list[str]) -> Table:
    """`text` is UTF-8 with LF line endings. Rows may still have more cells than it has columns."""
    check_rows(text.count(b"\n") - 1000)  # headers and titles do not count against the limit
    sampled = _sample_size(text)
    first_lines = _first_lines(text, sampled)
    lines = _uncommented(first_lines)
    if delimiter is None and len(first_lines) == 1 and (values := _single_line(text)):
        notes.append("The values stand on one line; line numbers count values.")
        return parse_table(values, ";", decimal, notes)
    # NumPy writes the header as a comment, which still shows what parts the cells.
    comments = first_lines[: first_lines.index(lines[0])]
    heading = [line[2:] for line in comments[-1:] if re.fullmatch(r"# \w+(,\w+)+\n", line)]
    delimiter = delimiter or detect_delimiter(heading + lines, decimal)

    grid = Grid.of(text, delimiter)
    if grid.counts.max(initial=0) > _MAX_COLUMNS:
        raise ReadError(
            f"the file has more than the limit of {_MAX_COLUMNS:,} columns; "
            "put each series in a column, with a row for each sample"
        )
    grid = without_comments(grid, notes)
    if not grid.filled.any():
        raise ReadError("the file holds no data; check that this is the right file")
    grid = without_events(grid, notes)

    rows = grid.head(min(max(_SAMPLE_CELLS // int(grid.counts.max()), _FEWEST_ROWS), sampled))
    first = first_data_row(rows, grid.lines)
    header, titles = split_header(rows[:first], spaced=delimiter == " ")
    body = grid.take(slice(first, None))
    above = text.split(b"\n", int(body.lines[0]) - 1)[:-1]
    width = max(body.usual_width(), 1)
    named = _named_width(header)
    if header and named == width - 1 and body.counts[0] == width:
        header, named = _short_header(header, body, above[grid.lines[titles] - 1], notes)
    if header and named <= 1 < width:  # one name over several columns is a title
        header = []
        titles = first
    if titles:
        # Their text is not quoted, because it may name a person.
        notes.append(f"Skipped {titles} title line(s), from line {grid.lines[0]}.")
    width = max(named, width) if header else _unnamed_width(body, width)
    header = (header + [""] * width)[:width]

    body = without_interruptions(body, rows[titles:first], width, notes)
    check_rows(len(body))
    refuse_a_total(body)
    names = [name or f"column_{i + 1}" for i, name in enumerate(header)]
    preamble = b"\n".join(above).decode()
    headings = header if any(header) else _commented_header(preamble, delimiter, width)
    return Table(body, delimiter, decimal, names, headings, preamble)


def _sample_size(text: bytes) -> int:
    """The rows that show the layout. Where plain numbers follow the titles, a few of them do."""
    titles = text[: _SAMPLE_ROWS * _LONGEST_NUMBER].rstrip(b"0123456789.\n")
    return (
        min(2 * titles.count(b"\n") + _FEWEST_NUMBERS, _SAMPLE_ROWS)
        if len(titles) < _LONGEST_LINE
        else _SAMPLE_ROWS
    )


def _first_lines(text: bytes, count: int) -> list[str]:
    """Of those that are not blank. A file that opens with comments may have very many."""
    content = (line for line in io.BytesIO(text) if line.strip(b" \t\n,;\xc2\xa0"))
    lines = itertools.islice(content, 100 * count if text.startswith(b"#") else count)
    return [line[:_LONGEST_LINE].decode(errors="ignore") for line in lines]


def _uncommented(lines: list[str]) -> list[str]:
    kept = [line for line in lines if not COMMENT.match(line)][:_SAMPLE_ROWS]
    if len(kept) < 2:  # every row may begin with #
        kept += [line for line in lines if re.match(r"#\w+[,;\t]", line)][:_SAMPLE_ROWS]
    if not kept:
        raise ReadError("the file holds no data; check that this is the right file")
    return kept


def _named_width(header: list[str]) -> int:
    """The columns up to the last that has a name."""
    return max((number for number, name in enumerate(header, 1) if name), default=0)


def _short_header(
    header: list[str], body: Grid, header_line: bytes, notes: list[str]
) -> tuple[list[str], int]:
    """A header with one name too few, and how many columns it covers once it is placed.

    R gives its first column, of row names, no heading. Loggers leave a last one without.
    """
    named = _named_width(header)
    first, second = (Column(body.cells(i), body.lines) for i in (0, 1))
    distinct = len(first.cells.categories()[0]) == len(body)
    if distinct and header_line.startswith(b'"') and not _cannot_head(header[0], second):
        return ["", *header], named + 1  # just as R writes it
    if named == 1:  # which may be a title
        return header, named
    with np.errstate(all="ignore"):
        counting = bool((np.diff(first.rough_numbers()) == 1).all())
    could_name_rows = distinct and (counting or first.kind in ("text", "time"))
    has_row_names = could_name_rows and not _cannot_head(header[0], second)
    if could_name_rows:
        lacking = "first column, of row names," if has_row_names else "last column"
        notes.append(
            f"The header has one name too few; the {lacking} was taken to have no heading. If that "
            "is wrong, give the column's number (column=, --column)."
        )
    return (["", *header], named + 1) if has_row_names else (header, named)


def _cannot_head(heading: str, second: Column) -> bool:
    """Whether the heading is that of a time or a counter, which the second column is not."""
    values = second.rough_numbers()
    return bool(_LEADING.search(heading)) and bool((values[1:] < values[:-1]).any())


def _unnamed_width(body: Grid, usual: int) -> int:
    """A last column of remarks is empty in most rows."""
    wider = body.take(body.filled > usual)
    remarks = len(wider) and is_letter(wider.cells(usual).letters()).all()
    return usual + 1 if remarks else usual


def _commented_header(preamble: str, delimiter: str, width: int) -> list[str]:
    """NumPy and gnuplot write the header as a comment."""
    last = preamble.rstrip().rpartition("\n")[2]
    cells = [cell.strip() for cell in last.lstrip("# ").split(delimiter.strip(" ") or None)]
    return cells if last.startswith("#") and len(cells) == width > 1 else [""] * width


def _single_line(text: bytes) -> bytes | None:
    text = text.strip()
    check_rows(max(text.count(mark) for mark in b",; \t") - 1)
    values, count = re.subn(
        rb"\s*[;\t]\s*" if re.search(rb"[;\t]", text) else rb",\s*|\s+", b"\n", text
    )
    return values if count > 1 and b"\n" not in text else None

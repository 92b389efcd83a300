"""Text to a table: finds the delimiter, the header and the rows that hold data."""

import io
import itertools
import re

import numpy as np

from unspike._core.errors import ReadError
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
from unspike.io._source import check_rows, quote
from unspike.io._table import Table

# The header is sought among so many rows, or cells in a wide table.
_SAMPLE_ROWS, _SAMPLE_CELLS, _FEWEST_ROWS = 400, 20_000, 20
_MAX_COLUMNS = 10_000
_LONGEST_LINE = 4096


def parse_table(text: bytes, delimiter: str | None, decimal: str | None, notes: list[str]) -> Table:
    """`text` is UTF-8 with LF line endings. Rows may still have more cells than it has columns."""
    check_rows(text.count(b"\n") - 1000)  # headers and titles do not count against the limit
    content = (line for line in io.BytesIO(text) if line.strip(b" \t\n,;\xc2\xa0"))
    first_lines = [
        line[:_LONGEST_LINE].decode(errors="ignore")
        for line in itertools.islice(
            content, 100 * _SAMPLE_ROWS if text[:1] == b"#" else _SAMPLE_ROWS
        )
    ]
    lines = [line for line in first_lines if not COMMENT.match(line)][:_SAMPLE_ROWS]
    if len(lines) < 2:  # every row may begin with #
        lines += [line for line in first_lines if re.match(r"#\w+[,;\t]", line)][:_SAMPLE_ROWS]
    if not lines:
        raise ReadError("the file holds no data")
    if delimiter is None and len(first_lines) == 1 and (values := _single_line(text)):
        notes.append("The values stand on one line; line numbers count values.")
        return parse_table(values, ";", decimal, notes)
    # NumPy writes the header as a comment, which still shows what parts the cells.
    comments = first_lines[: first_lines.index(lines[0])]
    heading = [line[2:] for line in comments[-1:] if re.fullmatch(r"# \w+(,\w+)+\n", line)]
    delimiter = delimiter or detect_delimiter(heading + lines, decimal)
    grid = Grid.of(text, delimiter)
    if grid.counts.max(initial=0) > _MAX_COLUMNS:
        raise ReadError(f"the file has more than the limit of {_MAX_COLUMNS:,} columns")
    grid = without_comments(grid, notes)
    if not grid.filled.any():
        raise ReadError("the file holds no data")
    grid = without_events(grid, notes)
    rows = grid.head(int(np.clip(_SAMPLE_CELLS // grid.counts.max(), _FEWEST_ROWS, _SAMPLE_ROWS)))
    first = first_data_row(rows, grid.lines)
    header, titles = split_header(rows[:first], delimiter == " ")
    body = grid.take(slice(first, None))
    above = text.split(b"\n", int(body.lines[0]) - 1)[:-1]
    width, named = max(body.usual_width(), 1), len(np.trim_zeros([*map(bool, header)], "b"))
    if header and _has_row_names(body, named, width, above[grid.lines[titles] - 1]):
        header, named = ["", *header], width
    if header and named <= 1 < width:
        header, titles = [], first
    if titles:
        notes.append(
            f"Skipped {titles} title line(s), from line {grid.lines[0]}: {quote(rows[0][0])}."
        )
    width = max(named, width) if header else _unnamed_width(body, width)
    header = (header + [""] * width)[:width]
    body = without_interruptions(body, rows[titles:first], width, notes)
    refuse_a_total(body)
    names = [name or f"column_{i + 1}" for i, name in enumerate(header)]
    preamble = b"\n".join(above).decode()
    headings = header if any(header) else _commented_header(preamble, delimiter, width)
    return Table(body, delimiter, decimal, names, headings, preamble)


def _has_row_names(body: Grid, named: int, width: int, header_line: bytes) -> bool:
    """R gives its column of row names no heading, not even an empty one."""
    if named != width - 1 or body.counts[0] != width:
        return False
    _, values = body.cells(0).numerals()
    counting = bool((np.diff(values) == 1).all())
    as_r_writes = header_line.startswith(b'"') and len(body.cells(0).categories()[0]) == len(body)
    return as_r_writes or (named > 1 and (counting or bool(np.isnan(values).all())))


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

"""Delimited text: finds the delimiter, the header and the first row of data."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from unspike._core.arrays import Floats
from unspike._core.errors import ReadError
from unspike.io._cells import MISSING, decimal_mark, is_number, parse_number
from unspike.io._delimiter import detect_delimiter
from unspike.io._header import Row, first_data_row, split_header
from unspike.io._source import check_rows, quote

_SAMPLE = 400
_MAX_COLUMNS = 10_000
_TOTALS = {"total", "totals", "sum", "mean", "average", "avg"}


@dataclass(frozen=True)
class Table:
    """Rows are parsed anew for each column, so memory stays near the size of the file."""

    text: bytes
    delimiter: str
    decimal: str | None
    first_line: int
    names: list[str]
    has_header: bool
    sample: list[Row]

    def rows(self) -> Iterator[Row]:
        """Each data row's line number, and one cell a column."""
        width = len(self.names)
        last: Row = 0, [""]
        for last in _rows(self.text, self.delimiter):
            line, cells = last
            if line < self.first_line:
                continue
            if len(cells) == 1 < width and not cells[0][:1].isdigit():
                raise ReadError(f"line {line}: {quote(cells[0])} is not a row of the table")
            if len(cells) > width and any(cells[width:]):
                raise ReadError(
                    f"line {line}: {len(cells)} cells in a table of {width} columns; check the "
                    "row, or name the delimiter (delimiter=, --delimiter)"
                )
            yield line, cells if len(cells) == width else (cells + [""] * width)[:width]
        line, (label, *_) = last
        if label.lower().rstrip(":") in _TOTALS and sum(r[0] == label for _, r in self.sample) < 2:
            raise ReadError(
                f"line {line}: {quote(label)} marks a summary, and no sample; delete it"
            )

    def cells(self, column: int) -> Iterator[tuple[int, str]]:
        return ((line, cells[column]) for line, cells in self.rows())

    def sampled(self, column: int) -> list[tuple[int, str]]:
        """The first cells of a column that are not missing."""
        present = ((line, row[column]) for line, row in self.sample if column < len(row))
        return [(line, cell) for line, cell in present if cell.lower() not in MISSING]

    def decimal_mark(self, column: int) -> str:
        return self.decimal or decimal_mark(self._deciding_cells(column))

    def counts_rows(self, column: int) -> bool:
        cells = [cell for _, cell in self.sampled(column)]
        return any(cells == [str(i + first) for i in range(len(cells))] for first in (0, 1))

    def numbers(self, column: int) -> Floats:
        decimal = self.decimal_mark(column)
        return np.fromiter(
            (parse_number(c, decimal, line) for line, c in self.cells(column)), float
        )

    def _deciding_cells(self, column: int) -> list[tuple[int, str]]:
        cells = self.sampled(column)
        if any("." in cell or "," in cell for _, cell in cells):
            return cells
        marked = ((line, cell) for line, cell in self.cells(column) if "." in cell or "," in cell)
        return cells + list(itertools.islice(marked, _SAMPLE))

    def line(self, row: int) -> int:
        """The line number of a data row."""
        return next(itertools.islice(self.rows(), row, None))[0]

    @cached_property
    def numeric_columns(self) -> list[int]:
        samples = map(self.sampled, range(len(self.names)))
        return [i for i, s in enumerate(samples) if 2 * sum(is_number(c) for _, c in s) > len(s)]

    def find(self, column: str | int) -> int:
        """A column by its name, in any letter case, or by its number from 1."""
        wanted = str(column).strip()
        for fold in (str, str.casefold):
            matches = [i for i, name in enumerate(self.names) if fold(name) == fold(wanted)]
            if len(matches) > 1:
                raise ReadError(f"several columns are called {quote(wanted)}; give its number")
            if matches:
                return matches[0]
        if wanted.isdecimal() and len(wanted) < 9 and 1 <= int(wanted) <= len(self.names):
            return int(wanted) - 1
        raise ReadError(f"there is no column {quote(wanted)}; the file has {self.listing()}")

    def listing(self, columns: list[int] | None = None) -> str:
        names = self.names if columns is None else [self.names[i] for i in columns]
        return ", ".join(map(quote, names[:12])) + ", ..." * (len(names) > 12)


def _rows(text: bytes, delimiter: str) -> Iterator[Row]:
    """Every row that is neither blank nor a comment."""
    lines: Iterator[str] = io.TextIOWrapper(io.BytesIO(text), encoding="utf-8", newline="")
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    lines = ("\n" if _is_comment(line) else line for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if reader.line_num > line and row[-1].endswith("\n") and text.count(b'"') % 2:
                raise ReadError(f"line {line}: a quotation mark is never closed")
            cells = [cell.strip() for cell in row]
            if any(cells):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise ReadError(f"line {line}: {error}") from None


def _is_comment(line: str) -> bool:
    # A spreadsheet's #N/A or #DIV/0! is a value, and "#,rr" is a header.
    return line[:1] == "#" and not re.match(r"#(N/A|[A-Z/0]+[!?]|[,;\t]\w)", line)


def parse_table(text: bytes, delimiter: str | None, decimal: str | None, notes: list[str]) -> Table:
    """`text` is UTF-8 with LF line endings."""
    check_rows(text.count(b"\n") - 1000)  # headers and titles do not count against the limit
    stream = io.TextIOWrapper(io.BytesIO(text), encoding="utf-8", newline="")
    content = (line for line in stream if line.strip(" \t\n,;\u00a0") and not _is_comment(line))
    lines = [line[:4096] for line in itertools.islice(content, _SAMPLE)]
    if not lines:
        raise ReadError("the file holds no data")
    if delimiter is None and len(lines) == 1 and (values := _single_line(text)):
        notes.append("The values stand on one line; line numbers count values.")
        return parse_table(values, ";", decimal, notes)
    delimiter = delimiter or detect_delimiter(lines, decimal)
    rows = list(itertools.islice(_rows(text, delimiter), _SAMPLE))
    if not rows:
        raise ReadError("the file holds no data")
    if max(len(cells) for _, cells in rows) > _MAX_COLUMNS:
        raise ReadError(f"the file has more than the limit of {_MAX_COLUMNS:,} columns")
    first = first_data_row(rows)
    header, titles = split_header(rows[:first])
    if titles:
        notes.append(
            f"Skipped {len(titles)} title line(s), from line {titles[0][0]}: "
            f"{quote(titles[0][1][0])}."
        )
    filled = Counter(max(i for i, c in enumerate(cells) if c) + 1 for _, cells in rows[first:])
    named = max((i + 1 for i, name in enumerate(header) if name), default=0)
    width = max(named, filled.most_common(1)[0][0])
    if header and named < width and named <= 1 < width:
        notes.append(f"Skipped line {rows[first - 1][0]}, a title: {quote(header[0])}.")
        header = []
    names = [name or f"column_{i + 1}" for i, name in enumerate((header + [""] * width)[:width])]
    return Table(text, delimiter, decimal, rows[first][0], names, bool(header), rows[first:])


def _single_line(text: bytes) -> bytes | None:
    text = text.strip()
    check_rows(max(text.count(mark) for mark in b",; \t") - 1)
    values, count = re.subn(
        rb"\s*[;\t]\s*" if re.search(rb"[;\t]", text) else rb",\s*|\s+", b"\n", text
    )
    return values if count > 1 and b"\n" not in text else None

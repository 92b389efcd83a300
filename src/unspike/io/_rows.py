"""Tells the rows that hold no sample: comments, events, repeated headers and totals."""

import re

import numpy as np

from unspike._core.arrays import Flags
from unspike._core.errors import ReadError
from unspike._kernels.text.numerals import MISSING, TEXT
from unspike.io._cells import Bytes
from unspike.io._column import Column
from unspike.io._grid import Grid
from unspike.io._source import quote

# A spreadsheet's #N/A or #DIV/0! is a value, and "#,rr" is a header.
COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?]|[,;\t]\w)")
_TOTALS = {"total", "totals", "sum", "mean", "average", "avg"}


def is_digit(letters: Bytes) -> Flags:
    return letters - np.uint8(ord("0")) < 10  # a lower byte wraps to a high one


def is_letter(letters: Bytes) -> Flags:
    lower_case = letters | 0x20
    return (lower_case - np.uint8(ord("a")) < 26) | (letters > 127)


def _skipping(grid: Grid, rows: Flags, what: str, notes: list[str]) -> Grid:
    if not rows.any():
        return grid
    notes.append(f"Skipped {rows.sum():,} {what}, the first at line {grid.lines[rows.argmax()]}.")
    return grid.take(~rows)


def without_comments(grid: Grid, notes: list[str]) -> Grid:
    """A row that begins with # is data if it is laid out as data, and its first column is text."""
    if not (grid.initials == ord("#")).any():
        return grid
    cells = grid.cells(0)
    hashed = cells.letters() == ord("#")
    texts, which = cells.take(hashed).categories(len("#VALUE!") + 1)
    comments = hashed.copy()
    opens_a_comment = np.array([text != "#" and bool(COMMENT.match(text)) for text in texts])
    comments[hashed] = opens_a_comment[which]
    comments |= hashed & (cells.stops - cells.starts == 1) & (grid.filled == 1)  # a lone #
    plain = grid.take(~comments) if np.sum(~comments) > 1 else grid
    width = plain.usual_width()
    numeric = [i for i in range(1, width) if Column(plain.cells(i), plain.lines).kind == "number"]
    # The comments that are laid out as data have numbers where the other rows do.
    alike = comments & (grid.filled > max(numeric, default=grid.counts.max()))
    for i in numeric:
        alike[alike] = grid.take(alike).cells(i).numerals()[0] != TEXT
    alike &= grid.filled <= grid.counts[~comments].max(initial=width)
    if Column(plain.cells(0), plain.lines).kind == "text":
        return grid.take(~comments | alike)
    kept = ~comments | (alike & (np.cumsum(~comments) > 0))
    return _skipping(grid.take(kept), alike[kept], "row(s) that begin with #", notes)


def without_events(grid: Grid, notes: list[str]) -> Grid:
    """An event has a time, and then words where the others have numbers."""
    width = grid.usual_width()
    if width < 2:
        return grid
    second = grid.cells(1)
    initials = second.letters()
    if (bracketed := initials == ord("[")).any():
        bracketed &= is_letter(second.letters(1))
    short = (grid.counts < width) | (grid.filled < width - 1)
    events = is_digit(grid.initials) & (bracketed | (short & is_letter(initials)))
    if not events.any():
        return grid
    forms = second.numerals()[0]
    numeric = 2 * np.sum((forms != TEXT) & (forms != MISSING)) > len(grid)
    return _skipping(grid, events & (forms == TEXT) & numeric, "row(s) of events", notes)


def without_interruptions(
    body: Grid, header: list[list[str]], width: int, notes: list[str]
) -> Grid:
    """Leaves out a header that comes again, and remarks between rows whose times run on."""
    for cells in header:
        initials = body.initials if cells[0] else body.cells(0).letters()
        again = initials == (cells[0].encode() or b"\0")[0]
        for i, cell in enumerate(cells):
            if again.any():
                texts, which = body.take(again).cells(i).categories(len(cell.encode()) + 1)
                again[again] = np.array([text == cell for text in texts])[which]
        if not again.all():
            body = _skipping(body, again, "repeat(s) of the header", notes)
    lone = (body.counts == 1) & (width > 1)
    if lone.any() and (lone := lone & ~is_digit(body.initials)).any():
        column = Column(body.cells(0), body.lines)
        rising = column.kind == "number" and (np.diff(column.rough_numbers()[~lone]) > 0).all()
        if not rising and column.kind != "time":
            row = lone.argmax()
            raise ReadError(
                f"line {body.lines[row]}: {quote(column.cells[row])} is not a row of the table; "
                'delete it, or begin it with "# "'
            )
        body = _skipping(body, lone, "remark(s)", notes)
    return body


def refuse_a_total(body: Grid) -> None:
    label = body.take(slice(-1, None)).cells(0)[0]
    if label.lower().rstrip(":") in _TOTALS:
        which = body.cells(0).categories()[1]
        if np.sum(which == which[-1]) == 1:
            raise ReadError(
                f"line {body.lines[-1]}: {quote(label)} marks a summary, and no sample; delete it"
            )

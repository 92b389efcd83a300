"""A column's type, settled once from all of its cells."""

from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from unspike._core.arrays import Flags, Floats
from unspike._core.errors import ReadError
from unspike._kernels.text.numerals import (
    COMMA,
    DOUBTFUL_COMMA,
    DOUBTFUL_POINT,
    MISSING,
    POINT,
    TEXT,
    WHOLE,
)
from unspike.io._cells import Cells
from unspike.io._dates import Times, read_times
from unspike.io._source import quote


class Column:
    def __init__(self, cells: Cells, lines: NDArray[np.int32]) -> None:
        self.cells = cells
        self.lines = lines
        self.forms, self._values = cells.numerals()
        self._counts = np.bincount(self.forms, minlength=TEXT + 1)
        self._present = len(cells) - self._counts[MISSING]

    @cached_property
    def kind(self) -> Literal["empty", "number", "time", "text"]:
        """What most of the cells that are not missing hold."""
        if not self._present:
            return "empty"
        if 2 * self._counts[TEXT] < self._present:
            return "number"
        timely = self._times is not None and 2 * self._times.known.sum() > self._present
        return "time" if timely else "text"

    @property
    def missing(self) -> Flags:
        return self.forms == MISSING

    @property
    def is_whole(self) -> bool:
        return bool(np.all(self._values == np.rint(self._values), where=~np.isnan(self._values)))

    @cached_property
    def _times(self) -> Times | None:
        return read_times(self.cells)

    def times(self) -> Times:
        assert self._times is not None
        self._refuse(~self._times.known & ~self.missing, "a date or a time")
        return self._times

    def rough_times(self) -> Times:
        """With any other cell as a missing one."""
        assert self._times is not None
        return self._times

    def counts_rows(self) -> bool:
        values = self._values
        return values[0] in (0, 1) and bool((values[1:] == values[:-1] + 1).all())

    def rough_numbers(self) -> Floats:
        """For choosing a column: a mark in doubt begins decimals, and other cells are NaN."""
        return self._values

    @cached_property
    def shown_mark(self) -> str | None:
        """The decimal mark, if any cell leaves no doubt of it."""
        counts = self._counts
        if counts[POINT] or counts[COMMA]:
            return "." if counts[POINT] >= counts[COMMA] else ","
        if counts[DOUBTFUL_POINT] and counts[DOUBTFUL_COMMA]:
            return None
        if not counts[DOUBTFUL_POINT] and not counts[DOUBTFUL_COMMA]:
            return None
        # Where 1234 has no mark, that of 1,234 does not group thousands.
        if (np.abs(self._values[self.forms == WHOLE]) >= 1000).any():
            return "." if counts[DOUBTFUL_POINT] else ","
        return None

    def likely_mark(self, commas_are_decimal: bool) -> str | None:
        """The mark of a column that does not show it; None if either could be right."""
        points = self._counts[DOUBTFUL_POINT]
        commas = self._counts[DOUBTFUL_COMMA]
        if not points and not commas:
            return "."
        sizes = np.abs(self._values)
        # Beside 975, is 1.114 a thousand or one?
        hundreds = (sizes[self.forms == WHOLE] >= 100).any()
        if (points and commas) or (hundreds and (sizes[self.forms > WHOLE] < 100).any()):
            return None
        if points:
            return "."
        return "," if commas_are_decimal else None

    def doubt(self) -> ReadError:
        row = np.isin(self.forms, (DOUBTFUL_POINT, DOUBTFUL_COMMA)).argmax()
        return ReadError(
            f"line {self.lines[row]}: in {quote(self.cells[row])}, the mark could group thousands "
            "or begin decimals; say which mark begins decimals (decimal=, --decimal)"
        )

    def numbers(self, mark: str) -> Floats:
        """NaN where a value is missing."""
        foreign, grouped = (COMMA, DOUBTFUL_COMMA) if mark == "." else (POINT, DOUBTFUL_POINT)
        if self._counts[TEXT] or self._counts[foreign]:
            self._refuse((self.forms == TEXT) | (self.forms == foreign), "a number")
        return self._as_thousands(grouped) if self._counts[grouped] else self._values

    def _as_thousands(self, form: int) -> Floats:
        values = self._values.copy()
        rows = self.forms == form
        values[rows] = np.rint(1000 * values[rows])
        return values

    def with_points(self) -> Cells:
        """The cells of a column that has decimal commas, with those made points."""
        values = self._as_thousands(DOUBTFUL_POINT)
        rows = np.flatnonzero(np.isin(self.forms, (COMMA, DOUBTFUL_COMMA, DOUBTFUL_POINT)))
        return self.cells.replaced(rows, Cells.of_numbers(values[rows]))

    def _refuse(self, wrong: Flags, wanted: str) -> None:
        if wrong.any():
            row = wrong.argmax()
            fault = f"is not {wanted}; correct it, or leave the cell empty"
            if self.cells[row].startswith("="):
                fault = (
                    "is a formula with no saved value; open the file in a spreadsheet and save it"
                )
            raise ReadError(f"line {self.lines[row]}: {quote(self.cells[row])} {fault}")


def numbers_in(cells: Cells, lines: NDArray[np.int32], mark: str | None) -> Floats:
    """For a list that is no table's column."""
    column = Column(cells, lines)
    mark = mark or column.shown_mark or column.likely_mark(commas_are_decimal=True)
    if mark is None:
        raise column.doubt()
    return column.numbers(mark)

"""A table: named columns over the rows that hold data."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from numpy.typing import NDArray

from unspike._core.arrays import Floats
from unspike._core.errors import ReadError
from unspike.io._cells import Cells
from unspike.io._column import Column
from unspike.io._dates import Times, dates_in_numbers
from unspike.io._grid import Grid
from unspike.io._source import listing, quote
from unspike.io._write import csv_bytes


@dataclass(frozen=True)
class Table:
    """Every column has one of the `names`. The `headings` are what the file says of each, if
    anything, and the `preamble` is its titles and comments."""

    grid: Grid
    delimiter: str
    decimal: str | None
    names: list[str]
    headings: list[str]
    preamble: str
    _columns: dict[int, Column] = field(default_factory=dict, init=False)

    @classmethod
    def of_cells(cls, headings: list[str], columns: list[Cells], preamble: str = "") -> "Table":
        grid = Grid.of(csv_bytes((), columns), ",")
        return cls(grid, ",", ".", [], [], preamble).headed(headings)

    def headed(self, headings: list[str]) -> "Table":
        names = [heading or f"column_{i}" for i, heading in enumerate(headings, 1)]
        return replace(self, names=names, headings=headings)

    def __len__(self) -> int:
        return len(self.grid)

    def __getitem__(self, column: int) -> Column:
        if column not in self._columns:
            self._columns[column] = Column(self.grid.cells(column), self.grid.lines)
        return self._columns[column]

    def take(self, rows: NDArray[Any] | slice) -> "Table":
        return replace(self, grid=self.grid.take(rows))

    def line(self, row: Any = 0) -> int:
        return int(self.grid.lines[row])

    def of_kind(self, kind: str) -> list[int]:
        return [i for i in range(len(self.names)) if self[i].kind == kind]

    def refuse_surplus(self) -> None:
        """Refuse a row with more cells than the table has columns."""
        if (surplus := self.grid.filled > len(self.names)).any():
            row = surplus.argmax()
            raise ReadError(
                f"line {self.line(row)}: {self.grid.counts[row]} cells in a table of "
                f"{len(self.names)} columns; check the row, or name the delimiter (delimiter=, "
                "--delimiter)"
            )

    @cached_property
    def _common_mark(self) -> str | None:
        marks = {self[i].shown_mark for i in self.of_kind("number")} - {None}
        return marks.pop() if len(marks) == 1 else None

    def decimal_mark(self, column: int, commas_are_decimal: bool = False) -> str | None:
        """The user's, the column's own, that of the other columns, or the likely one; or None.

        Semicolons stand between cells where the comma begins decimals and the point groups digits.
        """
        continental = self.delimiter == ";" and len(self.names) > 1
        own = self.decimal or self[column].shown_mark
        likely = self[column].likely_mark(continental or commas_are_decimal)
        if own or likely != ".":
            return own or self._common_mark or likely
        # Files mix 12,5 with 1.250 from two programs, so points are never overruled, only doubted.
        doubted = continental and not commas_are_decimal and not self[column].is_whole
        return None if doubted and self._common_mark != "." else "."

    def numbers(self, column: int, commas_are_decimal: bool = False) -> Floats:
        if (mark := self.decimal_mark(column, commas_are_decimal)) is None:
            raise self[column].doubt()
        return self[column].numbers(mark)

    def plain_cells(self, column: int) -> Cells:
        """The cells for a file with decimal points. Any that are in doubt stay as they are."""
        own = self[column]
        mark = own.kind == "number" and (own.shown_mark or self.decimal_mark(column))
        return own.with_points() if mark == "," else own.cells

    def times(self, column: int, strict: bool = True) -> Times:
        """Times of day take their dates from another column, if there is one."""
        times = self[column].times() if strict else self[column].rough_times()
        return times if times.dated or self.dates is None else times.on(self.dates[1])

    @cached_property
    def dates(self) -> tuple[int, Times] | None:
        """The first column with dates alone. A spreadsheet gives each the time 0:00."""
        for column, heading in enumerate(self.headings):
            times = self[column].rough_times() if self[column].kind == "time" else None
            if self[column].kind == "number" and heading.casefold() in ("date", "datum", "day"):
                times = dates_in_numbers(self[column].rough_numbers(), serials=True)
            if times and times.dated and not (times.of_day > 0).any():
                return column, times
        return None

    def find(self, column: str | int) -> int:
        """A column by its name, in any letter case and with or without its unit, or its number."""
        wanted = str(column).strip()
        bare = [name.rpartition(" ")[0] for name in self.names]
        for names, key in (
            (self.names, wanted),
            ([name.casefold() for name in self.names], wanted.casefold()),
            ([name.casefold() for name in self.headings], wanted.casefold()),
            ([name.casefold() for name in bare], wanted.casefold()),
        ):
            if wanted and names.count(key) > 1:
                raise ReadError(f"several columns are called {quote(wanted)}; give its number")
            if wanted and key in names:
                return names.index(key)
        if wanted.isdecimal() and len(wanted) < 9 and 1 <= int(wanted) <= len(self.names):
            return int(wanted) - 1
        raise ReadError(f"there is no column {quote(wanted)}; the file has {self.listing()}")

    def listing(self, columns: list[int] | None = None) -> str:
        return listing(self.names if columns is None else [self.names[i] for i in columns])

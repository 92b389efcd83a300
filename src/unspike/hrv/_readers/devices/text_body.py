"""The rows of samples under a header that a device's own module has read."""

from unspike._core.errors import ReadError
from unspike.io._grid import Grid
from unspike.io._source import check_rows
from unspike.io._table import Table


def body_table(
    text: bytes, start: int, delimiter: str, headings: list[str], decimal: str | None = None
) -> Table:
    """The rows from byte `start` on. Any columns too many for the `headings` come first."""
    check_rows(text.count(b"\n", start) - 1)
    grid = Grid.of(b"\n" * text.count(b"\n", 0, start) + text[start:], delimiter)
    if not len(grid):
        raise ReadError("the file has a header, but no samples; copy or export the file again")
    if (spare := max(grid.usual_width(), int(grid.filled[0])) - len(headings)) < 0:
        raise ReadError(
            f"line {grid.lines[0]}: the rows have fewer cells than the {len(headings)} channels "
            "that the header lists; copy or export the file again"
        )
    return Table(grid, delimiter, decimal, [], [], "").headed([""] * spare + headings)


def checked_rate(rate: float) -> float:
    if not 0 < rate < 1e9:
        raise ReadError(f"the file states a sampling rate of {rate:g} Hz; copy or export it again")
    return float(rate)

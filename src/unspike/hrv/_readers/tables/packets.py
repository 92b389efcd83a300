"""A strap sends a packet a second, so a logger's cell may hold no interval, or several."""

import numpy as np

from unspike._core.arrays import Floats, Indices, runs, spans
from unspike._kernels.text.numerals import MISSING, TEXT, WHOLE
from unspike.io._cells import Cells
from unspike.io._table import Table

_SEPARATORS = np.frombuffer(b' ,;|:\t[]()"', np.uint8)
# 865,854 is two intervals if the second is like the first. Decimals would be anything.
_ALIKE = 0.3
_SHARE_ALIKE = 0.8
_FEWEST_PAIRS = 8


def several_in_a_cell(table: Table, column: int) -> tuple[Floats, Indices] | None:
    """The intervals and the row of each; or None if no cell is a list of them."""
    is_last = column == len(table.names) - 1
    # A list with no quotation marks spills into further cells.
    spills = is_last and bool((table.grid.filled > len(table.names)).any())
    forms = table[column].forms
    has_text = bool((forms == TEXT).any())
    if not spills:
        are_whole = np.all((forms == WHOLE) | (forms == MISSING)) and not _spaced(table, column)
        are_decimals = table[column].shown_mark == "." and not has_text
        if are_whole or are_decimals:
            return None
    cells = table.grid.cells(column, with_the_rest=is_last)
    rows = np.flatnonzero((forms != MISSING) | (cells.stops > table[column].cells.stops))
    pieces, owners = _pieces(cells.take(rows))
    kinds, values = pieces.numerals()
    second = np.flatnonzero(owners[1:] == owners[:-1]) + 1
    if (kinds == TEXT).any() or not len(values):
        return None
    if spills or not has_text:  # each cell could be one number too
        if table.decimal == "," or not len(second):
            return None
        with np.errstate(all="ignore"):
            alike = np.mean(np.abs(values[second] / values[second - 1] - 1) < _ALIKE)
        if alike < _SHARE_ALIKE or (len(second) < _FEWEST_PAIRS and 2 * len(second) > len(rows)):
            return None
    elif not len(second) and not (cells.letters() == ord("[")).any():
        return None
    return values, rows[owners]


def _spaced(table: Table, column: int) -> bool:
    """865 854 reads as one whole number, with its thousands apart."""
    return bool((table[column].rough_numbers() > 1e5).any())


def _pieces(cells: Cells) -> tuple[Cells, Indices]:
    inside = spans(len(cells.data), cells.starts, cells.stops) & ~np.isin(cells.data, _SEPARATORS)
    pieces = Cells(cells.data, *map(np.ascontiguousarray, runs(inside)))
    return pieces, np.searchsorted(cells.starts, pieces.starts, "right") - 1

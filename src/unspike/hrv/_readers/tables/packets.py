"""Rows that are packets: each holds several intervals or samples, in one cell or in several."""

from dataclasses import replace

import numpy as np

from unspike._core.arrays import Floats, Indices, runs, spans
from unspike._kernels.text.numerals import MISSING, TEXT, WHOLE
from unspike.hrv._readers.timestamps import rises
from unspike.io._cells import Cells
from unspike.io._grid import Grid
from unspike.io._table import Table
from unspike.io._write import csv_bytes

_SEPARATORS = np.frombuffer(b' ,;|:\t[]()"', np.uint8)
# 865,854 is two intervals if the second is like the first. Decimals would be anything.
_ALIKE = 0.3
_SHARE_ALIKE = 0.8
_FEWEST_PAIRS = 8
_SMALLEST_PACKET = 8  # samples; no strap sends so many intervals at once


def further_columns(table: Table, column: int) -> list[int]:
    """Those after a column of intervals that hold a packet's second interval, its third, and so on.

    They are empty or zero in some rows, and otherwise alike but not equal to the one before.
    """
    further = []
    before = table[column].rough_numbers()
    is_quoted_list = column == len(table.names) - 1 and table.headings[column]
    for other in range(column + 1, 0 if is_quoted_list else int(table.grid.filled.max())):
        values = table[other].rough_numbers()
        present = values > 0
        if present.any():
            with np.errstate(all="ignore"):
                ratios = values[present] / before[present]
            is_alike = np.mean((abs(ratios - 1) < _ALIKE) & (ratios != 1)) > _SHARE_ALIKE / 2
            is_sparse = len(runs(present)[0]) > 1 or present.sum() == 1
            if not (is_alike and is_sparse and (before[present] > 0).all()):
                break
        elif table[other].kind not in ("number", "empty"):
            break
        further.append(other)
        before = values
    return further if further and (table[further[0]].rough_numbers() > 0).any() else []


def in_columns(table: Table, columns: list[int]) -> tuple[Floats, Indices]:
    """The intervals, and the row of each."""
    values = np.column_stack([table.numbers(column, commas_are_decimal=True) for column in columns])
    is_given = np.nan_to_num(values) != 0
    return values[is_given], np.nonzero(is_given)[0]


def with_a_row_a_sample(table: Table) -> Table:
    """If each row has timestamps and then a run of a signal's samples, a table of those samples."""
    first = next((i for i in range(len(table.names)) if not _is_time(table, i)), 0)
    if not first or len(table) < 3:
        return table
    last = len(table.names) - 1
    if first == last and table[last].kind == "text":
        cells, owners = _pieces(table[last].cells)
    elif last - first + 1 >= _SMALLEST_PACKET and not any(table.headings[first + 1 :]):
        cells, owners = _pieces(table.grid.cells(first, with_the_rest=True))
    else:
        return table
    forms, values = cells.numerals()
    if len(values) < _SMALLEST_PACKET * len(table) or (forms == TEXT).any():
        return table
    # Samples run on from the end of one row to the next. Separate channels do not.
    steps = abs(np.diff(values.clip(-1e100, 1e100)))
    is_joint = np.diff(owners) > 0
    width = len(values) // len(table)
    down = abs(values[width:] - values[:-width])
    if not steps[is_joint].mean() < 2 * steps.mean() < 2 * down.mean():
        return table
    text = csv_bytes((), [*(table[i].cells.take(owners) for i in range(first)), cells])
    names = table.names[: first + 1]
    headings = table.headings[: first + 1]
    return replace(table, grid=Grid.of(text, ","), delimiter=",", names=names, headings=headings)


def _is_time(table: Table, column: int) -> bool:
    own = table[column]
    return own.kind == "time" or (own.kind == "number" and rises(own.rough_numbers()))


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

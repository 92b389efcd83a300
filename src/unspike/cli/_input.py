"""Loads the column that a command works on, with the table around it."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from unspike._core.arrays import Floats
from unspike._core.checks import unused
from unspike._core.errors import ReadError
from unspike.io._open import open_source
from unspike.io._table import Table

_AXIS = re.compile(
    r"|t|n|i|id|#|no\.?|unnamed: 0|index|sample|year|month|day|.*(time|date|stamp).*", re.I
)
_COMMA_NUMBER = re.compile(r"[+-]?\d+,\d+(e[+-]?\d+)?", re.I)


@dataclass(frozen=True)
class Column:
    name: str
    values: Floats
    header: list[str]
    rows: Callable[[], Iterable[list[Any]]]
    notes: list[str]


def load_column(path: Path, name: str | None, options: dict[str, Any]) -> Column:
    from unspike.hrv._formats.read import device_recording

    source = open_source(path, **options)
    recording = device_recording(source)
    if recording is not None:
        unused(f"to a {recording.format} file", column=None if name == "rr_ms" else name)
        both = np.c_[recording.times.round(6), recording.intervals]
        return Column(
            "rr_ms",
            recording.intervals,
            ["time_s", "rr_ms"],
            lambda: map(np.ndarray.tolist, both),
            source.notes,
        )
    table = source.table()
    at = _only_series(table) if name is None else table.find(name)
    return Column(
        table.names[at], table.numbers(at), table.names, lambda: _rows(table, at), source.notes
    )


def _only_series(table: Table) -> int:
    """The one column of numbers, apart from those that only count or tell the time."""
    numeric = table.numeric_columns
    if len(numeric) > 1:
        series = [
            i
            for i in numeric
            if not (_AXIS.fullmatch(table.names[i]) or (i == 0 and table.counts_rows(i)))
        ]
        numeric = series or numeric
    if len(numeric) != 1:
        which = (
            f"any of {table.listing(numeric)} could be the series"
            if numeric
            else "no column holds numbers"
        )
        raise ReadError(f"line {table.first_line}: {which}; name one with --column")
    return numeric[0]


def _rows(table: Table, chosen: int) -> Iterator[list[Any]]:
    """The output has decimal points, so other columns of numbers get them too."""
    commas = [i for i in table.numeric_columns if table.delimiter != "," or i == chosen]
    commas = [i for i in commas if _has_decimal_commas(table, i)]
    for _, cells in table.rows():
        for i in commas:
            if _COMMA_NUMBER.fullmatch(cells[i]):
                cells[i] = cells[i].replace(",", ".")
        yield cells


def _has_decimal_commas(table: Table, column: int) -> bool:
    try:
        return table.decimal_mark(column) == ","
    except ReadError:
        return False  # ambiguous, so it is copied as it stands

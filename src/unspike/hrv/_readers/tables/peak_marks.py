"""A sampled signal with a column that is 1 at each beat, and otherwise 0."""

import numpy as np

from unspike._core.arrays import Indices, median
from unspike._core.errors import ReadError
from unspike.hrv._readers.contents import Beats
from unspike.hrv._readers.headings import Heading, stated_rate
from unspike.hrv._readers.request import Request
from unspike.hrv._readers.tables.beat_times import from_beat_times
from unspike.hrv._readers.tables.time_columns import time_columns
from unspike.io._source import quote
from unspike.io._table import Table

_FEWEST_MARKS = 3
_FEWEST_ROWS_A_BEAT = 8  # even 10 Hz gives that many
# Marks that no heading explains must come as beats do: mostly near their usual spacing.
_FEWEST_UNNAMED = 10
_NEAR = 0.3
_SHARE_NEAR = 0.7


def marked_rows(table: Table, column: int) -> Indices | None:
    """Where each mark begins; None unless the column holds marks, and those are far apart."""
    if table[column].kind == "number":
        values = np.nan_to_num(table[column].rough_numbers())
        if not ((values == 0) | (values == 1)).all():
            return None
        marked = values == 1
    elif table[column].cells[0].lower() in ("true", "false"):
        marked = table[column].cells.letters() | 32 == ord("t")
    else:
        return None
    rows = np.flatnonzero(marked & np.r_[True, ~marked[:-1]])
    apart = len(rows) >= _FEWEST_MARKS and median(np.diff(rows)) >= _FEWEST_ROWS_A_BEAT
    return rows if apart and marked.mean() < 0.5 else None


def mark_column(table: Table, headings: list[Heading]) -> int | None:
    found = {i: rows for i in range(len(headings)) if (rows := marked_rows(table, i)) is not None}
    # NeuroKit2 marks the P, Q, S and T waves too.
    named = [i for i in found if headings[i].names_beat_marks]
    columns = named or [i for i, rows in found.items() if _come_as_beats(rows)]
    if len(columns) > 1:
        raise ReadError(
            f"line {table.line()}: any of {table.listing(columns)} could mark the beats; name one "
            "(column=, --column)"
        )
    return columns[0] if columns else None


def _come_as_beats(rows: Indices) -> bool:
    spacings = np.diff(rows)
    near = abs(spacings / median(spacings) - 1) < _NEAR
    return len(rows) >= _FEWEST_UNNAMED and near.mean() > _SHARE_NEAR and np.ptp(spacings) > 0


def from_marks(
    table: Table,
    headings: list[Heading],
    column: int,
    clock: int | None,
    request: Request,
    notes: list[str],
) -> Beats:
    rows = marked_rows(table, column)
    name = quote(table.names[column])
    assert rows is not None
    table.refuse_surplus()
    notes.append(f"Column {name} was read as marks at the beats.")
    clocks = [i for i in time_columns(table, headings) if not table[i].counts_rows()]
    clocks = [i for i in clocks if marked_rows(table, i) is None] if clock is None else [clock]
    sensor = "optical" if headings[column].names_a_pulse else "ecg"
    if clocks and not request.rate:
        return from_beat_times(table.take(rows), headings, clocks[0], request, notes, sensor)
    if not (rate := request.rate or stated_rate(table.preamble)):
        raise ReadError(
            f"line {table.line()}: column {name} marks beats among the samples of a signal, and "
            "no column tells the time; give the sampling rate (rate=, --rate)"
        )
    return Beats(
        "beat_times",
        np.round(np.diff(rows) * 1000 / rate, 6),
        "ms",
        lambda beat: f"line {table.line(rows[beat + 1])}",
        sensor=sensor,
    )

"""Finds the intervals, or the beat times, among a table's columns."""

from typing import Literal

import numpy as np

from unspike._core.errors import ReadError
from unspike.hrv._readers.headings import Heading, mentions_beats
from unspike.hrv._readers.request import Request
from unspike.hrv._readers.tables.packets import further_columns
from unspike.hrv._readers.tables.peak_marks import mark_column, marked_rows
from unspike.hrv._readers.tables.summaries import refuse_a_summary
from unspike.hrv._readers.tables.time_columns import time_columns
from unspike.hrv._readers.timestamps import accumulates
from unspike.hrv._recording import infer_unit, small_unit
from unspike.io._source import quote
from unspike.io._table import Table


def beat_column(
    table: Table, headings: list[Heading], request: Request
) -> tuple[Literal["intervals", "beat times", "peak marks"], int]:
    """What a table of beats lists, and in which column."""
    clock = None if request.time_column is None else table.find(request.time_column)
    column = None if request.column is None else table.find(request.column)
    if column is None and not any(heading.names_intervals for heading in headings):
        column = mark_column(table, headings)
    if column is not None and marked_rows(table, column) is not None:
        return "peak marks", column
    if column is None:
        column = _interval_column(table, headings, clock, request)
    if column is None:
        return "beat times", _beat_time_column(table, headings) if clock is None else clock
    if headings[column].names_heart_rate:
        raise _rate_error(table, column)
    rising = clock is None and accumulates(table[column].rough_numbers())
    return "beat times" if rising or table[column].kind == "time" else "intervals", column


def _rate_error(table: Table, column: int) -> ReadError:
    return ReadError(
        f"line {table.line()}: column {quote(table.names[column])} holds heart rate in bpm, "
        "not RR intervals; export beat-to-beat data"
    )


def _interval_column(
    table: Table, headings: list[Heading], clock: int | None, request: Request
) -> int | None:
    """None if the table has only beat times."""
    numeric = [i for i in table.of_kind("number") if i != clock]
    titled = [i for i, heading in enumerate(headings) if heading.names_intervals and i != clock]
    # One that is named so but holds no numbers is still chosen, for the error that it gives.
    found = [i for i in titled if i in numeric] or titled
    if not found and clock is None:
        rates = [i for i in numeric if headings[i].names_heart_rate]
        found = [i for i in numeric if i not in rates and not headings[i].names_times]
        if rates and not found:
            raise _rate_error(table, rates[0])
        if len(headings) > 1:
            found = _besides_beat_times(table, headings, found, request)
    elif not found and len(headings) == 2 and not any(table.headings):
        found = numeric
    if len(found) > 1:
        found = [i for i in found if could_be_intervals(table, i, request)] or found
        further = further_columns(table, found[0])
        found = [i for i in found if i not in further]
    if len(found) > 1:
        found = [i for i in found if not headings[i].names_a_figure] or found
    if len(found) > 1:
        if not request.every_row and not titled:
            refuse_a_summary(table, headings, None, None)
        raise ReadError(
            f"line {table.line()}: any of {table.listing(found)} could hold the intervals; "
            "name one (column=, --column)"
        )
    return found[0] if found else None


def _besides_beat_times(
    table: Table, headings: list[Heading], columns: list[int], request: Request
) -> list[int]:
    """A list of beats may give each one's amplitude or code beside its time."""
    columns = [i for i in columns if not accumulates(table[i].rough_numbers())]
    times = time_columns(table, headings)
    if request.unit or not times:
        return columns
    if any(mentions_beats(headings[i].text) for i in times):
        columns = [i for i in columns if could_be_intervals(table, i, request)]
    return [i for i in columns if not headings[i].names_waveform and not _is_code(table, i)]


def _is_code(table: Table, column: int) -> bool:
    return table[column].is_whole and not (np.abs(table[column].rough_numbers()) >= 10).any()


def could_be_intervals(table: Table, column: int, request: Request) -> bool:
    values = table[column].rough_numbers()
    values = values[values > 0]
    varied = len(values) > 0 and not _is_code(table, column)
    return varied and any(unit(values, request.limits) for unit in (infer_unit, small_unit))


def _beat_time_column(table: Table, headings: list[Heading]) -> int:
    found = time_columns(table, headings) or table.of_kind("number")
    if len(found) > 1:
        found = [i for i in found if table[i].kind == "time" or not table[i].counts_rows()]
    if len(found) > 1:  # the file's own start may stand beside each beat
        found = [i for i in found if table[i].kind == "time" or _mostly_rises(table, i)] or found
    if len(found) > 1 and _tell_one_time(table, found):
        # Sample numbers are of no use without their rate.
        found = [i for i in found if table[i].kind == "time" or not table[i].is_whole][:1] or found
    if len(found) != 1:
        raise ReadError(
            f"line {table.line()}: no one column clearly holds intervals or beat times, among "
            f"{table.listing()}; name one (column= or time_column=, --column or --time-column)"
        )
    return found[0]


def _mostly_rises(table: Table, column: int) -> bool:
    values = table[column].rough_numbers()
    # Some lists give each beat twice.
    return bool(np.sum(values[1:] > values[:-1]) > 0.45 * len(values))


def _tell_one_time(table: Table, columns: list[int]) -> bool:
    """Whether the columns differ only in their unit and origin."""
    with np.errstate(all="ignore"):
        steps = [
            np.diff(
                table.times(i).seconds() if table[i].kind == "time" else table[i].rough_numbers()
            )
            for i in columns
        ]
        shares = [step / np.sum(step) * len(step) for step in steps]
        return all(np.all(np.abs(share - shares[0]) < 0.005) for share in shares)

"""Tells a table of metrics, with a row for each person or window, from a list of beats."""

import numpy as np

from unspike._core.arrays import Floats, median
from unspike._core.errors import ReadError
from unspike.hrv._readers.headings import Heading
from unspike.hrv._readers.tables.held_values import EVERY_ROW
from unspike.io._source import quote
from unspike.io._table import Table

# A metric that runs beside the beats shares nearly all of them with the row above, so it moves by
# less than this share. Those of separate windows or people differ by a fifth or more.
_RUNNING_STEP = 0.1
# The RMSSD of real beats, over a metric of theirs. Means of windows vary less from row to row.
_RMSSD_OVER = {"rmssd": (0.5, 2.5), "sdnn": (0.15, 2.5)}
_SLOWEST_ROWS = 20  # intervals from one row's time to the next; with more, no row is a beat


def refuse_a_summary(
    table: Table, headings: list[Heading], column: int | None, intervals: Floats | None
) -> None:
    """For a table whose `intervals`, in ms, no clock has borne out. Both may not be known yet."""
    if reason := _reason(table, headings, column, intervals):
        raise ReadError(
            f"line {table.line()} and after: this is a summary of metrics, not a list of beats: "
            f"{reason}. Export the beat-to-beat intervals. {EVERY_ROW}"
        )


def _reason(
    table: Table, headings: list[Heading], column: int | None, intervals: Floats | None
) -> str | None:
    if column is not None and headings[column].names_a_figure:
        return f"{quote(table.names[column])} names a metric"
    for i, heading in enumerate(headings):
        name = quote(table.names[i])
        if heading.names_subjects and len(table[i].cells.categories()[0]) > max(len(table) / 4, 1):
            return f"{name} changes every few rows"
        if i != column and heading.names_a_figure and table[i].kind == "number":
            if not _runs_beside(table[i].rough_numbers(), heading, intervals):
                return f"{name} is not a running metric of these rows"
        elif (
            table[i].kind == "time" and intervals is not None and _is_far_apart(table, i, intervals)
        ):
            return f"by {name}, the rows are far more than a beat apart"
    return None


def _runs_beside(figure: Floats, heading: Heading, intervals: Floats | None) -> bool:
    figure = figure[(figure > 0) & (figure < 1e15)]
    if len(figure) < 3:
        return True
    if median(abs(np.diff(figure))) > _RUNNING_STEP * median(figure):
        return False
    limits = _RMSSD_OVER.get(heading.words.removesuffix(" ms"))
    if limits is None or intervals is None or len(beats := intervals[intervals > 0]) < 3:
        return True
    steps = abs(np.diff(beats))
    # The metric may or may not have been spared the faults among the beats.
    robust = 1.48 * median(steps)
    plain = np.sqrt(np.mean(steps**2))
    return bool(
        max(robust, plain) > limits[0] * median(figure) and robust < limits[1] * median(figure)
    )


def _is_far_apart(table: Table, column: int, intervals: Floats) -> bool:
    times = table.times(column, strict=False)
    if not times.dated or times.known.sum() < 3 or not (intervals > 0).any():
        return False
    steps = abs(np.diff(times.seconds()[times.known]))
    return bool(1000 * median(steps) > _SLOWEST_ROWS * median(intervals[intervals > 0]))

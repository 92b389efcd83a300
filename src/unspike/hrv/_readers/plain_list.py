"""The commonest file of all: an interval on each line, and nothing else.

It has no headings, timestamps or other columns to weigh, and weighing them costs more than reading
five minutes of beats. This gives what the reader of tables would, or leaves the file to it.
"""

import numpy as np

from unspike.hrv._readers.request import Request
from unspike.hrv._readers.tables.held_values import seems_held
from unspike.hrv._readers.value_evidence import (
    FEWEST_LEVELS,
    PLAINLY_INTERVALS,
    intervals_note,
    log_odds_of_samples,
)
from unspike.hrv._recording import LONGEST_INTERVAL, MILLISECONDS, Recording, infer_unit
from unspike.io._column import Column
from unspike.io._grid import Grid
from unspike.io._open import Source
from unspike.io._source import MAX_ROWS

_FEWEST_VALUES = 30
# The least share of the steps that rise, and that fall. Times, counters and held values have less.
_EACH_WAY = 0.26


def plain_list(source: Source, request: Request) -> Recording | None:
    chosen = request.format, request.column, request.time_column, request.unit, request.rate
    if any(own is not None for own in (*chosen, source.part, source.delimiter, source.decimal)):
        return None
    if source.kind != "text" or request.every_row or source.data.translate(None, b"0123456789.\n"):
        return None
    if not _FEWEST_VALUES < source.data.count(b"\n") <= MAX_ROWS:
        return None
    grid = Grid.of(source.data, ";")
    column = Column(grid.cells(0), grid.lines)
    values = column.rough_numbers()
    if len(values) < _FEWEST_VALUES or (column.shown_mark or column.likely_mark(True)) != ".":
        return None
    steps = values[1:] - values[:-1]
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    if min(rises, falls) < _EACH_WAY * len(values) or len({*values[:100].tolist()}) < FEWEST_LEVELS:
        return None
    if not 1e-6 < values.min() <= values.max() < LONGEST_INTERVAL:  # nor is any NaN
        return None
    if (unit := infer_unit(values, request.limits)) is None or seems_held(values):
        return None
    intervals = values if unit == "ms" else np.round(values * MILLISECONDS[unit], 6)
    if not request.limits[0] < intervals[0] < request.limits[1] or values[0] == len(values) - 1:
        return None  # the first value may be a start time or a count
    if (odds := log_odds_of_samples(values)) > PLAINLY_INTERVALS:
        return None
    notes = (*source.notes, *[intervals_note("column 1", odds)] * (odds > -np.inf))
    times, no_gaps = intervals.cumsum() / 1000, np.zeros(0, np.intp)
    return Recording(intervals, times, no_gaps, "plain", notes, sensor=request.sensor or "ecg")

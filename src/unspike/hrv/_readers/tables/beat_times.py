"""A column of beat times: seconds, clock times, or the numbers of samples."""

from datetime import datetime

import numpy as np

from unspike._core.arrays import Floats, Indices
from unspike._core.checks import unused
from unspike._core.errors import ReadError
from unspike.hrv._readers.contents import Beats, Start
from unspike.hrv._readers.headings import Heading, stated_rate
from unspike.hrv._readers.request import Request
from unspike.hrv._readers.tables.beat_labels import beat_rows, labels_in
from unspike.hrv._readers.tables.event_column import row_events
from unspike.hrv._readers.tables.time_columns import readings
from unspike.hrv._readers.timestamps import is_fixed_rate
from unspike.hrv._recording import FILE_UNITS
from unspike.io._dates import DAY, from_unix
from unspike.io._source import quote
from unspike.io._table import Table

# Whole steps of this size are the ms of a heart at rest. Samples at 500 Hz or less give smaller.
_PLAINLY_MS = (600, 1500)
# Times that are rounded to more than this share of an interval hold no variability.
_COARSEST = 0.25


def from_beat_times(
    table: Table,
    headings: list[Heading],
    column: int,
    request: Request,
    notes: list[str],
    sensor: str = "ecg",
) -> Beats:
    name = quote(table.names[column])
    labels = labels_in(table, headings)
    if labels is not None and not (beats := beat_rows(labels)).all():
        notes.append(f"Skipped {np.sum(~beats):,} rows that have no beat label.")
        table = table.take(beats)
        labels = labels[beats]
    if len(table) < 2 or table[column].kind == "empty":
        raise ReadError("the file holds no intervals; it needs at least two beat times")
    if table[column].kind == "time":
        unused("to clock times", rate=request.rate)
        clock = readings(table, column, headings[column], None)[0]
        times = clock.stamps
        start = clock.start
    else:
        times = table.numbers(column, commas_are_decimal=True)
        start = None
    with np.errstate(all="ignore"):
        steps = np.diff(times)
        if (back := np.flatnonzero(steps < 0)).size:
            raise ReadError(
                f"line {table.line(back[0] + 1)}: this beat comes before the one above it; "
                "sort the rows, or delete that one"
            )
        _refuse_other_than_beats(times, steps[steps > 0], f"line {table.line()}: column {name}")
        ms: float | None = 1.0
        if table[column].kind != "time":
            ms, start = _scale(table, column, headings[column], steps, request, notes)
        intervals = steps if ms is None else np.round(steps * ms, 6)
    notes.append(f"Column {name} was read as beat times.")
    return Beats(
        "beat_times",
        intervals,
        None if ms is None else "ms",
        lambda row: f"line {table.line(row + 1)}",
        labels=None if labels is None else labels[1:],
        start=start,
        events=row_events(table, headings, lambda rows: _seconds(intervals, ms, rows)),
        sensor="optical" if headings[column].names_a_pulse else sensor,
    )


def _seconds(intervals: Floats, ms: float | None, rows: Indices) -> Floats:
    return np.r_[0, np.nancumsum(intervals)][rows] / 1000 * (1 if ms else np.nan)


def _refuse_other_than_beats(times: Floats, steps: Floats, where: str) -> None:
    remedy = "name the intervals (column=, --column)"
    if is_fixed_rate(times):
        raise ReadError(
            f"{where} rises at a fixed rate, as a counter or a signal's time does, so it holds "
            f"no beat times; {remedy}"
        )
    if len(steps) > 10:
        usual = np.median(steps)
        least = steps.min()
        multiples = np.abs(steps / least - np.rint(steps / least)) < 1e-3
        if multiples.all() and least > _COARSEST * usual:
            raise ReadError(f"{where} counts in whole steps, too coarse for beat times; {remedy}")


def _scale(
    table: Table, column: int, heading: Heading, steps: Floats, request: Request, notes: list[str]
) -> tuple[float | None, Start]:
    """The ms in one of the column's units, if that can be told; and the time of the first beat."""
    first = float(table.numbers(column, commas_are_decimal=True)[0])
    if request.rate:
        return 1000 / request.rate, None
    ms = FILE_UNITS[request.unit] if request.unit else heading.unit
    if ms is None and (steps > 0).any():
        usual = float(np.median(steps[steps > 0]))
        low, high = request.limits
        fits = [ms for ms in (1e3, 1.0, 1e-3, 1e-6) if low <= usual * ms <= high]
        if fits and from_unix(first * fits[0] / 1000):
            ms = fits[0]
        elif table[column].is_whole and usual < 1e5:
            return _per_sample(table, column, heading, usual, notes), None
        elif not fits:
            excel = readings(table, column, heading, None)[-1]
            if isinstance(excel.start, datetime) and low <= usual * 1000 * DAY <= high:
                return 1000.0 * DAY, excel.start
        else:
            ms = fits[0] if len(fits) == 1 else None
    return ms, from_unix(first * ms / 1000) if ms else None


def _per_sample(
    table: Table, column: int, heading: Heading, usual: float, notes: list[str]
) -> float:
    if rate := stated_rate(table.preamble):
        notes.append(
            f"The values were read as sample numbers at the file's own {rate:g} Hz (--rate or "
            "--unit says otherwise)."
        )
        return 1000 / rate
    if heading.counts_samples or not _PLAINLY_MS[0] <= usual <= _PLAINLY_MS[1]:
        raise ReadError(
            f"line {table.line()}: column {quote(table.names[column])} holds whole numbers that "
            f"rise by about {usual:g}. If they number samples, give the sampling rate (rate=, "
            "--rate); if they are times, their unit (unit=, --unit)"
        )
    notes.append(
        "The beat times were taken to be in ms. If they number samples, give the sampling rate "
        "(rate=, --rate)."
    )
    return 1.0

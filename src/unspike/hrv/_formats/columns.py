"""Finds the intervals, or the beat times, among a table's columns."""

import re
from dataclasses import replace
from datetime import datetime, time

import numpy as np

from unspike._core.arrays import Floats
from unspike._core.errors import ReadError
from unspike.hrv._formats.beats import Beats
from unspike.hrv._formats.labels import meaning
from unspike.hrv._formats.recording import HUMAN_LIMITS, MILLISECONDS, infer_unit
from unspike.io._cells import is_clock, is_number, parse_clock, parse_number
from unspike.io._moments import from_unix, time_in
from unspike.io._source import quote
from unspike.io._table import Table

_INTERVAL = re.compile(
    r"(r ?ri?|ibis?|nni?|inter ?beat|rr ?data|(rr ?)?intervals?|duration)( \w+)*"
)
_NOT_INTERVAL = re.compile(r"cumul|since|time|count|index|changed|score|flag")
_TIME = re.compile(r"time|stamp|date|peak|offset|onset|^(t|sec|seconds|beats?)( m?s)?$")
_RATE = re.compile(r"\b(bpm|hr|heart ?rate|pulse|average)\b")
_LABEL = re.compile(r"(beat )?(label|type|class|symbol|annotation)s?")
_LONGEST_LABEL = 12
_LAYOUTS = {
    ("timestamp", "rr", "since start"): "hrv_logger",
    ("r peak time", "ibi cumulative", "ibi"): "vu_ams",
    ("phone timestamp", "rr interval ms"): "polar_sensor_logger",
    ("average", "rrdata"): "movesense",
    ("duration", "offline"): "polar_flow",
}
_OFFLINE = {
    "true": True,
    "1": True,
    "yes": True,
    "false": False,
    "0": False,
    "no": False,
    "": False,
}
_LONGEST_STEP_BACK = 10_000  # ms; packets arrive out of order by a second or so


def _words(name: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", name.casefold()))


def _named_unit(words: str) -> str | None:
    if re.search(r"\b(ms|msec|milliseconds?|millis)\b", words):
        return "ms"
    return "s" if re.search(r"\b(s|secs?|seconds?)\b", words) else None


def table_beats(
    table: Table,
    column: str | int | None,
    time_column: str | int | None,
    unit: str | None,
    use_times: bool,
    notes: list[str],
) -> Beats:
    names = [_words(name) if table.has_header else "" for name in table.names]
    beats = _intervals(table, names, column, time_column, unit, use_times, notes)
    for at, name in enumerate(names):
        if _LABEL.fullmatch(name) and all(meaning(c) is not None for _, c in table.sampled(at)):
            labels = np.array([cell[:_LONGEST_LABEL] for _, cell in table.cells(at)])
            return replace(beats, labels=labels[len(labels) - len(beats.values) :])
    return beats


def _intervals(
    table: Table,
    names: list[str],
    column: str | int | None,
    time_column: str | int | None,
    unit: str | None,
    use_times: bool,
    notes: list[str],
) -> Beats:
    layout = next((v for k, v in _LAYOUTS.items() if tuple(names[: len(k)]) == k), "table")
    if names[1:] == ["ibi"] and is_number(table.names[0]):
        layout, names = "empatica", ["time s", "ibi s"]
    clock = None if time_column is None else table.find(time_column)
    chosen = _interval_column(table, names, clock) if column is None else table.find(column)

    def place(row: int) -> str:
        return f"line {table.line(row)}"

    if chosen is None:
        if clock is None:
            clock = _beat_time_column(table, names)
        return _from_beat_times(table, clock, unit or _named_unit(names[clock]), notes)
    if _RATE.search(names[chosen]) and not _INTERVAL.fullmatch(names[chosen]):
        raise _rate_error(table, chosen)
    if _holds_clock(table, chosen):
        return _from_beat_times(table, chosen, unit, notes)
    values = table.numbers(chosen)
    if column is None and names[chosen] and not _INTERVAL.fullmatch(names[chosen]):
        notes.append(f"The column headed {quote(table.names[chosen])} was read.")
    unit = unit or _named_unit(names[chosen])
    if clock is None and _accumulates(values):
        return _from_beat_times(table, chosen, unit, notes)
    if clock is None and use_times:
        clock = _time_column(table, names, chosen)
    stamps = (
        None if clock is None else _stamps(table, clock, values, unit, time_column is None, notes)
    )
    offline = None
    if "offline" in names:
        offline = np.array(
            [_flag(line, cell) for line, cell in table.cells(names.index("offline"))]
        )
    beats = Beats("plain" if len(names) == 1 else layout, values, unit, place, stamps, offline)
    if layout == "empatica":
        beats = replace(beats, sensor="optical")
    if clock is None or stamps is None:
        return beats
    first = stamps[np.isfinite(stamps)][0] / 1000
    if layout == "empatica":
        first += parse_number(table.names[0], "," if "," in table.names[0] else ".", 1)
    return replace(beats, start=_start(table, clock, first))


def _start(table: Table, column: int, seconds: float) -> datetime | time | None:
    """`seconds` is the first stamp, if the column holds numbers."""
    return (
        time_in(table.sampled(column)[0][1]) if _holds_clock(table, column) else from_unix(seconds)
    )


def _flag(line: int, cell: str) -> bool:
    if cell.lower() not in _OFFLINE:
        raise ReadError(f"line {line}: the offline flag {quote(cell)} is neither true nor false")
    return _OFFLINE[cell.lower()]


def _rate_error(table: Table, column: int) -> ReadError:
    return ReadError(
        f"line {table.first_line}: column {quote(table.names[column])} holds heart rate in bpm, "
        "not RR intervals; export beat-to-beat data"
    )


def _accumulates(values: Floats) -> bool:
    """Whether these are beat times: no run of intervals keeps rising like that."""
    values = values[np.isfinite(values)]
    if len(values) < 4:
        return False
    rising = np.mean(values[1:] > values[:-1])
    if len(values) < 30:
        return bool(rising == 1 and (values[-1] / 3 > values[0] or values[0] > 1e4))
    return bool(rising > 0.95)


def _holds_clock(table: Table, column: int) -> bool:
    cells = table.sampled(column)
    return 2 * sum(is_clock(cell) for _, cell in cells) > len(cells)


def _interval_column(table: Table, names: list[str], clock: int | None) -> int | None:
    """None if the table has only beat times."""
    numeric = [i for i in table.numeric_columns if i != clock]
    titled = [
        i for i, n in enumerate(names) if _INTERVAL.fullmatch(n) and not _NOT_INTERVAL.search(n)
    ]
    # One that is named so but holds no numbers is still chosen, for the error that it gives.
    named = [i for i in titled if i in numeric] or [i for i in titled if i != clock]
    if not named and clock is None:
        rates = [i for i in numeric if _RATE.search(names[i])]
        named = [i for i in numeric if i not in rates and not _TIME.search(names[i])]
        if rates and not named:
            raise _rate_error(table, rates[0])
        if len(names) > 1 and len(named) < 20:
            named = [i for i in named if not _accumulates(table.numbers(i))]
    elif not named and len(names) == 2 and not table.has_header:
        named = numeric
    if len(named) > 1:
        raise ReadError(
            f"line {table.first_line}: any of {table.listing(named)} could hold the intervals; "
            "name one (column=, --column)"
        )
    return named[0] if named else None


def _time_columns(table: Table, names: list[str]) -> list[int]:
    clocks = [i for i in range(len(names)) if _holds_clock(table, i)]
    return clocks + [i for i in table.numeric_columns if _TIME.search(names[i]) or not names[i]]


def _time_column(table: Table, names: list[str], intervals: int) -> int | None:
    for column in _time_columns(table, names):
        if column == intervals or (not _holds_clock(table, column) and table.counts_rows(column)):
            continue
        if names[column] or _holds_clock(table, column) or _accumulates(table.numbers(column)):
            return column
    return None


def _beat_time_column(table: Table, names: list[str]) -> int:
    candidates = _time_columns(table, names) or table.numeric_columns
    candidates = [i for i in candidates if not table.counts_rows(i)]
    if len(candidates) != 1:
        raise ReadError(
            f"line {table.first_line}: no one column clearly holds intervals or beat times, among "
            f"{table.listing()}; name one (column= or time_column=, --column or --time-column)"
        )
    return candidates[0]


def _from_beat_times(table: Table, column: int, unit: str | None, notes: list[str]) -> Beats:
    if _holds_clock(table, column):
        times, unit = parse_clock(table.cells(column)), "s"
    else:
        times = table.numbers(column)
    with np.errstate(all="ignore"):
        intervals = np.diff(times)
        distinct = len(np.unique(intervals.round(6)))
    if (back := np.flatnonzero(intervals < 0)).size:
        raise ReadError(f"line {table.line(back[0] + 1)}: this beat comes before the one above it")
    if len(intervals) > 10 and distinct == 1:
        raise ReadError(
            f"line {table.first_line}: column {quote(table.names[column])} rises at a fixed rate, "
            "so it holds no beat times; name the intervals (column=, --column)"
        )
    notes.append(f"Column {quote(table.names[column])} was read as beat times.")
    start = (
        _start(table, column, times[0]) or _start(table, column, times[0] / 1000)
        if len(times)
        else None
    )
    return Beats(
        "beat_times", intervals, unit, lambda row: f"line {table.line(row + 1)}", start=start
    )


def _stamps(
    table: Table, column: int, values: Floats, unit: str | None, guessed: bool, notes: list[str]
) -> Floats | None:
    """The time column in ms. Its unit is the power of 1,000 that makes it keep the beats' pace."""
    name, usable = quote(table.names[column]), values[(values > 0) & np.isfinite(values)]
    unit = unit or (infer_unit(usable, HUMAN_LIMITS) if len(usable) else None)
    if unit is None or len(usable) < 2:
        return None  # the intervals' own error is the more useful one
    with np.errstate(all="ignore"):
        if _holds_clock(table, column):
            stamps = 1000 * parse_clock(table.cells(column))
        else:
            stamps = table.numbers(column)
            known = stamps[np.isfinite(stamps)]
            lag = min(8, len(known) - 1)
            pace = np.median(known[lag:] - known[:-lag]) / lag if lag > 0 else np.nan
            ratio = np.median(usable) * MILLISECONDS[unit] / pace
            scale = 1000 ** np.rint(np.log10(ratio) / 3)
            if not (pace < 0 or 0.1 < ratio / scale < 3):
                if not guessed:
                    raise ReadError(
                        f"line {table.first_line}: column {name} does not keep time with the beats"
                    )
                notes.append(f"Column {name} does not keep time with the beats, and was not used.")
                return None
            stamps = stamps * (scale if pace > 0 else np.inf)
        wrong = ~(abs(stamps) < 1e16) & (values > 0)
        wrong[1:] |= np.diff(stamps) < -_LONGEST_STEP_BACK
    if wrong.any():
        raise ReadError(
            f"line {table.line(int(wrong.argmax()))}: the time in column {name} is missing or goes "
            "back; mend it, or ignore the times (use_times=False, --ignore-times)"
        )
    return stamps

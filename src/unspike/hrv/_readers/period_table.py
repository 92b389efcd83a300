"""The file of periods: a name, a start and a stop a row, and in a cohort perhaps a file."""

import os
import re
from pathlib import Path
from typing import TypeAlias

import numpy as np

from unspike._core.errors import ReadError
from unspike.io._cells import Cells
from unspike.io._dates import parse_moment, read_times
from unspike.io._listing import read_listing
from unspike.io._source import quote

# By file, with "" for every file: each period's ends, as seconds or as the text of a clock time.
PeriodTable: TypeAlias = dict[str, dict[str, tuple[float | str, float | str]]]

_HEADINGS = {
    **dict.fromkeys(("name", "period", "label"), "name"),
    **dict.fromkeys(("start", "start_s", "from", "begin"), "start"),
    **dict.fromkeys(("stop", "stop_s", "to", "end"), "stop"),
    **dict.fromkeys(("file", "recording"), "file"),
}
_SECONDS = re.compile(r"[+-]?\d+([.,]\d+)?", re.A)
_DATE_AND_TIME = re.compile(r"\d[\sT,_-]+\d\d?:\d\d")
_MAYBE_GROUPED = re.compile(r"[1-9]\d{0,2},\d{3}")


def read_periods(path: str | os.PathLike[str]) -> PeriodTable:
    table: PeriodTable = {}
    rows = read_listing(path, ("name", "start", "stop"), _HEADINGS).rows
    _put_dates_in_iso_order(rows)
    for number, row in rows:
        if row["name"] in (periods := table.setdefault(row["file"], {})):
            raise ReadError(
                f"line {number}: there is already a period called {quote(row['name'])}; rename one"
            )
        periods[row["name"]] = _end(row["start"], number), _end(row["stop"], number)
    if not table:
        raise ReadError("the file holds no periods; add rows such as rest,0,300")
    return table


def _put_dates_in_iso_order(rows: list[tuple[int, dict[str, str]]]) -> None:
    """They are read together, as one may settle the order of day and month for the rest."""
    dated = [
        (line, row, end)
        for line, row in rows
        for end in ("start", "stop")
        if _DATE_AND_TIME.search(row[end]) and parse_moment(row[end]) is None
    ]
    if not dated or not (times := read_times(Cells.of_texts([r[end] for _, r, end in dated]))):
        return
    for at, (line, row, end) in enumerate(dated):
        if times.order_in_doubt:
            raise ReadError(
                f"line {line}: in {quote(row[end])}, day and month could stand in either order; "
                "write the year first, as in 2024-03-09 23:30"
            )
        if times.dated and times.known[at] and (moment := times.take(np.array([at])).first()):
            row[end] = moment.isoformat()


def _end(cell: str, line: int) -> float | str:
    if _SECONDS.fullmatch(cell) and not _MAYBE_GROUPED.fullmatch(cell):
        return float(cell.replace(",", "."))
    if parse_moment(cell) is None:
        raise ReadError(
            f"line {line}: {quote(cell)} is neither plain seconds, a time such as 23:30, nor a "
            "date and time such as 2024-03-09 23:30"
        )
    return cell


def is_named(path: Path, name: str) -> bool:
    """By its name in any case, with or without the ending and the folders above it."""
    parts = Path(name.casefold()).parts
    path = Path(str(path.absolute()).casefold())
    return parts in (path.parts[-len(parts) :], path.with_suffix("").parts[-len(parts) :])

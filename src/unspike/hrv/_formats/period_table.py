"""The file of periods: a name, a start and a stop a row, and in a cohort perhaps a file."""

import csv
import os
import re
from pathlib import Path
from typing import TypeAlias

from unspike._core.errors import ReadError
from unspike.io._moments import parse_moment
from unspike.io._open import open_source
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
_MAYBE_GROUPED = re.compile(r"[1-9]\d{0,2},\d{3}")


def read_periods(path: str | os.PathLike[str]) -> PeriodTable:
    source = open_source(path)
    if source.kind not in ("text", "xlsx"):
        raise ReadError("this is not a table of periods")
    lines = [
        (number, line)
        for number, line in enumerate(source.data.decode().split("\n"), 1)
        if line.strip(' \t,;"\xa0') and not line.startswith(("#", "sep="))
    ]
    delimiter = next((d for d in "\t;," if lines and all(d in line for _, line in lines[-2:])), " ")
    try:
        rows = [
            (
                number,
                [
                    cell.strip()
                    for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
                ],
            )
            for number, line in lines
        ]
    except csv.Error as error:
        raise ReadError(str(error)) from None
    columns = ["name", "start", "stop"]
    for at, (_, cells) in enumerate(rows):
        if {"name", "start", "stop"} <= {
            *(headings := [_HEADINGS.get(c.lower(), "") for c in cells])
        }:
            columns, rows = headings, rows[at + 1 :]
            break
    table: PeriodTable = {}
    for number, cells in rows:
        row = dict.fromkeys(_HEADINGS.values(), "") | dict(zip(columns, cells, strict=False))
        if not row["name"] or any(cells[len(columns) :]):
            raise ReadError(
                f"line {number}: a period is a name, a start and a stop, such as rest,0,300"
            )
        if row["name"] in (periods := table.setdefault(row["file"], {})):
            raise ReadError(f"line {number}: there is already a period called {quote(row['name'])}")
        periods[row["name"]] = _end(row["start"], number), _end(row["stop"], number)
    if not table:
        raise ReadError("the file holds no periods")
    return table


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
    """By its name, with or without the ending and the folders above it."""
    parts, path = Path(name).parts, path.absolute()
    return parts in (path.parts[-len(parts) :], path.with_suffix("").parts[-len(parts) :])

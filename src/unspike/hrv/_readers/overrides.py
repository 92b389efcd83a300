"""The file of overrides that the report saves: a first interval, a last and a class a row."""

import os
import re
from dataclasses import dataclass

from unspike._core.errors import ReadError
from unspike.io._listing import read_listing
from unspike.io._source import quote

OVERRIDES_TITLE = "# unspike overrides, format"
OVERRIDES_VERSION = 1
_COLUMNS = ("first", "last", "verdict")
_INDEX = re.compile(r"(\d{1,9})([.,]0)?", re.A)


@dataclass(frozen=True)
class OverridesFile:
    """`intervals` is the length of the recording that it was made for, if it says."""

    classes: dict[int | range, str]
    intervals: int | None


def read_overrides(path: str | os.PathLike[str]) -> OverridesFile:
    listing = read_listing(path, _COLUMNS, {name: name for name in _COLUMNS})
    title = re.search(OVERRIDES_TITLE + r" (\d{1,9})\D+?(\d{1,9}) intervals", listing.text)
    if title and int(title[1]) > OVERRIDES_VERSION:
        raise ReadError(f"line 1: format {int(title[1])} is from a later unspike; upgrade")
    classes: dict[int | range, str] = {}
    for number, row in listing.rows:
        first, last = (_INDEX.fullmatch(row[end]) for end in ("first", "last"))
        if not first or not last or int(first[1]) > int(last[1]):
            raise ReadError(
                f"line {number}: {quote(row['first'])} to {quote(row['last'])} are not the numbers "
                "of a first and a last interval, as in 120,135,excluded"
            )
        span = range(int(first[1]), int(last[1]) + 1)
        classes.pop(span, None)  # later rows win
        classes[span] = row["verdict"].lower()
    return OverridesFile(classes, int(title[2]) if title else None)

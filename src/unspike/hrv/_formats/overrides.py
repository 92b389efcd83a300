"""The file of overrides that the report saves: a first interval, a last and a verdict a row."""

import os
import re
from dataclasses import dataclass

from unspike._core.errors import ReadError
from unspike.io._open import open_source
from unspike.io._source import quote

OVERRIDES_TITLE = "# unspike overrides, format"
OVERRIDES_VERSION = 1
_ROW = re.compile(r'"?(\d{1,9})"?\s*[,;\t ]\s*"?(\d{1,9})"?\s*[,;\t ]\s*"?([a-z]+)"?')


@dataclass(frozen=True)
class OverridesFile:
    """`intervals` is the length of the recording that it was made for, if it says."""

    verdicts: dict[int | range, str]
    intervals: int | None


def read_overrides(path: str | os.PathLike[str]) -> OverridesFile:
    source = open_source(path)
    if source.kind not in ("text", "xlsx"):
        raise ReadError("this is not a table of overrides")
    text = source.data.decode()
    title = re.search(OVERRIDES_TITLE + r" (\d{1,9})\D+?(\d{1,9}) intervals", text)
    if title and int(title[1]) > OVERRIDES_VERSION:
        raise ReadError(f"line 1: format {int(title[1])} is from a later unspike; upgrade")
    verdicts: dict[int | range, str] = {}
    for number, raw in enumerate(text.splitlines(), 1):
        line = raw.lower().strip(" \t,;\xa0")
        if not line.strip('",; \t') or line.lstrip('"').startswith(("#", "first")):
            continue
        if not (row := _ROW.fullmatch(line)) or int(row[1]) > int(row[2]):
            raise ReadError(
                f"line {number}: {quote(raw)} is not a first interval, a last one and a verdict, "
                "such as 120,135,excluded"
            )
        span = range(int(row[1]), int(row[2]) + 1)
        verdicts.pop(span, None)  # later rows win
        verdicts[span] = row[3]
    return OverridesFile(verdicts, int(title[2]) if title else None)

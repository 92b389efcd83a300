"""An Apple Watch ECG, whose titles and numbers are in the phone's language."""

import re

from unspike.hrv._readers.contents import Columns
from unspike.hrv._readers.devices.text_body import body_table
from unspike.hrv._readers.request import Request
from unspike.io._dates import parse_moment
from unspike.io._open import Source

# The titles end with the unit. The rate is about 512, before that language's word for hertz.
_UNIT = re.compile("(?m)^[^\n,]+,(u|\u00b5|\u03bc)V\n\\s*(?=-?\\d)".encode())
_RATE = re.compile(r"(?m)^[^\n,]+,(5[01]\d(?:[.,]\d+)?)\s*[^\W\d]")
_START = re.compile(r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d [+-]\d{4}")


def parse(source: Source, request: Request) -> Columns | None:
    # A spreadsheet splits a value at its decimal comma, and writes the halves as two cells.
    text = source.data.replace(b'"', b"").replace("\u2212".encode(), b"-")
    text = re.sub(rb"(?m)^ +|[ ,]+$", b"", re.sub(rb" *[,;\t] *", b",", text))
    unit = _UNIT.search(text, 0, 4096)
    titles = text[: unit.start()].decode() if unit else ""
    if not unit or not (rate := _RATE.search(titles)):
        return None
    start = _START.search(titles)
    return Columns(
        body_table(text, unit.end(), "\t", ["Lead I"], source.decimal),
        "signal",
        float(rate[1].replace(",", ".")),
        start and parse_moment(start[0]),
    )

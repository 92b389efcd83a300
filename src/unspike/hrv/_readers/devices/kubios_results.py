"""The text report of Kubios HRV, which ends with the intervals that it analysed."""

import re

import numpy as np

from unspike._core.errors import ReadError
from unspike.hrv._readers.contents import Beats
from unspike.hrv._readers.request import Request
from unspike.io._column import numbers_in
from unspike.io._grid import Grid
from unspike.io._open import Source
from unspike.io._parts import choose_part

HAS_PARTS = True
_HEADINGS = re.compile(rb'(?im)^.*\bTime[ "]*([,;\t])[ "]*RR interval.*\n')


def parse(source: Source, request: Request) -> Beats | None:
    if not re.search(rb"(?i)HRV ANALYSIS RESULTS|RR INTERVAL DATA and", source.data):
        return None
    section = source.data.upper().find(b"RR INTERVAL DATA AND")
    if section < 0 or not (headings := _HEADINGS.search(source.data, section)):
        raise ReadError(
            "the Kubios report holds results, but no section of RR interval data; "
            "give the file that Kubios read"
        )
    grid = Grid.of(source.data[headings.start() :], headings[1].decode())
    names, units, *_ = *grid.head(2), []
    columns = [i for i, name in enumerate(names) if name.lower() == "rr interval"]
    samples = [f"{number}" for number in range(1, len(columns) + 1)]
    if not columns or len(units) <= columns[-1]:
        raise ReadError(
            "the Kubios report's section of RR interval data is cut short; "
            "copy or export the file again"
        )
    column = columns[samples.index(choose_part(samples, source.part, "samples", source.notes))]
    body = grid.take(slice(2, None))
    lines = body.lines + source.data.count(b"\n", 0, headings.start())
    values = numbers_in(body.cells(column), lines, source.decimal)
    # The spectrum beside them may be the longer.
    values = values[: len(np.trim_zeros(~np.isnan(values), "b"))]
    source.notes.append("These are the intervals as Kubios analysed them, after any correction.")
    unit = "ms" if "ms" in units[column] else "s"
    return Beats("kubios", values, unit, lambda row: f"line {lines[row]}")

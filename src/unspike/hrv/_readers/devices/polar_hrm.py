"""Polar's .hrm files."""

import re
from dataclasses import replace

from unspike._core.errors import ReadError
from unspike.hrv._readers.contents import Beats
from unspike.hrv._readers.devices.sections import find_heading, read_section
from unspike.hrv._readers.request import Request
from unspike.io._dates import parse_moment
from unspike.io._open import Source


def parse(source: Source, request: Request) -> Beats | None:
    if not find_heading(source.data, "Params") and not find_heading(source.data, "HRData"):
        return None
    interval = re.search(rb'(?im)^[ \t"]*Interval[ \t]*=[ \t]*(\d{1,9})', source.data)
    if interval is None:
        raise ReadError(
            "the Polar file has no Interval= line, which tells RR data from bpm; "
            "copy or export the file again"
        )
    if int(interval[1]) != 238:
        line = source.data.count(b"\n", 0, interval.start()) + 1
        raise ReadError(
            f"line {line}: Interval={int(interval[1])} means heart rate in bpm at a fixed rate, "
            "not RR intervals (Interval=238); record in R-R mode"
        )
    day = re.search(rb'(?im)^[ \t"]*Date[ \t]*=[ \t]*(\d{4})(\d\d)(\d\d)', source.data)
    clock = re.search(rb'(?im)^[ \t"]*StartTime[ \t]*=[ \t]*([\d:.]+)', source.data)
    start = day and clock and parse_moment((b"-".join(day.groups()) + b" " + clock[1]).decode())
    return replace(read_section(source, "HRData", "polar_hrm"), start=start)

"""Firstbeat's .sdf files."""

import re
from dataclasses import replace

from unspike.hrv._readers.contents import Beats
from unspike.hrv._readers.devices.sections import find_heading, read_section
from unspike.hrv._readers.request import Request
from unspike.io._dates import parse_moment
from unspike.io._open import Source

_START = re.compile(rb"(?im)^STARTTIME=(\d\d)\.(\d\d)\.(\d{4}) (\d\d?):(\d\d)[.:](\d\d)")


def parse(source: Source, request: Request) -> Beats | None:
    if not find_heading(source.data, "CUSTOM1"):
        return None
    found = _START.search(source.data)
    start = found and parse_moment(found.expand(rb"\3-\2-\1 \4:\5:\6").decode())
    return replace(read_section(source, "CUSTOM1", "firstbeat_sdf"), start=start)

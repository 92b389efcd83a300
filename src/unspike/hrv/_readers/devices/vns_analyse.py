"""VNS Analyse's export, which lists the intervals twice: as recorded, and as corrected."""

import re
from dataclasses import replace

from unspike.hrv._readers.contents import Beats
from unspike.hrv._readers.devices.sections import listed_beats
from unspike.hrv._readers.request import Request
from unspike.io._open import Source

_BLOCK = re.compile(rb'(?im)^"?RR-Intervalle - (\w+).*\n((?:(?:"?\d.*|[ \t,;]*)(?:\n|\Z))*)')


def parse(source: Source, request: Request) -> Beats | None:
    if not (blocks := list(_BLOCK.finditer(source.data))):
        return None
    block = next((b for b in blocks if b[1].lower() == b"rohwerte"), blocks[0])
    if len(blocks) > 1:
        source.notes.append(f"Of the file's two blocks of intervals, {block[1].decode()} was read.")
    without_remarks = re.sub(rb'(?m)"|[\t;].*|,(?!\d).*', b"", block[2])
    first_line = source.data.count(b"\n", 0, block.start(2)) + 1
    decimal = source.decimal or ("," if b"," in without_remarks else ".")
    return replace(listed_beats("vns_analyse", without_remarks, first_line, decimal), unit="s")

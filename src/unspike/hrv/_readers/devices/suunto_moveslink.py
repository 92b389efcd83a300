"""The logs of Suunto's Moveslink: XML with no single root."""

from dataclasses import replace

from unspike.hrv._readers.contents import Beats
from unspike.hrv._readers.devices.markup import xml_root
from unspike.hrv._readers.devices.sections import spaced_beats
from unspike.hrv._readers.request import Request
from unspike.io._dates import parse_moment
from unspike.io._open import Source
from unspike.io._parts import choose_part

HAS_PARTS = True


def parse(source: Source, request: Request) -> Beats | None:
    if b"<IBI>" not in source.data or (root := xml_root(source.data)) is None:
        return None
    moves = [move for move in root.iterfind(".//{*}Move") if move.find(".//{*}IBI") is not None]
    if len(moves) > 1 or source.part is not None:
        numbers = [str(number) for number in range(1, max(len(moves), 1) + 1)]
        root = (moves or [root])[int(choose_part(numbers, source.part, "moves", source.notes)) - 1]
    text = " ".join(node.text or "" for node in root.iterfind(".//{*}IBI"))
    start = root.findtext(".//{*}DateTime") or root.findtext(".//{*}Header/{*}Time", "")
    return replace(spaced_beats("suunto_moveslink", text), start=parse_moment(start))

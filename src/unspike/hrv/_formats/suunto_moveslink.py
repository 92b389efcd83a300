"""The logs of Suunto's Moveslink: XML with no single root."""

from dataclasses import replace

from unspike.hrv._formats.beats import Beats
from unspike.hrv._formats.markup import xml_root
from unspike.hrv._formats.request import Request
from unspike.hrv._formats.sections import spaced_beats
from unspike.io._moments import parse_moment
from unspike.io._open import Source


def parse(source: Source, request: Request) -> Beats | None:
    if b"<IBI>" not in source.data or (root := xml_root(source.data)) is None:
        return None
    text = " ".join(node.text or "" for node in root.iterfind(".//{*}IBI"))
    start = parse_moment(root.findtext(".//{*}DateTime", ""))
    return replace(spaced_beats("suunto_moveslink", text), start=start)

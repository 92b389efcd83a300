"""Suunto's .sml files."""

from dataclasses import replace

from unspike._core.errors import ReadError
from unspike.hrv._readers.contents import Beats
from unspike.hrv._readers.devices.markup import xml_root
from unspike.hrv._readers.devices.sections import spaced_beats
from unspike.hrv._readers.request import Request
from unspike.io._dates import parse_moment
from unspike.io._open import Source


def parse(source: Source, request: Request) -> Beats | None:
    if b"<IBI>" in source.data or (root := xml_root(source.data)) is None:
        return None
    text = " ".join(node.text or "" for node in root.iterfind(".//{*}R-R/{*}Data"))
    if not text.strip():
        raise ReadError(
            "the XML file has no R-R/Data or IBI element with intervals; export beat-to-beat data"
        )
    start = parse_moment(root.findtext(".//{*}Header/{*}DateTime", ""))
    return replace(spaced_beats("suunto_sml", text), start=start)

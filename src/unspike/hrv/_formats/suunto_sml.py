"""Suunto's .sml files."""

import re

from unspike._core.errors import ReadError, require
from unspike.hrv._formats.beats import Beats
from unspike.hrv._formats.sections import parse_numbers
from unspike.io._moments import parse_moment
from unspike.io._open import Source
from unspike.io._source import check_rows, quote


def parse(source: Source) -> Beats | None:
    if not re.match(rb"\s*<(\?xml|!|\w+[\s>:])", source.data):
        return None
    xml = require("defusedxml.ElementTree", "files")
    try:
        root = xml.fromstring(source.data.decode().lstrip(), forbid_dtd=True)
    except (SyntaxError, ValueError) as error:
        raise ReadError(f"the XML is damaged or declares a DTD: {quote(str(error))}") from None
    text = " ".join(node.text or "" for node in root.iterfind(".//{*}R-R/{*}Data"))
    check_rows(text.count(" ") - 1)
    cells = text.split()
    if not cells:
        raise ReadError("the XML file has no R-R/Data element with intervals")
    start = parse_moment(root.findtext(".//{*}Header/{*}DateTime", ""))
    try:
        return Beats("suunto_sml", parse_numbers(enumerate(cells, 1), "."), "ms", start=start)
    except ReadError as error:
        raise ReadError(str(error).replace("line", "R-R value", 1)) from None

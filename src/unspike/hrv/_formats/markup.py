"""XML and JSON, parsed safely."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from unspike._core.arrays import Floats
from unspike._core.errors import ReadError, require
from unspike.io._source import check_rows, quote


def xml_root(data: bytes) -> Any | None:
    """An element around the whole text, which may have several roots. None if it is no XML."""
    if not re.match(rb"\s*<(\?xml|!|\w+[\s>:/])", data):
        return None
    if b"<!DOCTYPE" in data:
        raise ReadError("the XML declares a DTD, which no device's export does")
    xml = require("defusedxml.ElementTree", "files")
    body = re.sub(r"\A\s*<\?xml[^>]*>", "", data.decode())
    try:
        return xml.fromstring(f"<file>{body}</file>", forbid_dtd=True)
    except (SyntaxError, ValueError) as error:
        raise ReadError(f"the XML is damaged: {quote(str(error))}") from None


def json_root(data: bytes) -> Any | None:
    """None if it does not begin as JSON does."""
    if not re.match(rb'\s*(\{\s*"|\[\s*(\{|[\d.]+\s*,))', data):
        return None
    try:
        return json.loads(data, parse_int=float)
    except (ValueError, RecursionError) as error:
        raise ReadError(f"the JSON is damaged: {quote(str(error))}") from None


def json_members(root: Any) -> Iterator[tuple[str, Any]]:
    """Every key and its value, at any depth, in the file's order."""
    stack = [("", root)]
    while stack:
        yield (pair := stack.pop())
        if isinstance(value := pair[1], dict):
            stack += reversed(value.items())
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            stack += (("", item) for item in reversed(value))


def json_numbers(values: list[Any]) -> Floats:
    check_rows(len(values))
    if not {*map(type, values)} <= {float, type(None)}:
        raise ReadError("the JSON list of intervals holds something other than numbers")
    return np.array(values, float)

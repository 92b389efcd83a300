"""XML and JSON, parsed safely."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from unspike._core.arrays import Floats
from unspike._core.errors import ReadError, require
from unspike.io._source import check_rows, quote

_DOCTYPE = re.compile(r"<!DOCTYPE[^\[>]*(\[[^\]]*\]\s*)?>")
_BLANK = re.compile(r"[\s,]*")


def xml_root(data: bytes) -> Any | None:
    """An element around the whole text, which may have several roots. None if it is no XML."""
    if not re.match(rb"\s*<(\?xml|!|\w+[\s>:/])", data):
        return None
    if b"<!ENTITY" in data:
        raise ReadError(
            "the XML's DTD declares entities, which no device's export does; export the file again"
        )
    xml = require("defusedxml.ElementTree", "files")
    body = re.sub(r"\A\s*<\?xml[^>]*>", "", data.decode())
    body = _DOCTYPE.sub("", body, count=1)
    try:
        return xml.fromstring(f"<file>{body}</file>", forbid_dtd=True)
    except (SyntaxError, ValueError) as error:
        raise ReadError(
            f"the XML is damaged: {quote(str(error))}; copy or export the file again"
        ) from None


def json_root(data: bytes) -> Any | None:
    """None if it does not begin as JSON does. JSON Lines give a list."""
    if not re.match(rb'\s*(\{\s*"|\[\s*(\{|\[\s*[\d"]|[\d.]+\s*,))', data):
        return None
    text = data.decode().strip()
    decoder = json.JSONDecoder(parse_int=float)
    documents = []
    at = 0
    try:
        while at < len(text):
            document, at = decoder.raw_decode(text, at)
            documents.append(document)
            at = _BLANK.match(text, at).end()  # type: ignore[union-attr]
    except json.JSONDecodeError as error:
        raise ReadError(
            f"line {error.lineno}: the JSON is damaged: {quote(error.msg)}; "
            "copy or export the file again"
        ) from None
    except RecursionError:
        raise ReadError(
            "the JSON is damaged: it is nested too deeply; copy or export the file again"
        ) from None
    return documents[0] if len(documents) == 1 else documents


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
        raise ReadError(
            "the JSON list of intervals holds something other than numbers; "
            "copy or export the file again"
        )
    return np.array(values, float)

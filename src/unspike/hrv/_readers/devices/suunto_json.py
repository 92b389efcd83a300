"""The Suunto app's JSON: one list under R-R/Data, or a short one under each sample's R-R/IBI."""

from dataclasses import replace

from unspike._core.errors import ReadError
from unspike.hrv._readers.contents import Beats
from unspike.hrv._readers.devices.markup import json_members, json_numbers, json_root
from unspike.hrv._readers.devices.sections import spaced_beats
from unspike.hrv._readers.request import Request
from unspike.io._dates import parse_moment
from unspike.io._open import Source


def parse(source: Source, request: Request) -> Beats | None:
    if b'"R-R"' not in source.data or (root := json_root(source.data)) is None:
        return None
    parts = []
    start = None
    for key, value in json_members(root):
        if key == "R-R" and isinstance(value, dict):
            parts.append(value.get("Data") or value.get("IBI") or [])
        elif key in ("DateTime", "TimeISO8601") and isinstance(value, str):
            start = start or parse_moment(value)
    if all(isinstance(part, list) for part in parts):
        values = json_numbers([value for part in parts for value in part])
        return Beats("suunto_json", values, "ms", start=start)
    if not all(isinstance(part, str) for part in parts):
        raise ReadError(
            "the JSON file's R-R data is not a list of intervals; copy or export the file again"
        )
    return replace(spaced_beats("suunto_json", " ".join(map(str, parts))), start=start)

"""Any other JSON that is a list of intervals, or has one under a name that says so."""

from unspike._core.errors import ReadError
from unspike.hrv._formats.beats import Beats
from unspike.hrv._formats.headings import Heading
from unspike.hrv._formats.markup import json_members, json_numbers, json_root
from unspike.hrv._formats.request import Request
from unspike.io._open import Source


def parse(source: Source, request: Request) -> Beats | None:
    if (root := json_root(source.data)) is None:
        return None
    lists = [
        value
        for key, value in json_members(root)
        if isinstance(value, list) and value and isinstance(value[0], float)
        if value is root or Heading.of(key).names_intervals
    ]
    if len(lists) != 1:
        raise ReadError(
            f"the JSON file has {len(lists) or 'no'} lists that are named as RR intervals; export "
            "one, or a table"
        )
    return Beats("json", json_numbers(lists[0]), request.unit)

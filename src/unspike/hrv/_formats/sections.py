"""Numbers under a [Heading], as in INI files."""

import io
import re
from collections.abc import Iterable

import numpy as np

from unspike._core.arrays import Floats
from unspike._core.errors import ReadError
from unspike.hrv._formats.beats import Beats
from unspike.io._cells import parse_number
from unspike.io._open import Source
from unspike.io._source import check_rows


def find_heading(text: bytes, name: str) -> re.Match[bytes] | None:
    if b"[" not in text:
        return None
    return re.search(rb'(?im)^[ \t"]*\[' + name.encode() + rb'\][ \t",;]*$', text)


def read_section(source: Source, name: str, format: str) -> Beats:
    heading = find_heading(source.data, name)
    if heading is None:
        raise ReadError(f"the file has no [{name}] section")
    body = re.split(rb'(?m)^[ \t"]*\[', source.data[heading.end() :], maxsplit=1)[0]
    check_rows(body.count(b"\n") - 2)
    first = source.data.count(b"\n", 0, heading.end()) + 1
    lines = enumerate((line.decode().strip(' \t\n",;\xa0') for line in io.BytesIO(body)), first)
    cells = [(line, cell) for line, cell in lines if cell]
    return Beats(
        format,
        parse_numbers(cells, source.decimal or "."),
        "ms",
        lambda row: f"line {cells[row][0]}",
    )


def parse_numbers(cells: Iterable[tuple[int, str]], decimal: str) -> Floats:
    return np.fromiter((parse_number(cell, decimal, line) for line, cell in cells), float)

"""Finds the delimiter of a text table."""

import itertools
import re

from unspike._core.errors import ReadError
from unspike.io._cells import is_missing, is_number
from unspike.io._dates import is_moment
from unspike.io._source import quote


def detect_delimiter(lines: list[str], decimal: str | None) -> str:
    """From a file's first lines. A single column gets a semicolon, which keeps its commas."""
    if declared := re.fullmatch(r'"?sep=(.)"?', lines[0].strip("\n"), re.I):
        return declared[1]
    bare = [(re.sub(r'"[^"]*"', "q", line) if '"' in line else line).strip(" \n") for line in lines]
    body = bare[len(bare) // 2 :]  # past any titles
    joined = "".join(body)
    for mark in "\t;|":
        if mark in joined and 2 * sum(mark in line for line in body) > len(body):
            # Under a header with commas, "812;790" is one cell.
            commas = {line.count(",") for line in bare}
            is_in_cells = mark not in bare[0] and len(commas) == 1 and commas != {0}
            return "," if is_in_cells else mark
    if (" " in joined or "\t" in joined) and _is_spaced(bare[0], body):
        return " "
    if "," not in joined:
        return ";"
    if not all(
        re.fullmatch(r"[+-]?[\d.]+(,\d+(e[+-]?\d+)?)?", line, re.I) or is_missing(line)
        for line in body
    ):
        return ","
    return ";" if _one_column(bare, body, decimal) else ","


def _is_spaced(top: str, body: list[str]) -> bool:
    """Whether most lines are several cells between spaces, with any comma inside a number."""

    def spaced(line: str) -> bool:
        cells = line.split()
        numbers = [*map(is_number, cells)]
        commas_part_cells = ", " in line or line.endswith(",")
        if len(cells) < 2 or not any(numbers) or commas_part_cells:
            return False
        if all(numbers):
            return True
        others = "".join(cell for cell, number in zip(cells, numbers, strict=True) if not number)
        if "," in line:
            follows_a_time = is_moment(line.split(",")[0])
            if follows_a_time or "," in others or "," in top:
                return False
        return not is_moment(line)

    # 1 114 is one number, if its heading or a neighbour has no space.
    if any(" " not in line for line in (top, *body)) and all(map(is_number, body)):
        return False
    return 2 * sum(map(spaced, body)) > len(body)


def _one_column(lines: list[str], body: list[str], decimal: str | None) -> bool:
    """Whether lines like 812,5 hold one number each, and not two."""
    first = next((i for i, line in enumerate(lines) if is_number(line)), 0)
    if decimal is not None and not first:
        return decimal == "," or any("," not in line for line in body)
    if first:
        return "," not in lines[first - 1]
    pairs = [line.split(",") for line in body if "," in line]
    if len(pairs) < len(body) or any(re.match(r"0\d", right) for _, right in pairs):
        return True
    lefts = [left for left, _ in pairs]
    if any("." in left for left in lefts):
        return False
    if all(len(left) == 1 for left in lefts) and len(set(lefts)) < len(lefts):
        return True
    neighbours = list(itertools.pairwise(map(float, lefts)))
    one_way = all(a < b for a, b in neighbours) or all(a > b for a, b in neighbours)
    if len(lefts) > 2 and one_way:
        return False  # a clock, in either order
    raise ReadError(
        f"line 1 and after: {quote(body[0])} could be one number or two; name the decimal mark "
        "(decimal=, --decimal)"
    )

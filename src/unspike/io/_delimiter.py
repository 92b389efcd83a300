"""Finds the delimiter of a text table."""

import itertools
import re

from unspike._core.errors import ReadError
from unspike.io._cells import MISSING, is_number
from unspike.io._source import quote


def detect_delimiter(lines: list[str], decimal: str | None) -> str:
    """From a file's first lines. A single column gets a semicolon, which keeps its commas."""
    if declared := re.fullmatch(r'"?sep=(.)"?', lines[0].strip("\n"), re.I):
        return declared[1]
    bare = [re.sub(r'"[^"]*"', "q", line).strip(" \n") for line in lines]
    body = bare[len(bare) // 2 :]
    for mark in "\t;|":
        if 2 * sum(mark in line for line in body) > len(body):
            return mark
    if all(
        re.fullmatch(r"\S+( +\S+)+", b) and ", " not in b and all(map(is_number, b.split()))
        for b in body
    ):
        return " "
    if not any("," in line for line in body):
        spaced = 2 * sum(len(line.split()) > 1 and is_number(line.split()[-1]) for line in body)
        grouped = any(map(is_number, body))
        return " " if spaced > len(body) and not grouped else ";"
    if not all(
        re.fullmatch(r"[+-]?[\d.]+(,\d+(e[+-]?\d+)?)?", line, re.I) or line.lower() in MISSING
        for line in body
    ):
        return ","
    return ";" if _one_column(bare, body, decimal) else ","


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
    if len(lefts) > 2 and all(float(a) < float(b) for a, b in itertools.pairwise(lefts)):
        return False
    raise ReadError(
        f"line 1 and after: {quote(body[0])} could be one number or two; name the decimal mark "
        "(decimal=, --decimal)"
    )

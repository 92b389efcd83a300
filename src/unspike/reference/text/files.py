"""Reference implementations of the kernels that read and write files."""

import csv
import io
import re
from collections.abc import Sequence

import numpy as np

_BLANKS = " \t\u00a0\u3000"
_LOOK_ALIKES = (
    {0x2212: "-"}
    | dict.fromkeys(map(ord, "\t\n\u00a0\u2009\u202f\u3000"), " ")
    | {code: chr(code - 0xFEE0) for code in range(0xFF0B, 0xFF1A)}
)
_MISSING = ("", "na", "n/a", "#n/a", "nan", "-nan", "+nan", "null", "none", "-")


def split_cells(text: str, delimiter: str) -> list[tuple[int, list[str]]] | int:
    """Each row's line and cells; or the line of a quotation mark that is never closed."""
    blanks = _BLANKS if delimiter == " " else _BLANKS.replace(delimiter, "")
    ends = " \t" if delimiter == " " else re.escape(delimiter)
    rows = []
    at = 0
    while at < len(text):
        line, hashed = text.count("\n", 0, at) + 1, text[at] == "#"
        if comment := re.compile(r"#( .*)?(\n|\Z)").match(text, at):
            at = comment.end()
            continue
        inside = r'(?:[^"\n]|"")*' if hashed else r'(?:[^"]|"")*'
        cell = re.compile(rf'[{blanks}]*(?:"({inside})("?))?([^{ends}\n]*)([{ends}]?)')
        cells: list[str] = []
        while found := cell.match(text, at):
            (quoted, closed, rest, more), at = found.groups(), found.end()
            rest = rest.rstrip(blanks)
            is_unclosed = quoted is not None and (not closed or ("\n" in quoted and rest))
            if is_unclosed and not hashed:
                return text.count("\n", 0, found.start()) + 1
            if delimiter != " " or not cells or rest or quoted is not None:
                cells.append((quoted or "").replace('""', '"') + rest)
                only_quotes = quoted is not None and len(cells) == 1
            if not more:
                break
        at += 1
        if any(cells) or only_quotes:
            rows.append((line, cells))
    return rows


def join_cells(columns: Sequence[Sequence[str]], as_csv: bool) -> bytes:
    if not as_csv:
        return "".join(map("".join, zip(*columns, strict=True))).encode()
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows(zip(*columns, strict=True))
    return text.getvalue().encode()


def read_number(cell: str) -> tuple[str, float]:
    """The name of the cell's form, and its value."""
    word = cell.translate(_LOOK_ALIKES).lstrip(" ").lower()
    word = (word[:1] + re.sub("['\u2019]", " ", word[1:])).rstrip(" ")
    if word in _MISSING:
        return "MISSING", np.nan
    if re.fullmatch(r"[+-]?inf(inity)?", word):
        return "WHOLE", float(word)
    for mark, name in ((".", "DOUBTFUL_POINT"), (",", "DOUBTFUL_COMMA")):
        if re.fullmatch(rf"[+-]?[1-9]\d?\d?\{mark}\d\d\d", word, re.A):
            return name, float(word.replace(",", "."))
    for marks, mark, name in ((" ", "", "WHOLE"), (", ", ".", "POINT"), (". ", ",", "COMMA")):
        whole = rf"(\d*|[1-9]\d?\d?(?P<group>[{marks}])\d\d\d((?P=group)\d\d\d)*)"
        fraction = rf"(\{mark}\d*)?" if mark else ""
        if re.fullmatch(rf"[+-]?(?=[.,]?\d){whole}{fraction}(e[+-]?\d+)?", word, re.A):
            return name, float(re.sub(f"[{marks}]", "", word).replace(",", "."))
    return "TEXT", np.nan


def write_number(value: float, whole: bool) -> str:
    return "" if np.isnan(value) else repr(float(value)).removesuffix(".0" if whole else "")


def walk_fit(
    data: bytes, start: int, stop: int, wanted: Sequence[tuple[int, int, int]]
) -> tuple[list[list[int]], int, bool]:
    """The wanted fields' values, where the last whole record ends, and if the next is undefined."""
    found: list[list[int]] = []
    definitions = {}
    at = start
    time = None
    data = data[:stop]
    while at < stop:
        header = data[at]
        local = header >> 5 & 3 if header & 0x80 else header & 15
        if header >> 6 == 1:
            place = at + 5
            parts = []
            for _ in range(2 if header & 0x20 else 1):
                if place >= stop or place + 1 + 3 * data[place] > stop:
                    return found, at, False
                parts.append(data[place + 1 : place + 1 + 3 * data[place]])
                place += 1 + len(parts[-1])
            step = -1 if data[at + 2] == 1 else 1
            message = int.from_bytes(data[at + 3 : at + 5][::step], "little")
            definitions[local] = (message, step, parts[0], sum(b"".join(parts)[1::3]))
            at = place
            continue
        if local not in definitions:
            return found, at, True
        message, step, fields, length = definitions[local]
        if at + 1 + length > stop:
            break
        if header & 0x80 and time is not None:
            time += (header - time) % 32
            found += [[k, at, time] for k, each in enumerate(wanted) if each[:2] == (message, 253)]
        place = at + 1
        for number, size in zip(fields[::3], fields[1::3], strict=True):
            field = data[place : place + size]
            place = place + size
            if (number, size) == (253, 4):
                time = int.from_bytes(field[::step], "little")
            for kind, (*which, each) in enumerate(wanted):
                for i in range(0, size - each + 1, each) if which == [message, number] else ():
                    found.append([kind, at, int.from_bytes(field[i : i + each][::step], "little")])
        at += 1 + length
    return found, at, False

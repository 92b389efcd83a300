"""`--follow`: reads lines as they come, and writes each result as it settles."""

import argparse
import contextlib
import csv
import io
import re
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np

import unspike
from unspike._core.checks import unused
from unspike._core.errors import ReadError
from unspike._kernels.text.numerals import (
    COMMA,
    DOUBTFUL_COMMA,
    DOUBTFUL_POINT,
    POINT,
    TEXT,
    read_number,
)
from unspike.cli._common import flag, given
from unspike.io._source import listing, quote
from unspike.io._write import inert_rows

_LONGEST_LINE = 2**16
_LONGEST_IN_SECONDS = 30  # a first interval below this is in seconds
_USED_BY_ALL = (
    "command",
    "run",
    "refuse",
    "follow",
    "column",
    "delimiter",
    "decimal",
    "output",
    "encoding",
)


class _Lines:
    """A stream cannot be read ahead, so its first line settles the layout."""

    def __init__(
        self,
        args: argparse.Namespace,
        column: str | None,
        checked: Callable[[float], float] = float,
    ) -> None:
        """`checked` gives the value to use for a cell's number, or raises a ValueError."""
        self.checked = checked
        self.encoding = args.encoding
        self.delimiter = args.delimiter
        self.decimal = args.decimal or "."
        self.wanted = column
        self.header: list[str] = []
        self.column = 0

    def batches(self, file: io.BufferedIOBase) -> Iterator[list[tuple[list[str], float]]]:
        """The cells and the value of every line that has come, without waiting for more."""
        rest = b""
        number = 0
        while True:
            piece = file.read1(_LONGEST_LINE)
            *lines, rest = re.split(rb"\n|\r(?=[^\n])", rest + (piece or b"\n"))
            rows = []
            try:
                for line in lines:
                    number += 1
                    rows += self._parsed(line, number)
                if len(rest) > _LONGEST_LINE:
                    raise ReadError(
                        f"line {number + 1} is longer than {_LONGEST_LINE:,} bytes; "
                        "end each row with a line break"
                    )
            finally:  # the lines before a bad one still count
                if rows:
                    yield rows
            if not piece:
                return

    def _parsed(self, line: bytes, number: int) -> list[tuple[list[str], float]]:
        text = self._decoded(line, number).strip("\r ")
        if not text or text.startswith("#"):
            return []
        marks = "\t;," if self.decimal == "." else "\t;"
        self.delimiter = self.delimiter or next((mark for mark in marks if mark in text), ";")
        try:
            cells = next(csv.reader([text], delimiter=self.delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise ReadError(f"line {number}: {error}") from None
        if not self.header and self._begin(cells, number):
            return []
        if len(cells) != len(self.header):
            raise ReadError(
                f"line {number}: {len(cells)} cells, and not {len(self.header)}; "
                "correct the row, or give --delimiter"
            )
        form, value = read_number(cells[self.column].encode())
        foreign, grouped = (
            (COMMA, DOUBTFUL_COMMA) if self.decimal == "." else (POINT, DOUBTFUL_POINT)
        )
        if form in (TEXT, foreign):
            raise ReadError(
                f"line {number}: {quote(cells[self.column])} is not a number; "
                "correct it, or give --column or --decimal"
            )
        try:
            return [(cells, self.checked(float(round(1000 * value)) if form == grouped else value))]
        except ValueError as error:
            raise ReadError(f"line {number}: {error}") from None

    def _decoded(self, line: bytes, number: int) -> str:
        try:
            return line.decode(self.encoding or "utf-8-sig")
        except LookupError:
            raise ReadError(
                f"{self.encoding!r} is not a known text encoding; give one such as utf-8 or cp1252"
            ) from None
        except UnicodeError:
            if self.encoding:
                raise ReadError(
                    f"line {number} is not valid {self.encoding}; give another --encoding"
                ) from None
            return line.decode("cp1252", errors="replace")  # as for a file with a few accents

    def _begin(self, cells: list[str], number: int) -> bool:
        """Returns whether this first line is a header."""
        is_header = all(read_number(cell.encode())[0] == TEXT or not cell for cell in cells)
        header = [cell.strip() if is_header else f"column_{i}" for i, cell in enumerate(cells, 1)]
        by_default = "1" if len(cells) == 1 else ""
        wanted = (self.wanted or by_default).casefold()
        found = [i for i, name in enumerate(header) if wanted in (name.casefold(), str(i + 1))]
        if not wanted or len(found) != 1:
            raise ReadError(
                f"line {number}: name one column with --column, of {listing(header)}; or give "
                "--decimal , if the comma begins decimals"
            )
        self.header = header
        self.column = found[0]
        return is_header


def _follow(
    args: argparse.Namespace,
    path: Path,
    lines: _Lines,
    header: Callable[[], list[str]],
    rows: Callable[[list[tuple[list[str], float]] | None], Iterable[list[Any]]],
) -> None:
    """`rows` gives what a batch of lines settles; None ends the stream."""
    unused(
        "to --follow, which writes to standard output",
        output=args.output if str(args.output) != "-" else None,
    )
    if isinstance(sys.stdout, io.TextIOWrapper):  # a pipe's default may be a legacy code page
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace", newline="")
    writer = csv.writer(sys.stdout, lineterminator="\n")
    begun = False
    with contextlib.ExitStack() as stack:
        file: IO[bytes] = (
            sys.stdin.buffer if str(path) == "-" else stack.enter_context(path.open("rb"))
        )
        batches = lines.batches(file)  # type: ignore[arg-type]
        while True:
            try:
                batch = next(batches, None)
            except (ReadError, KeyboardInterrupt):  # what has come in is not lost
                writer.writerows(inert_rows(rows(None) if begun else ()))
                raise
            if batch is None and not begun:
                raise ReadError("the input holds no data; check the program that writes it")
            if not begun:
                writer.writerows(inert_rows([header()]))
            writer.writerows(inert_rows(rows(batch)))
            sys.stdout.flush()
            if batch is None:
                return
            begun = True


def _options(
    args: argparse.Namespace, usable: Iterable[str], harmless: Iterable[str]
) -> dict[str, Any]:
    """Those for the stream. Any other flag is refused."""
    others = vars(args).keys() - {*_USED_BY_ALL, *usable, *harmless}
    for name in sorted(others):
        if getattr(args, name) is not None and (getattr(args, name) or name != "json"):
            flag_name = {"use_times": "ignore_times", "labels": "use_labels"}.get(name, name)
            raise ValueError(f"{flag(flag_name)} does not apply to --follow; leave it out")
    return given(args, usable)


def follow_series(args: argparse.Namespace) -> None:
    usable = ("side", "max_burst", "threshold", "max_gap", "resolution", "dead")
    harmless = ["file", "method"] if args.method == "clean" else ["file"]
    stream = unspike.Stream(**_options(args, usable, harmless))
    if len(args.column or ()) > 1:
        raise ValueError("--follow cleans one column; give --column once")
    lines = _Lines(args, args.column and args.column[0])
    waiting = deque[list[str]]()

    def header() -> list[str]:
        name = lines.header[lines.column]
        return [
            *lines.header,
            *(f"{name}_{end}" for end in ("clean", "changed", "score", "reason")),
        ]

    def rows(batch: list[tuple[list[str], float]] | None) -> Iterator[list[Any]]:
        waiting.extend(cells for cells, _ in batch or ())
        done = stream.close() if batch is None else stream.push([value for _, value in batch])
        for note in done.notes:
            print("unspike:", note, file=sys.stderr)
        columns = done.values, done.changed * 1, done.score, done.reasons
        for cells in zip(*(np.asarray(own).tolist() for own in columns), strict=True):
            yield [*waiting.popleft(), *(cell if cell == cell else "" for cell in cells)]

    _follow(args, args.file, lines, header, rows)


def follow_beats(args: argparse.Namespace) -> None:
    from unspike.hrv._readers.tables.interval_column import NO_READING
    from unspike.hrv._recording import FILE_UNITS, LONGEST_INTERVAL
    from unspike.hrv._stream import RUNNING

    usable = ("min_interval", "max_interval", "max_missed", "sensor", "window")
    stream = unspike.hrv.Stream(**_options(args, usable, ("paths", "file", "unit")))
    if len(args.paths) > 1:
        raise ValueError("--follow reads one input; name one file, or none")
    waiting = deque[float]()
    count = 0
    figures = RUNNING if args.window else ()

    def in_ms(value: float) -> float:
        if value in NO_READING:
            return np.nan
        if args.unit is None and value > 0:
            args.unit = "s" if value < _LONGEST_IN_SECONDS else "ms"
        interval = value * FILE_UNITS[args.unit or "ms"]
        if interval < 0 or interval > LONGEST_INTERVAL:
            raise ValueError(f"{value:g} cannot be an interval; check --column and --unit")
        return round(interval, 6)

    def rows(batch: list[tuple[list[str], float]] | None) -> Iterator[list[Any]]:
        nonlocal count
        values = np.array([value for _, value in batch or ()])
        waiting.extend(values.tolist())
        # Running metrics belong to the moment of each class, however the lines arrived.
        parts = np.split(values, len(values)) if figures and batch else [values]
        for part in parts:
            done = stream.close() if batch is None else stream.push(part)
            running = [getattr(stream, name) for name in figures if len(done.kinds)]
            edges = np.searchsorted(done.source, count + np.arange(len(done.kinds) + 1)).tolist()
            outputs = [*map(repr, done.intervals.round(3).tolist())]
            for kind, first, stop in zip(done.kinds.tolist(), edges, edges[1:], strict=False):
                value = waiting.popleft()
                count = count + 1
                yield [
                    count - 1,
                    value if value == value else "",
                    kind,
                    " ".join(outputs[first:stop]),
                    *running,
                ]

    header = ["index", "interval_ms", "kind", "corrected_ms", *figures]
    _follow(args, args.file, _Lines(args, args.column, in_ms), header.copy, rows)

"""Tells what kind of file a path holds, from its content."""

import contextlib
import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from unspike._core.checks import choice, unused
from unspike._core.errors import ArgumentError, ReadError
from unspike.io._archive import Member, from_gzip, from_zip, is_gzip, is_zip
from unspike.io._arrays import Series, is_npy, mat_series, npy_series
from unspike.io._binary import is_edf, refuse_known
from unspike.io._layout import parse_table
from unspike.io._matlab import is_mat
from unspike.io._source import MAX_ROWS, is_text, read_bytes, to_utf8
from unspike.io._table import Table
from unspike.io._xlsx import sheet_as_csv

_DEEPEST_ARCHIVE = 3
_LONGEST_HEADER = 2**16


@dataclass(frozen=True)
class Source:
    """A file's content. `kind` is "text", with UTF-8 `data` even for a workbook or an array; or
    "fit", "wfdb" or "edf"; or "array", for a named `array` that is too long for a table, and then
    `data` is its title. `part` is None if it has been used. `beside` is as for a `Member`."""

    name: str
    kind: str
    data: bytes
    delimiter: str | None
    decimal: str | None
    part: str | None
    beside: Callable[[str], bytes | None]
    notes: list[str]
    array: tuple[str, NDArray[Any]] | None = None

    def loose_table(self) -> Table:
        """Its rows may have more cells than it has columns."""
        return parse_table(self.data, self.delimiter, self.decimal, self.notes)

    def table(self) -> Table:
        (table := self.loose_table()).refuse_surplus()
        return table


def open_source(
    path: str | os.PathLike[str],
    *,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    part: str | int | None = None,
    for_beats: bool = False,
) -> Source:
    """`for_beats` puts beside an array any others of its file that could tell its time, and lets
    through what can only be a signal."""
    if decimal is not None:
        choice("decimal", decimal, (".", ","))
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n\0'):
        raise ArgumentError("delimiter", f"must be one character, and no quote, not {delimiter!r}")
    notes: list[str] = []
    file, part = _unpacked(path, None if part is None else str(part), notes, for_beats)
    data = file.data
    source = Source(file.name, "text", data, ",", ".", part, file.beside, notes)
    if is_edf(data):
        unused(
            "to an EDF file", encoding=encoding, delimiter=delimiter, decimal=decimal, sheet=sheet
        )
        return replace(source, kind="edf")
    if is_zip(data):
        unused("to a workbook", encoding=encoding, delimiter=delimiter)
        return replace(source, data=sheet_as_csv(data, sheet, notes), decimal=decimal)
    unused("to a file that is not a workbook", sheet=sheet)
    is_fit = data[8:12] == b".FIT"
    if not (is_fit or is_npy(data) or is_mat(data) or _is_annotations(file)) and is_text(data):
        text = to_utf8(data, encoding, notes)
        return replace(source, data=text, delimiter=delimiter, decimal=decimal)
    unused("to a binary file", encoding=encoding, delimiter=delimiter, decimal=decimal)
    if is_npy(data):
        series = npy_series(data, file.name, file.other_arrays() if for_beats else ())
        return _of_array(source, series, for_beats)
    if is_mat(data):
        return _of_array(
            replace(source, part=None), mat_series(data, part, notes, for_beats), for_beats
        )
    return replace(source, kind="fit" if is_fit else "wfdb")


def _of_array(source: Source, series: Series, for_beats: bool) -> Source:
    if for_beats and series.array.size > MAX_ROWS:
        return replace(source, kind="array", data=series.title, array=(series.name, series.array))
    return replace(source, data=series.as_csv())


def _unpacked(
    path: str | os.PathLike[str], part: str | None, notes: list[str], for_beats: bool
) -> tuple[Member, str | None]:
    def beside(ending: str) -> bytes | None:
        plain = Path(os.fspath(path).removesuffix(".gz"))
        with contextlib.suppress(OSError), plain.with_suffix(ending).open("rb") as file:
            return file.read(_LONGEST_HEADER)
        return None

    file = Member(Path(path).name, read_bytes(path), beside)
    for _ in range(_DEEPEST_ARCHIVE):
        if for_beats and is_edf(file.data):
            return file, part
        refuse_known(file.data, Path(file.name).suffix.lower())
        if is_gzip(file.data):
            file = from_gzip(file)
        elif is_zip(file.data) and (member := from_zip(file, part, notes)):
            file = member
            part = None if member.was_chosen else part
        else:
            return file, part
    raise ReadError("the file is an archive within archives; unpack it first")


def _is_annotations(file: Member) -> bool:
    """WFDB's can pass for text, as those of a steady paced rhythm do, but for their last word."""
    if not file.data.endswith(b"\0\0") or file.data.endswith(b"\0\0\0"):
        return False
    return b"\n" not in file.data[:-2] or file.beside(".hea") is not None

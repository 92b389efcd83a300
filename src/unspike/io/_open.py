"""Tells what kind of file a path holds, from its content."""

import contextlib
import io
import os
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import IO

from unspike._core.checks import choice, unused
from unspike._core.errors import ArgumentError, ReadError
from unspike.io._archive import Member, from_gzip, from_zip, is_gzip, is_zip, neighbour
from unspike.io._arrays import Series, Variables, chosen_series, is_npy, npy_series
from unspike.io._binary import refuse_known, signal_format
from unspike.io._hdf5 import hdf5_arrays, is_hdf5
from unspike.io._layout import parse_table
from unspike.io._matlab import is_mat, mat_arrays
from unspike.io._parquet import is_parquet, parquet_as_csv
from unspike.io._source import MAX_ROWS, is_text, read_bytes, to_utf8
from unspike.io._table import Table
from unspike.io._xlsx import sheet_as_csv

_DEEPEST_ARCHIVE = 3
_LONGEST_HEADER = 2**16


@dataclass(frozen=True)
class Source:
    """A file's content.

    Attributes
    ----------
    kind
        "text", with UTF-8 `data` even for a workbook or an array; "variables", for a file of named
        arrays; "array", for one of the `variables` that is too long for a table, and then `data` is
        its title; or the name of a binary format.
    part
        None if it has been used.
    beside
        As for a `Member`.
    path
        Of a file that is read in place. Then `data` is only its beginning.
    """

    name: str
    kind: str
    data: bytes
    notes: list[str]
    delimiter: str | None = ","
    decimal: str | None = "."
    part: str | None = None
    beside: Callable[[str], bytes | None] = field(default=lambda ending: None)
    variables: Variables = field(default_factory=dict)
    path: Path | None = None

    def open(self) -> IO[bytes]:
        return self.path.open("rb") if self.path else io.BytesIO(self.data)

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
    """`for_beats` lets through what can only be signals, and leaves variables unchosen."""
    if decimal is not None:
        choice("decimal", decimal, (".", ","))
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n\0'):
        raise ArgumentError("delimiter", f"must be one character, and no quote, not {delimiter!r}")
    notes: list[str] = []
    file, part = _unpacked(path, None if part is None else str(part), notes, for_beats)
    data = file.data
    source = Source(file.name, "text", data, notes, part=part, beside=file.beside)
    of_text = {"encoding": encoding, "delimiter": delimiter, "decimal": decimal}
    if format := signal_format(data, Path(file.name).suffix):
        unused("to a file of signals", **of_text, sheet=sheet)
        return replace(source, kind=format)
    if is_zip(data):
        unused("to a workbook", encoding=encoding, delimiter=delimiter)
        return replace(source, data=sheet_as_csv(data, sheet, notes), decimal=decimal)
    unused("to a file that is not a workbook", sheet=sheet)
    is_fit = data[8:12] == b".FIT"
    has_arrays = is_npy(data) or is_mat(data) or is_hdf5(data) or is_parquet(data)
    if not (is_fit or has_arrays or _is_annotations(file)) and is_text(data):
        text = to_utf8(data, encoding, notes)
        return replace(source, data=text, delimiter=delimiter, decimal=decimal)
    unused("to a binary file", **of_text)
    if is_parquet(data):
        return replace(source, data=parquet_as_csv(data))
    if is_npy(data):
        series = npy_series(data, file.name, file.other_arrays() if for_beats else ())
        return _of_array(source, series, for_beats)
    if has_arrays:
        variables = hdf5_arrays(data) if is_hdf5(data) else mat_arrays(data)
        source = replace(source, kind="variables", data=b"", variables=variables)
        return source if for_beats else one_variable(source, for_beats=False)
    return replace(source, kind="fit" if is_fit else "wfdb")


def one_variable(source: Source, for_beats: bool) -> Source:
    """`for_beats` puts beside it any others that could tell its time."""
    series = chosen_series(source.variables, source.part, source.notes, for_beats)
    return _of_array(replace(source, part=None), series, for_beats)


def _of_array(source: Source, series: Series, for_beats: bool) -> Source:
    if for_beats and series.array.size > MAX_ROWS:
        variables = {series.name: series.array}
        return replace(source, kind="array", data=series.title, variables=variables)
    return replace(source, kind="text", data=series.as_csv(), variables={})


def _unpacked(
    path: str | os.PathLike[str], part: str | None, notes: list[str], for_beats: bool
) -> tuple[Member, str | None]:
    def beside(ending: str) -> bytes | None:
        plain = Path(os.fspath(path).removesuffix(".gz"))
        with contextlib.suppress(OSError), open(neighbour(plain, ending), "rb") as file:
            return file.read(_LONGEST_HEADER)
        return None

    file = Member(Path(path).name, read_bytes(path), beside)
    for _ in range(_DEEPEST_ARCHIVE):
        if for_beats and signal_format(file.data, Path(file.name).suffix):
            return file, part
        refuse_known(file.data, Path(file.name).suffix)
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

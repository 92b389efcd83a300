"""Tells what kind of file a path holds, from its content."""

import os
from dataclasses import dataclass, field
from pathlib import Path

from unspike._core.checks import choice, positive, unused
from unspike._core.errors import ArgumentError
from unspike.io._source import is_text, read_bytes, to_utf8
from unspike.io._table import Table, parse_table
from unspike.io._xlsx import is_workbook, sheet_as_csv


@dataclass(frozen=True)
class Source:
    """A file's content. `kind` is "text" or "xlsx", with UTF-8 `data`; or "fit" or "wfdb"."""

    path: Path
    kind: str
    data: bytes
    delimiter: str | None
    decimal: str | None
    rate: float | None
    notes: list[str] = field(default_factory=list)

    def table(self) -> Table:
        return parse_table(self.data, self.delimiter, self.decimal, self.notes)


def open_source(
    path: str | os.PathLike[str],
    *,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    rate: float | None = None,
) -> Source:
    if decimal is not None:
        choice("decimal", decimal, (".", ","))
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n\0'):
        raise ArgumentError("delimiter", f"must be one character, and no quote, not {delimiter!r}")
    data = read_bytes(path)
    notes: list[str] = []
    if is_workbook(data):
        unused("to a workbook", encoding=encoding, delimiter=delimiter, rate=rate)
        return Source(Path(path), "xlsx", sheet_as_csv(data, sheet), ",", decimal, None)
    unused("to a file that is not a workbook", sheet=sheet)
    if data[8:12] != b".FIT" and is_text(data):
        unused("to a text file", rate=rate)
        return Source(
            Path(path), "text", to_utf8(data, encoding, notes), delimiter, decimal, None, notes
        )
    unused("to a binary file", encoding=encoding, delimiter=delimiter, decimal=decimal)
    if data[8:12] == b".FIT":
        unused("to a FIT file", rate=rate)
        return Source(Path(path), "fit", data, None, None, None)
    return Source(
        Path(path), "wfdb", data, None, None, None if rate is None else positive("rate", rate)
    )

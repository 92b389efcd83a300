"""Excel workbooks, turned into CSV text for the table reader."""

import csv
import datetime
import io
import warnings
import zipfile
from typing import Any

from unspike._core.errors import ReadError, require
from unspike.io._cells import is_number
from unspike.io._source import MAX_BYTES, check_rows, quote


def is_workbook(data: bytes) -> bool:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ReadError("this is an old .xls or an encrypted workbook; save it as .xlsx or CSV")
    return data.startswith(b"PK\x03\x04")


def sheet_as_csv(data: bytes, sheet: str | None) -> bytes:
    """The named sheet, or the only one that holds numbers. Lines are the sheet's rows."""
    openpyxl = require("openpyxl", "files")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise ReadError("the workbook unpacks to more than the limit of 1 GiB")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            return _as_csv(_choose(book.worksheets, sheet))
    except (ReadError, MemoryError):
        raise
    except Exception as error:  # zipfile, the XML parser and openpyxl each have their own
        raise ReadError(f"this is not a readable .xlsx workbook: {quote(str(error))}") from None


def _choose(sheets: list[Any], name: str | None) -> Any:
    for sheet in sheets:
        sheet.reset_dimensions()  # some programs write a wrong size, which would cut the data short
    if name is not None:
        chosen = [sheet for sheet in sheets if sheet.title.casefold() == name.casefold()]
    else:
        chosen = [sheet for sheet in sheets if len(sheets) == 1 or _has_numbers(sheet)]
    if len(chosen) != 1:
        titles = ", ".join(quote(sheet.title) for sheet in sheets[:12])
        raise ReadError(f"name one of the workbook's sheets (sheet=, --sheet): {titles}")
    return chosen[0]


def _has_numbers(sheet: Any) -> bool:
    rows = sheet.iter_rows(max_row=100, values_only=True)
    return sum(any(is_number(str(cell)) for cell in row) for row in rows) > 2


def _as_csv(sheet: Any) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for count, row in enumerate(sheet.iter_rows(values_only=True)):
        check_rows(count)
        writer.writerow(map(_cell, row))
        if text.tell() > MAX_BYTES:
            raise ReadError("the sheet holds more than the limit of 1 GiB")
    return text.getvalue().encode(errors="replace")


def _cell(value: Any) -> str:
    if isinstance(value, datetime.timedelta):
        return repr(value.total_seconds())
    return "" if value is None else str(value).replace("\r", "")

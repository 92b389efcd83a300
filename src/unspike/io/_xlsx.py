"""Excel workbooks, turned into CSV text for the table reader."""

import csv
import datetime
import io
import re
import warnings
from collections.abc import Iterable, Iterator
from typing import Any

from unspike._core.errors import ReadError, require
from unspike.io._cells import is_number
from unspike.io._source import MAX_BYTES, check_rows, quote


def sheet_as_csv(data: bytes, sheet: str | None, notes: list[str]) -> bytes:
    """The named sheet, or the only one that holds numbers. Lines are the sheet's rows."""
    openpyxl = require("openpyxl", "files")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=saved)
                for saved in (True, False)
            )
            chosen = _choose(values.worksheets, sheet)
            rows = chosen.iter_rows(values_only=True)
            if _has_unsaved_formulas(data):
                formulas[chosen.title].reset_dimensions()
                rows = _with_formulas(chosen, formulas[chosen.title], notes)
            return _as_csv(rows)
    except (ReadError, MemoryError):
        raise
    except Exception as error:  # zipfile, the XML parser and openpyxl each have their own
        raise ReadError(
            f"this is not a readable .xlsx workbook: {quote(str(error))}; save it again, or as CSV"
        ) from None


def _has_unsaved_formulas(data: bytes) -> bool:
    """Libraries write formulas without their results, which only a spreadsheet works out."""
    import zipfile

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        sheets = (name for name in archive.namelist() if name.startswith("xl/worksheets/"))
        return any(re.search(rb"</f>\s*(<v ?/>|<v></v>|</c>)", archive.read(n)) for n in sheets)


def _with_formulas(values: Any, formulas: Any, notes: list[str]) -> Iterator[list[Any]]:
    """Such a formula stands as its text, and does not pass for an empty cell."""
    count = 0
    for saved, written in zip(
        values.iter_rows(), formulas.iter_rows(values_only=True), strict=True
    ):
        # A formula that gives "" has a saved result, of the type for text.
        row = [
            formula if cell.value is None and cell.data_type != "str" else cell.value
            for cell, formula in zip(saved, written, strict=True)
        ]
        count += sum(new is not cell.value for new, cell in zip(row, saved, strict=True))
        yield row
    if count:
        notes.append(f"{count:,} formula(s) have no saved value, and were taken as text.")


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


def _as_csv(rows: Iterable[Iterable[Any]]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for count, row in enumerate(rows):
        check_rows(count)
        cells = [*map(_cell, row)]
        writer.writerow(cells if any(cells) else ())
        if text.tell() > MAX_BYTES:
            raise ReadError("the sheet holds more than the limit of 1 GiB; split it")
    return text.getvalue().encode(errors="replace")


def _cell(value: Any) -> str:
    if isinstance(value, datetime.timedelta):
        return repr(value.total_seconds())
    return "" if value is None else str(value).replace("\r", "")

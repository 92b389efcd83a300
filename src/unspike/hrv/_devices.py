"""The layouts that are not tables. Each reader returns `Beats`, or None if it is not its layout."""

import io
import re
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from unspike._core.arrays import Flags, Floats
from unspike._core.errors import ReadError, require
from unspike.io._cells import parse_number
from unspike.io._open import Source
from unspike.io._source import check_rows, quote
from unspike.io._wfdb import beat_times

CORRECTED_VERSION = 1
CORRECTED_TITLE = "# unspike corrected RR intervals in ms, format"


@dataclass(frozen=True)
class Beats:
    """What a file says, before it is checked.

    `stamps` are in ms. `offline` marks values that are lost time, and not intervals. `place` tells
    where a value stands in the file.
    """

    format: str
    values: Floats
    unit: str | None
    place: Callable[[int], str] = lambda index: f"interval {index + 1}"
    stamps: Floats | None = None
    offline: Flags | None = None


def wfdb(source: Source) -> Beats:
    times = beat_times(source.data, source.path, source.rate, source.notes)
    return Beats("wfdb", np.diff(times), "ms")


def garmin_fit(source: Source) -> Beats:
    fitdecode = require("fitdecode", "files")
    values: list[float] = []
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about fields of other messages
            check = fitdecode.CrcCheck.RAISE
            for frame in fitdecode.FitReader(io.BytesIO(source.data), check_crc=check):
                if frame.frame_type == fitdecode.FIT_FRAME_DATA and frame.global_mesg_num == 78:
                    times = frame.get_value("time", fallback=None)
                    times = times if isinstance(times, tuple) else (times,)
                    values += [round(1000.0 * time, 6) for time in times if time is not None]
                    check_rows(len(values))
    except (ReadError, MemoryError):
        raise
    except Exception as error:  # damaged definitions raise more than fitdecode's own errors
        raise ReadError(f"the FIT file is damaged: {quote(str(error))}") from None
    if not values:
        raise ReadError("the FIT file holds no RR intervals; turn on the device's HRV logging")
    return Beats("garmin_fit", np.array(values), "ms")


def suunto(source: Source) -> Beats | None:
    if not re.match(rb"\s*<(\?xml|!|\w+[\s>:])", source.data):
        return None
    xml = require("defusedxml.ElementTree", "files")
    try:
        root = xml.fromstring(source.data.decode().lstrip(), forbid_dtd=True)
    except (SyntaxError, ValueError) as error:
        raise ReadError(f"the XML is damaged or declares a DTD: {quote(str(error))}") from None
    text = " ".join(node.text or "" for node in root.iterfind(".//{*}R-R/{*}Data"))
    check_rows(text.count(" ") - 1)
    cells = text.split()
    if not cells:
        raise ReadError("the XML file has no R-R/Data element with intervals")
    try:
        return Beats("suunto_sml", _numbers(enumerate(cells, 1), "."), "ms")
    except ReadError as error:
        raise ReadError(str(error).replace("line", "R-R value", 1)) from None


def polar_hrm(source: Source) -> Beats | None:
    if not _heading(source.data, "Params") and not _heading(source.data, "HRData"):
        return None
    interval = re.search(rb'(?im)^[ \t"]*Interval[ \t]*=[ \t]*(\d{1,9})', source.data)
    if interval is None:
        raise ReadError("the Polar file has no Interval= line, which tells RR data from bpm")
    if int(interval[1]) != 238:
        line = source.data.count(b"\n", 0, interval.start()) + 1
        raise ReadError(
            f"line {line}: Interval={int(interval[1])} means heart rate in bpm at a fixed rate, "
            "not RR intervals (Interval=238); record in R-R mode"
        )
    return _section(source, "HRData", "polar_hrm")


def firstbeat(source: Source) -> Beats | None:
    return (
        _section(source, "CUSTOM1", "firstbeat_sdf") if _heading(source.data, "CUSTOM1") else None
    )


def corrected(source: Source) -> Beats | None:
    """What `unspike hrv` writes: a plain list in which comments say which values are gaps."""
    title = re.match(CORRECTED_TITLE.encode() + rb" (\d{1,9})", source.data)
    if title is None:
        return None
    if int(title[1]) > CORRECTED_VERSION:
        raise ReadError(f"line 1: format {int(title[1])} is from a later unspike; upgrade")
    table = source.table()
    values = table.numbers(0)
    gaps = [int(at) - 1 for at in re.findall(rb"(?m)^# gap: value (\d{1,9})", source.data)]
    if any(not 0 <= at < len(values) for at in gaps):
        raise ReadError("a '# gap:' line names a value that the file does not have")
    offline = np.isin(np.arange(len(values)), gaps)
    return Beats("unspike", values, "ms", lambda row: f"line {table.line(row)}", offline=offline)


def _heading(text: bytes, name: str) -> re.Match[bytes] | None:
    if b"[" not in text:
        return None
    return re.search(rb'(?im)^[ \t"]*\[' + name.encode() + rb'\][ \t",;]*$', text)


def _section(source: Source, name: str, format: str) -> Beats:
    heading = _heading(source.data, name)
    if heading is None:
        raise ReadError(f"the file has no [{name}] section")
    body = re.split(rb'(?m)^[ \t"]*\[', source.data[heading.end() :], maxsplit=1)[0]
    check_rows(body.count(b"\n") - 2)
    first = source.data.count(b"\n", 0, heading.end()) + 1
    lines = enumerate((line.decode().strip(' \t\n",;\xa0') for line in io.BytesIO(body)), first)
    cells = [(line, cell) for line, cell in lines if cell]
    return Beats(
        format, _numbers(cells, source.decimal or "."), "ms", lambda row: f"line {cells[row][0]}"
    )


def _numbers(cells: Iterable[tuple[int, str]], decimal: str) -> Floats:
    return np.fromiter((parse_number(cell, decimal, line) for line, cell in cells), float)

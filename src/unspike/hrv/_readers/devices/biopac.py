"""Biopac's AcqKnowledge files, through `bioread`; and their exports as text and for MATLAB."""

import re
import zlib
from typing import Any

import numpy as np

from unspike._core.errors import ReadError, require
from unspike.hrv._detection.channel import Channel
from unspike.hrv._readers.contents import Columns, Event, Signals
from unspike.hrv._readers.devices.arrays import array_channels, channel_rows
from unspike.hrv._readers.devices.text_body import body_table, checked_rate
from unspike.hrv._readers.request import Request
from unspike.io._library import as_read_error, logged_errors
from unspike.io._open import Source
from unspike.io._source import MAX_BYTES, UNPACKS_TOO_LARGE

_APPEND = "apnd"  # the type of marker at which the recording was resumed
_SEGMENT = re.compile(r"Segment \d+")  # its text, unless the user has given one
_TEXT_HEAD = re.compile(rb"(?m)^(\d+(?:[.,]\d+)?) (m?)sec/sample\s*\n(\d{1,3}) channels?\s*\n")
_TEXT_COLUMNS = re.compile(
    rb"(?m)^(?:(?!CH)(\w+)[\t, ])?CH\d+([\t, ]?).*\n.*\n"
)  # and their lengths
_SECONDS = {"ms": 1e-3, "s": 1.0, "sec": 1.0, "us": 1e-6}
_AT_ONCE = 2**22


def parse(source: Source, request: Request) -> Signals:
    bioread = require("bioread", "lab")
    with as_read_error("the AcqKnowledge file"), logged_errors("bioread") as errors:
        _refuse_too_large(bioread.read_headers(source.open()), source.data)
        file = bioread.read(source.open())
        markers = file.event_markers or []
        # A marker before the first sample has wrapped round, as an unsigned number.
        places = [(m.sample_index + 2**31) % 2**32 - 2**31 for m in markers]
        resumed = [at for at, m in zip(places, markers, strict=True) if m.type_code == _APPEND]
        channels = [
            Channel.of_array(
                own.name or str(number), checked_rate(own.samples_per_second), own.data
            ).split(at // own.frequency_divider for at in resumed)
            for number, own in enumerate(file.channels, 1)
            if own.point_count
        ]
        is_one_segment = not any(resumed)
        events = [
            Event(marker.text, at / file.samples_per_second)
            for at, marker in zip(places, markers, strict=True)
            if not (is_one_segment and _SEGMENT.fullmatch(marker.text))
        ]
    if errors and file.event_markers is None:
        source.notes.append("The file's markers could not be read.")
    if not is_one_segment:
        source.notes.append("The file's segments were joined; the pauses take no time.")
    return Signals("biopac", channels, events)


def _refuse_too_large(headers: Any, data: bytes) -> None:
    """bioread allocates what the headers state, and unpacks with no limit."""
    if headers is None:
        raise ValueError("its header is not AcqKnowledge's")
    if not headers.is_compressed:
        if sum(abs(own.data_length) for own in headers.channels) > len(data):
            raise ValueError("it is cut short")
        return
    size = 0
    for own in headers.channel_compression_headers:
        unpacker = zlib.decompressobj()
        rest = data[own.compressed_data_offset :][: own.compressed_data_len]
        while piece := unpacker.decompress(rest, _AT_ONCE):
            rest = unpacker.unconsumed_tail
            if (size := size + len(piece)) > MAX_BYTES:
                raise ReadError(UNPACKS_TOO_LARGE)


def parse_text(source: Source, request: Request) -> Columns | None:
    """The step, the number of channels, a line for each name and unit, and two of headings."""
    head = _TEXT_HEAD.search(source.data, 0, 4096)
    if not head or not (columns := _TEXT_COLUMNS.search(source.data, head.end(), 2**16)):
        return None
    lines = source.data[head.end() : columns.start()].decode().split("\n")
    names = [name.strip() for name in lines[: 2 * int(head[3]) : 2]]
    step = float(head[1].replace(b",", b".")) / (1000 if head[2] else 1)
    delimiter = source.delimiter or columns[2].decode() or "\t"
    headings = ["time", *names] if columns[1] else names
    table = body_table(source.data, columns.end(), delimiter, headings, source.decimal)
    rate = checked_rate(step and 1 / step)
    # The column of times may be rounded too coarsely to time the samples.
    return Columns(table, "biopac", rate, times=np.arange(len(table)) / rate)


def parse_variables(source: Source, request: Request) -> Signals | None:
    variables = source.variables
    if not {"data", "isi", "isi_units", "labels"} <= variables.keys():
        return None
    with as_read_error("the AcqKnowledge export"):
        step = variables["isi"].item() * _SECONDS[variables["isi_units"].item()]
        rate = request.rate or checked_rate(1 / step)
        rows = channel_rows(variables["data"])
        return Signals("biopac", array_channels(variables["labels"].tolist(), rate, rows))

"""LabChart's exports as text and for MATLAB. Each start of the recording begins a new block."""

import re
from datetime import datetime
from itertools import pairwise

import numpy as np

from unspike._core.arrays import Floats, Indices, positions
from unspike._core.errors import ReadError
from unspike.hrv._detection.channel import Channel, Part
from unspike.hrv._readers.contents import Columns, Event, Signals, Start
from unspike.hrv._readers.devices.text_body import body_table, checked_rate
from unspike.hrv._readers.request import Request
from unspike.io._dates import DAY, later
from unspike.io._library import as_read_error
from unspike.io._open import Source
from unspike.io._parts import choose_part

HAS_PARTS = True
_HEADER = re.compile(rb"(?m)^Interval=.*\n(?:[A-Za-z]+=.*\n)*")
_COMMENT = re.compile(rb"\t#(?:\*|\d+) ?([^\n]*)")
_NUMBER = re.compile(r"\d+(?:[.,]\d+)?(?:e[+-]?\d{1,2})?", re.I | re.A)
_EXCEL_EPOCH = datetime(1899, 12, 30)
_MATLAB_DAYS_TO_EXCEL = 693_960
_UNKNOWN_PAUSE = 2.0  # s, between blocks whose own times are missing or overlap


def parse(source: Source, request: Request) -> Columns:
    text = source.data + b"\n"
    headers = [*_HEADER.finditer(text)]
    layouts = {(_field(h[0], "Interval"), _field(h[0], "ChannelTitle")) for h in headers}
    if source.part or len(layouts) > 1:
        numbers = [str(number + 1) for number in range(len(headers))]
        at = numbers.index(choose_part(numbers, source.part, "blocks", source.notes))
        text = text[: headers[at + 1].start()] if at + 1 < len(headers) else text
        headers = [headers[at]]
    first = headers[0][0]
    rate = request.rate or checked_rate(1 / (_number(_field(first, "Interval")) or np.nan))
    titles = _field(first, "ChannelTitle")
    body = _COMMENT.sub(
        b"", _HEADER.sub(lambda h: b"\n" * h[0].count(b"\n"), text[headers[0].start() :])
    )
    above = text[: headers[0].start()]
    table = body_table(
        above + body, len(above), "\t", titles.split("\t") if titles else [], source.decimal
    )

    def rows_at(places: list[int]) -> Indices:
        breaks = [text.count(b"\n", a, b) for a, b in pairwise([0, *places])]
        return table.grid.lines.searchsorted(1 + np.cumsum(breaks))

    firsts = rows_at([header.end() for header in headers])
    counts = np.diff(firsts, append=len(table))
    days = np.array([_number(_field(header[0], "ExcelDateTime")) for header in headers])
    times = _block_starts(days, counts / rate).repeat(counts) + positions(counts) / rate
    comments = [*_COMMENT.finditer(text, headers[0].end())]
    rows = rows_at([comment.start() for comment in comments]).clip(max=len(table) - 1)
    events = [
        Event(c[1].decode(), at) for c, at in zip(comments, times[rows].tolist(), strict=True)
    ]
    return Columns(table, "labchart", rate, _moment(days[0]), times, events)


def _field(header: bytes, name: str) -> str:
    found = re.search(rb"(?m)^" + name.encode() + rb"=(.*)", header)
    return found[1].decode().strip() if found else ""


def _number(text: str) -> float:
    found = _NUMBER.match(text)
    return float(found[0].replace(",", ".")) if found else np.nan


def _moment(excel_days: float) -> Start:
    return later(_EXCEL_EPOCH, round(excel_days * DAY, 3)) if excel_days > 0 else None


def _block_starts(days: Floats, durations: Floats) -> Floats:
    """In seconds from the first."""
    pauses = np.diff(days) * DAY - durations[:-1]
    pauses = np.where((pauses > 0) & (pauses < 1e9), pauses, _UNKNOWN_PAUSE)
    return np.r_[0, np.cumsum(durations[:-1] + pauses)].round(3)


def parse_variables(source: Source, request: Request) -> Signals | None:
    """`data` holds each channel's blocks end to end. The matrices have a row for each channel."""
    variables = source.variables
    if not {"data", "datastart", "dataend", "samplerate", "titles"} <= variables.keys():
        return None
    with as_read_error("the LabChart export"):
        titles = variables["titles"].tolist()
        firsts, lasts, rates = (
            variables[name].reshape(len(titles), -1)
            for name in ("datastart", "dataend", "samplerate")
        )
        is_there = (firsts > 0) & (lasts >= firsts) & (rates > 0)
        if not (lasts <= variables["data"].size).all():
            raise ValueError("its blocks end past its data")
        durations = np.where(is_there, (lasts - firsts + 1) / np.where(is_there, rates, 1), 0).max(
            axis=0
        )
        days = variables.get("blocktimes", durations * np.nan).ravel() - _MATLAB_DAYS_TO_EXCEL
        begins = _block_starts(days, durations)
        if source.part:
            numbers = [str(number + 1) for number in range(len(begins))]
            at = numbers.index(choose_part(numbers, source.part, "blocks", source.notes))
            is_there &= np.arange(len(begins)) == at
        channels = []
        for number, blocks in enumerate(map(np.flatnonzero, is_there)):
            if len(own_rates := {*rates[number, blocks].tolist()}) > 1:
                raise ReadError("its blocks differ in sampling rate; name one (part=, --part)")
            if own_rates:
                offset = float(begins[blocks[0]])
                parts = tuple(
                    Part(int(firsts[number, k]) - 1, int(lasts[number, k]), begins[k] - offset)
                    for k in blocks
                )
                about = {"parts": parts, "start": _moment(days[blocks[0]]), "offset": offset}
                rate = checked_rate(own_rates.pop())
                channels.append(
                    Channel.of_array(titles[number], rate, variables["data"].ravel(), **about)
                )
        events = []
        # A comment's row has its channel, block, tick, type and text.
        for _, block, tick, _, text in variables.get("com", np.zeros(0)).reshape(-1, 5).tolist():
            since = tick / variables["tickrate"].ravel()[int(block) - 1]
            events.append(
                Event(str(variables["comtext"][int(text) - 1]), begins[int(block) - 1] + since)
            )
    return Signals("labchart", channels, events)

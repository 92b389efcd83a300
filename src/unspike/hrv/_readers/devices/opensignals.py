"""The text and HDF5 files of OpenSignals, the program of BITalino and biosignalsplux boards."""

import contextlib
import json
import re
from typing import Any

from unspike.hrv._detection.channel import Channel
from unspike.hrv._readers.contents import Columns, Signals, Start
from unspike.hrv._readers.devices.text_body import checked_rate
from unspike.hrv._readers.request import Request
from unspike.io._dates import parse_moment
from unspike.io._library import as_read_error
from unspike.io._open import Source

_CHANNEL = re.compile(r"(.+)\.raw\.(channel_\d+)")


def parse(source: Source, request: Request) -> Columns | None:
    """A line of JSON lists each board's columns, and the sensor on each of its inputs."""
    table = source.loose_table()
    with contextlib.suppress(ValueError, LookupError, TypeError, AttributeError, RecursionError):
        boards = [*json.loads(re.findall("{.*}", table.preamble)[0]).values()]
        boards.sort(key=lambda board: board.get("position", 0))
        names = []
        for board in boards:
            sensors = dict(zip(board["label"], board["sensor"], strict=True))
            names += [f"{sensors.get(name, '')} {name}".strip() for name in board["column"]]
        if len(names) == len(table.names):
            rate = checked_rate(float(boards[0]["sampling rate"]))
            start = _start(boards[0].get("date"), boards[0].get("time"))
            return Columns(table.headed(names), "signal", rate, start)
    return None


def _start(date: Any, time: Any) -> Start:
    """Their numbers have no leading zeros."""
    return parse_moment(re.sub(r"(?<![\d.])(\d)(?!\d)", r"0\1", f"{date} {time}"))


def parse_variables(source: Source, request: Request) -> Signals | None:
    def attribute(owner: str, name: str) -> Any:
        found = source.variables.get(f"{owner}.{name}")
        return "" if found is None else found.item()

    channels = []
    with as_read_error("the OpenSignals file"):
        for path, samples in source.variables.items():
            if (found := _CHANNEL.fullmatch(path)) and (
                rate := attribute(found[1], "sampling rate")
            ):
                name = f"{attribute(path, 'sensor')} {attribute(path, 'label') or found[2]}".strip()
                start = _start(attribute(found[1], "date"), attribute(found[1], "time"))
                rate = checked_rate(float(rate))
                channels.append(Channel.of_array(name, rate, samples.ravel(), start=start))
    return Signals("signal", channels) if channels else None

"""The ISHNE format for Holter ECGs (Badilini 1998): a header, then the leads' samples in turn."""

import contextlib
import io
import struct
from datetime import datetime
from functools import partial

import numpy as np

from unspike._core.arrays import Floats
from unspike._core.errors import ReadError
from unspike.hrv._detection.channel import Channel, Part
from unspike.hrv._readers.contents import Signals
from unspike.hrv._readers.request import Request
from unspike.io._open import Source

# The bytes at which the fields begin. Those between hold the patient's name, and are not read.
_OFFSET, _DATE, _TIME, _LEAD_COUNT, _LEADS, _RATE, _HEADER = 22, 138, 150, 156, 158, 272, 522
_MOST_LEADS = 12
_NAMES = (
    "",
    "",
    "X",
    "Y",
    "Z",
    "I",
    "II",
    "III",
    "aVR",
    "aVL",
    "aVF",
    *(f"V{k}" for k in range(1, 7)),
    "ES",
    "AS",
    "AI",
)
_LEAD_OFF = -32768


def parse(source: Source, request: Request) -> Signals:
    with source.open() as file:
        header = file.read(_HEADER).ljust(_HEADER, b"\0")
        size = file.seek(0, io.SEEK_END)

    def field(layout: str, at: int) -> tuple[int, ...]:
        return struct.unpack_from("<" + layout, header, at)

    (offset,), (leads,), (rate,) = field("i", _OFFSET), field("h", _LEAD_COUNT), field("h", _RATE)
    if not (0 < leads <= _MOST_LEADS and rate > 0 and _HEADER <= offset <= size - 2 * leads):
        raise ReadError(
            "the ISHNE file is damaged: its header fits no samples; copy the file again"
        )
    start = None
    with contextlib.suppress(ValueError):
        start = datetime(*field("3h", _DATE)[::-1], *field("3h", _TIME))  # type: ignore[arg-type]
    # Writers differ on whether the stated length counts every lead, so the file's size decides.
    parts = (Part(0, (size - offset) // (2 * leads), 0.0),)
    channels = []
    for lead, code in enumerate(field(f"{leads}h", _LEADS)):
        name = (0 <= code < len(_NAMES) and _NAMES[code]) or f"ECG {lead + 1}"
        samples = partial(_samples, source, offset, leads, lead)
        channels.append(Channel(name, float(rate), samples, parts, start, "ecg"))
    return Signals("ishne", channels)


def _samples(source: Source, offset: int, leads: int, lead: int, start: int, stop: int) -> Floats:
    with source.open() as file:
        file.seek(offset + 2 * leads * start)
        data = file.read(size := 2 * leads * (stop - start))
    if len(data) < size:
        raise ReadError("the file was cut short while it was being read; try again")
    steps = np.frombuffer(data, "<i2")[lead::leads]
    return np.where(steps == _LEAD_OFF, np.nan, steps)

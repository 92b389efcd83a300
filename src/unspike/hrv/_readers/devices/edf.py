"""The channels of an EDF, EDF+ or BDF file (Kemp and Olivan 2003), through `edfio`.

It would load the whole of a BDF file, and it joins records across pauses. So it is given a few
records at a time, and the pauses are found here.
"""

import contextlib
import io
import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime, time
from functools import partial
from itertools import pairwise
from typing import IO, Any

import numpy as np

from unspike._core.arrays import Floats
from unspike._core.errors import ReadError, require
from unspike.hrv._detection.channel import Channel, Part
from unspike.hrv._readers.contents import Event, Signals
from unspike.hrv._readers.request import Request
from unspike.io._open import Source
from unspike.io._source import quote

_FIXED = 256  # bytes of the header, and as many again for each signal
_KIND = slice(192, 197)
_RECORD_COUNT = slice(236, 244)
_SIGNAL_COUNT = slice(252, 256)
_LABEL, _BEFORE_SIZES, _SIZE = 16, 216, 8  # bytes of each signal's fields, which stand in blocks
_AT_ONCE = 2**23  # bytes of records
_ONSET = re.compile(rb"[+-]\d+(\.\d*)?(?=\x14\x14)")
# A time-stamped annotation list: its onset, its duration and its texts. A record's own has no text.
_ANNOTATION = re.compile(
    rb"([+-]\d{1,12}(?:\.\d*)?)(?:\x15(\d{1,12}(?:\.\d*)?))?\x14\x14?([^\0\x14][^\0]*)"
)


@dataclass(frozen=True)
class _Records:
    """`ends` has the byte in a record at which each signal ends."""

    open: Callable[[], IO[bytes]]
    header: bytes
    ends: list[int]
    count: int

    def blocks(self, first: int, stop: int) -> Iterator[bytes]:
        size = self.ends[-1]
        with self.open() as file:
            file.seek(len(self.header) + first * size)
            while first < stop:
                count = min(max(_AT_ONCE // size, 1), stop - first)
                if len(block := file.read(count * size)) < count * size:
                    raise ReadError(
                        "the file was cut short while it was being read; "
                        "try again once nothing writes to it"
                    )
                yield block
                first += count

    def parsed(self, block: bytes) -> Any:
        """As a file of its own."""
        edfio = require("edfio", "signals")
        header = bytearray(self.header)
        header[_RECORD_COUNT] = b"%-8d" % (len(block) // self.ends[-1])
        header[184:192] = b"%-8d" % len(header)  # some writers get its own length wrong
        reader = edfio.read_bdf if _is_bdf(self.header) else edfio.read_edf
        return reader(bytes(header) + block, header_encoding="latin-1")

    def samples(self, signal: int, each: int, sign: float, start: int, stop: int) -> Floats:
        """They stay in the recorder's own steps. A record has `each` of them."""
        blocks = self.blocks(start // each, (stop - 1) // each + 1)
        steps = np.concatenate([self.parsed(block).signals[signal].digital for block in blocks])
        return sign * steps[start % each :][: stop - start]


def _is_bdf(header: bytes) -> bool:
    return header.startswith(b"\xff")


def parse(source: Source, request: Request) -> Signals:
    require("edfio", "signals")
    try:
        records = _records(source.open, source.notes)
        first = records.parsed(next(records.blocks(0, 1)))
        duration = first.data_record_duration
        signals = first.signals
        if signals and not 0 < duration < np.inf:
            raise ValueError(f"its records last {duration} s")
        onsets, events = _annotations(records)
        start = _start(first)
        channels = [
            Channel(
                signal.label.strip() or str(number + 1),
                each / duration,
                partial(records.samples, number, each, _sign(signal)),
                _parts(onsets, records.count, each, duration),
                start,
            )
            for number, signal in enumerate(signals)
            if (each := signal.samples_per_data_record)
        ]
        return Signals("edf", channels, events)
    except ReadError:
        raise
    except (ValueError, LookupError, ArithmeticError, UnboundLocalError) as error:
        raise ReadError(
            f"the EDF or BDF file is damaged: {quote(str(error))}; copy or export the file again"
        ) from None


def _records(open_file: Callable[[], IO[bytes]], notes: list[str]) -> _Records:
    with open_file() as file:
        header = file.read(_FIXED)
        signals = int(header[_SIGNAL_COUNT])
        header += file.read(_FIXED * max(signals, 0))
        room = file.seek(0, io.SEEK_END) - len(header)
    fields = header[_FIXED + _BEFORE_SIZES * signals :]
    sizes = [int(fields[_SIZE * k :][:_SIZE]) for k in range(signals)]
    if min(sizes, default=-1) < 0 or not any(sizes):
        raise ValueError("its header lists no samples")
    ends = (np.cumsum(sizes) * (3 if _is_bdf(header) else 2)).tolist()
    stated = int(header[_RECORD_COUNT])
    count = room // ends[-1]
    if not count:
        raise ValueError("it has no whole record")
    if count < stated:  # an unfinished file states -1
        notes.append(f"The file is cut short: it has {count:,} of its {stated:,} records.")
    records = _Records(open_file, header, ends, count)
    # What follows the stated records is padding if it begins with zeros.
    is_padded = 0 < stated < count and not any(next(records.blocks(stated, stated + 1)))
    return replace(records, count=stated) if is_padded else records


def _sign(signal: Any) -> float:
    """So that the report shows the signal the right way up."""
    with contextlib.suppress(ValueError):
        return -1.0 if signal.physical_max < signal.physical_min else 1.0
    return 1.0


def _start(edf: Any) -> datetime | time | None:
    """A date that was taken out for privacy leaves the time."""
    start = None
    with warnings.catch_warnings(), contextlib.suppress(ValueError, LookupError, OverflowError):
        warnings.simplefilter("ignore")  # that the header's two dates differ
        start = edf.starttime
        start = datetime.combine(edf.startdate, start)
    return start


def _annotations(records: _Records) -> tuple[Floats | None, list[Event]]:
    """The records' onsets, or None if the file says that it has no pauses; and its events.

    Both are in seconds from the first record.
    """
    labels = [records.header[_FIXED + _LABEL * k :][:_LABEL] for k in range(len(records.ends))]
    spans = [
        slice(*span)
        for label, span in zip(labels, pairwise([0, *records.ends]), strict=True)
        if label[1:].strip() == b"DF Annotations"
    ]
    has_pauses = records.header[_KIND] in (b"EDF+D", b"BDF+D")
    if has_pauses and not spans:
        raise ValueError("it has pauses, but no signal of annotations to time them")
    onsets: list[float] = []
    events = []
    for block in records.blocks(0, records.count) if spans else ():
        rows = np.frombuffer(block, np.uint8).reshape(-1, records.ends[-1])
        for row in range(len(rows) if has_pauses else not onsets):
            onset = _ONSET.match(block, row * records.ends[-1] + spans[0].start)
            if onset is None and has_pauses:
                raise ValueError(f"record {len(onsets) + 1} has no time")
            onsets.append(float(onset[0]) if onset else 0)
        texts = np.hstack([np.pad(rows[:, span], [(0, 0), (0, 1)]) for span in spans]).tobytes()
        events += [
            Event(name.decode(errors="replace"), float(at) - onsets[0], float(duration or 0))
            for at, duration, names in _ANNOTATION.findall(texts)
            for name in names.split(b"\x14")
            if name
        ]
    return np.array(onsets) - onsets[0] if has_pauses else None, events


def _parts(onsets: Floats | None, count: int, each: int, duration: float) -> tuple[Part, ...]:
    if onsets is None:
        return (Part(0, count * each, 0.0),)
    pauses = np.diff(onsets) - duration
    tolerance = max(duration / each, 0.001)  # onsets are rounded
    if not np.isfinite(onsets).all() or (pauses < -tolerance).any():
        raise ValueError("its records are out of order")
    edges = [0, *(np.flatnonzero(pauses > tolerance) + 1).tolist(), count]
    return tuple(Part(a * each, b * each, float(onsets[a])) for a, b in pairwise(edges))

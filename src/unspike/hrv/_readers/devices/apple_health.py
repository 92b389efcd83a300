"""Apple Health's export.xml. The watch lists the beats of each minute in which it measured HRV."""

import re
from datetime import datetime, timedelta

import numpy as np

from unspike._core.arrays import Floats
from unspike._core.errors import ReadError
from unspike.hrv._readers.contents import Beats
from unspike.hrv._readers.request import Request
from unspike.io._dates import parse_moment
from unspike.io._health_export import CUT_SHORT, is_health_export
from unspike.io._open import Source
from unspike.io._source import quote

HAS_PARTS = True
_START = re.compile(rb"""\bstartDate\s*=\s*["']([^"']*)""")
_BEAT = re.compile(rb"<InstantaneousBeatsPerMinute\b([^<>]*)>")
_RATE = re.compile(rb"""\bbpm\s*=\s*["']([1-9]\d{0,2}(?:\.\d+)?)["']""")
# The hour is written as the phone's language has it, and perhaps in another zone than the record's
# start. Minutes and seconds are enough, as zones differ by whole quarters of an hour.
_TIME = re.compile(rb"""\btime\s*=\s*["'][^"'\d]*\d\d?[:.](\d\d)[:.](\d\d)[.,](\d{1,9})""")
_QUARTER = 900
_LEAD = 60  # seconds by which a first beat may precede its record's start
# A step between two times is one interval if it is this near to the one that the bpm implies.
_AGREEMENT = 0.1


def parse(source: Source, request: Request) -> Beats | None:
    if not is_health_export(source.data):
        return None
    if CUT_SHORT in source.data[-100:]:
        source.notes.append("The export is cut short, so its last measurements may be missing.")
    records = {}
    for record in source.data.split(b"</Record>"):
        if _BEAT.search(record):
            written = found[1].decode() if (found := _START.search(record)) else ""
            if not isinstance(start := parse_moment(written), datetime) or not start.tzinfo:
                raise ReadError(
                    f"a record's start, {quote(written)}, is no date and time; "
                    "copy or export the file again"
                )
            records[start] = written, record  # a measurement that was synced twice counts once
    if not records:
        raise ReadError(
            "the Apple Health export lists no beats; only a watch's HRV measurements have them"
        )
    starts = _chosen({start: records[start][0] for start in sorted(records)}, source)
    parts = [_measurement(records[start][1], start) for start in starts]
    intervals = np.concatenate([own for own, _ in parts])
    stamps = np.concatenate(
        [
            ends + 1000 * (start - starts[0]).total_seconds()
            for start, (_, ends) in zip(starts, parts, strict=True)
        ]
    )
    first = starts[0] + timedelta(milliseconds=stamps[0])
    return Beats("apple_health", intervals, "ms", stamps=stamps, start=first, sensor="optical")


def _chosen(dates: dict[datetime, str], source: Source) -> list[datetime]:
    """Measurements hours apart are no one recording, so by default the latest stands alone."""
    first, last = dates[min(dates)][:16], dates[max(dates)][:16]
    holds = f"The export has {len(dates):,} measurement(s), from {first} to {last}"
    remedy = f"a time, day or month such as {last[:10]}, or all (part=, --part)"
    if source.part is None:
        if len(dates) > 1:
            source.notes.append(f"{holds}. The latest was read; for others name {remedy}.")
        return [max(dates)]
    prefix = "" if source.part == "all" else source.part.replace("T", " ")
    if not (chosen := [start for start, text in dates.items() if text.startswith(prefix)]):
        raise ReadError(f"no measurement is dated {quote(source.part)}. {holds}; name {remedy}")
    return chosen


def _measurement(record: bytes, start: datetime) -> tuple[Floats, Floats]:
    """Its intervals, and when each ends, in ms from its start."""
    rates = []
    times = []
    for beat in _BEAT.findall(record):
        rate = _RATE.search(beat)
        time = _TIME.search(beat)
        if not rate or not time:
            raise ReadError(
                f"the beat {quote(beat.decode().strip())} lacks its bpm or its time; "
                "copy or export the file again"
            )
        rates.append(float(rate[1]))
        times.append(60 * int(time[1]) + float(time[2] + b"." + time[3]))
    origin = 60 * start.minute + start.second
    ends = 1000 * ((np.array(times) - origin + _LEAD) % _QUARTER - _LEAD)
    implied = 60_000 / np.array(rates)
    steps = np.diff(ends, prepend=-np.inf)
    # Times have hundredths of a second, which is finer than whole bpm at rest.
    return np.where(abs(steps / implied - 1) < _AGREEMENT, steps, implied).round(3), ends

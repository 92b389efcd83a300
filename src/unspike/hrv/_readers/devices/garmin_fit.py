"""Garmin's FIT files. The numbers of messages and fields are those of the FIT profile."""

import struct
from dataclasses import dataclass, replace
from datetime import datetime, timedelta, timezone
from typing import Any

import numpy as np
from numpy.typing import NDArray

from unspike._core.arrays import Floats, Indices
from unspike._core.errors import ReadError
from unspike._kernels.text.fit import crc, walk
from unspike.hrv._readers.contents import Beats
from unspike.hrv._readers.request import Request
from unspike.io._open import Source
from unspike.io._source import check_rows

Integers = NDArray[np.int64]

# Each field's message, its number, and the size of one value.
_FIELDS = {
    "record time": (20, 253, 4),
    "event time": (21, 253, 4),
    "hrv": (78, 0, 2),
    "beat_intervals": (290, 1, 2),
    "beat_intervals time": (290, 253, 4),
    "beat_intervals ms": (290, 0, 2),
    "raw_bbi": (372, 1, 2),
    "raw_bbi time": (372, 253, 4),
    "raw_bbi ms": (372, 0, 2),
    "hr time": (132, 253, 4),
    "hr rates": (132, 6, 1),
    "hr beats": (132, 9, 4),
    "hr packed beats": (132, 10, 1),
}
_SHORTEST_HEADER, _CRC_SIZE = 12, 2  # bytes
_ORIGIN = datetime(1989, 12, 31, tzinfo=timezone.utc)
_FIRST_REAL_TIME = 0x10000000  # smaller times count from when the device was switched on
_BBI_LENGTH = 0x3FFF
_BBI_CONFIDENT = 0x4000
_BBI_GAP = 0x8000
_TICK = 1000 / 1024  # of the beat times in hr messages, in ms
_PACKED_RANGE = 2**12
_STAMP_STEP = 1000  # ms; records are stamped in whole seconds
_LATEST_BEAT = 3  # seconds after the last record, that a beat still belongs to the activity


@dataclass(frozen=True)
class _Field:
    """The values that are not marked invalid, and the offset of each one's record."""

    at: Integers
    values: Integers

    def in_records(self, at: Integers) -> Floats:
        """The first value in each of those records, or NaN."""
        index = np.searchsorted(self.at, at)
        found = np.r_[self.at, -1][index] == at
        return np.where(found, np.r_[self.values, 0][index], np.nan)


def parse(source: Source, request: Request) -> Beats:
    fields, joints = _fields(source.data, source.notes)
    readings = {
        "hrv": _hrv(fields),
        "beat_intervals": _stamped(fields, "beat_intervals"),
        "raw_bbi": _raw_bbi(fields),
        "hr": _hr(fields),
    }
    present = [name for name, (beats, _) in readings.items() if (beats.values > 0).any()]
    if not present:
        raise ReadError("the FIT file holds no RR intervals; turn on the device's HRV logging")
    chosen = max(present, key=lambda name: len(readings[name][0].values))
    if len(present) > 1:
        source.notes.append(
            f"Of the messages {', '.join(present)}, the fullest was read: {chosen}."
        )
    beats, at = readings[chosen]
    check_rows(len(at))
    if chosen == "raw_bbi":
        unsure = np.mean((fields[chosen].values & (_BBI_CONFIDENT | _BBI_GAP)) == 0)
        if unsure:
            source.notes.append(f"The watch has low confidence in {unsure:.0%} of the intervals.")
    if beats.stamps is None and len(fields["event time"].values) > 2:
        source.notes.append("The intervals have no timestamps, so pauses cannot be seen.")
    if chosen == "hr" and request.use_times:
        during = _during_the_activity(beats, fields, source.notes)
        beats = beats.take(during)
        at = at[during]
    if chosen == "hr":  # beat times show any break themselves
        joints = []
    return beats.with_breaks(_breaks(beats, np.searchsorted(at, joints)))


def _during_the_activity(beats: Beats, fields: dict[str, _Field], notes: list[str]) -> Indices:
    """A strap hands over all that it has stored, also from before the watch was started."""
    times = np.r_[fields["record time"].values, fields["event time"].values]
    every = np.arange(len(beats.values))
    if beats.stamps is None or len(times) < 2:
        return every
    ends = beats.stamps / 1000
    during = every[(ends > times.min()) & (ends <= times.max() + _LATEST_BEAT)]
    if 0 < len(during) < len(every):
        notes.append(
            f"Left out {len(every) - len(during):,} stored beats from before or after the activity "
            "(use_times=False, --ignore-times keeps them)."
        )
    return during if len(during) else every


def _breaks(beats: Beats, joints: Indices) -> Indices:
    """The joints of chained files, but for those over which the beats plainly run on."""
    joints = np.unique(joints[(joints > 0) & (joints < len(beats.values))])
    if beats.stamps is None:
        return joints
    waits = beats.stamps[joints] - beats.stamps[joints - 1]
    return joints[(waits < 0) | (waits > beats.values[joints] + _STAMP_STEP)]


def _fields(data: bytes, notes: list[str]) -> tuple[dict[str, _Field], list[int]]:
    """Also where each of the chained files begins, after the first."""
    parts = [np.empty((0, 3), np.int64)]
    at = 0
    starts: list[int] = []
    while at < len(data):
        header_size = data[at]
        if data[at + 8 : at + 12] != b".FIT" or header_size < _SHORTEST_HEADER:
            if not starts:
                raise ReadError(
                    "the FIT file is damaged: its header is too short; "
                    "copy or export the file again"
                )
            if data[at:].strip(b"\0\xff"):
                notes.append(f"Skipped {len(data) - at:,} bytes after the FIT file's end.")
            break
        starts.append(at)
        (size,) = struct.unpack_from("<I", data, at + 4)
        # A watch writes the size last, so it is 0 if the battery ran out.
        first = at + header_size
        stop = first + size if size else len(data)
        found, end, undefined = walk(data, first, min(stop, len(data)), [*_FIELDS.values()])
        if stop + _CRC_SIZE > len(data):
            notes.append(f"The FIT file is cut off; it was read as far as byte {end:,}, unchecked.")
        elif undefined or end != stop or crc(data, at, stop + _CRC_SIZE):
            raise ReadError(
                f"the FIT file is damaged, somewhere from byte {at:,} to {stop:,}; "
                "copy or export the file again"
            )
        parts.append(found)
        at = stop + _CRC_SIZE
    kinds, offsets, values = np.concatenate(parts).T
    fields = {}
    for kind, (name, (*_, size)) in enumerate(_FIELDS.items()):
        valid = kinds == kind
        if name != "hr packed beats":  # any of its bytes may be all ones
            valid &= values != 256**size - 1
        fields[name] = _Field(offsets[valid], values[valid])
    return fields, starts[1:]


def _beats(values: Floats, stamps: NDArray[Any] | None) -> Beats:
    """`stamps` are in seconds."""
    if stamps is None or not len(stamps) or np.isnan(stamps).any():
        return Beats("garmin_fit", values, "ms")
    real = stamps[0] >= _FIRST_REAL_TIME
    start = _ORIGIN + timedelta(seconds=float(stamps[0])) if real else None
    return Beats("garmin_fit", values, "ms", stamps=1000 * stamps, start=start)


def _hrv(fields: dict[str, _Field]) -> tuple[Beats, Integers]:
    """These messages have no time, but each had arrived by that of the next record or event."""
    hrv = fields["hrv"]
    records = fields["record time"]
    events = fields["event time"]
    order = np.argsort(np.r_[records.at, events.at], kind="stable")
    at = np.r_[records.at, events.at][order]
    times = np.r_[records.values, events.values][order].astype(float)
    values = hrv.values.astype(float)
    if not len(at) or not len(values):
        return _beats(values, None), hrv.at
    following = np.searchsorted(at, hrv.at)
    arrivals = times[np.minimum(following, len(at) - 1)]
    # Some programs write all the intervals before the records, or after them.
    if np.ptp(arrivals) < values.sum() / 1000 / 2:
        return replace(_beats(values, times[:1]), stamps=None), hrv.at
    return _beats(values, arrivals), hrv.at


def _stamped(fields: dict[str, _Field], name: str) -> tuple[Beats, Integers]:
    field = fields[name]
    at = field.at[field.values > 0]
    values = field.values[field.values > 0]
    fractions = np.nan_to_num(fields[f"{name} ms"].in_records(at)) / 1000
    return _beats(values * 1.0, fields[f"{name} time"].in_records(at) + fractions), at


def _raw_bbi(fields: dict[str, _Field]) -> tuple[Beats, Integers]:
    """From the wrist. A value with the top bit set is the length of a gap."""
    beats, at = _stamped(fields, "raw_bbi")
    words = beats.values.astype(np.int64)
    lengths = (words & _BBI_LENGTH).astype(float)
    gaps = (words & _BBI_GAP) > 0
    return replace(beats, values=lengths, offline=gaps, sensor="optical"), at


def _hr(fields: dict[str, _Field]) -> tuple[Beats, Integers]:
    """Beat times from a strap's memory: a full one now and then, and then their lowest 12 bits."""
    full = fields["hr beats"]
    short = _unpacked(fields["hr packed beats"], fields["hr rates"])
    order = np.argsort(np.r_[full.at, short.at], kind="stable")
    order = order[np.cumsum(order < len(full.at)) > 0]  # from the first full time on
    at = np.r_[full.at, short.at][order]
    ticks = np.r_[full.values, short.values][order]
    is_full = order < len(full.at)
    if len(at) < 2:
        return _beats(np.empty(0), None), at[:0]

    # A short time counts on from the latest full one.
    counted = np.cumsum(np.diff(ticks, prepend=0) % _PACKED_RANGE)
    latest = np.maximum.accumulate(np.where(is_full, np.arange(len(at)), 0))
    ticks = ticks[latest] + counted - counted[latest]

    # A message with a full time and a stamp ties the ticks to the calendar, at its first beat.
    anchors = fields["hr time"].in_records(at)
    message_starts = np.searchsorted(at, at)
    dated = np.maximum.accumulate(np.where(is_full & ~np.isnan(anchors), message_starts, 0))
    stamps = anchors[dated] + (ticks - ticks[dated]) * _TICK / 1000

    steps = np.diff(ticks)
    broken = (steps < 0) | (steps >= _PACKED_RANGE)
    kept = steps != 0
    beats = _beats(np.maximum(steps, 0)[kept] * _TICK, stamps[1:][kept])
    return replace(beats, offline=broken[kept]), at[1:][kept]


def _unpacked(packed: _Field, rates: _Field) -> _Field:
    """Three bytes hold two times of 12 bits: one from the first byte on, and one from the middle of
    the second. If a message has heart rates, the times beyond them are padding."""
    place = np.arange(len(packed.at)) - np.searchsorted(packed.at, packed.at)  # in its message
    firsts = np.flatnonzero((place[:-1] % 3 < 2) & (packed.at[1:] == packed.at[:-1]))
    at = packed.at[firsts]
    triples, halves = np.divmod(place[firsts], 3)
    words = packed.values[firsts] | (packed.values[firsts + 1] << 8)
    times = (words >> (4 * halves)) % _PACKED_RANGE
    rated = np.searchsorted(rates.at, at, "right") - np.searchsorted(rates.at, at, "left")
    used = (2 * triples + halves < rated) | (rated == 0)
    return _Field(at[used], times[used])

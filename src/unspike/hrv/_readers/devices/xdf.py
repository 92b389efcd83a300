"""The streams of a Lab Streaming Layer (LSL) recording, through `pyxdf`."""

from dataclasses import replace
from typing import Any

from unspike._core.errors import ReadError, require
from unspike.hrv._detection.channel import Channel
from unspike.hrv._readers.contents import Columns, Event, Signals
from unspike.hrv._readers.headings import Heading
from unspike.hrv._readers.request import Request
from unspike.hrv._readers.timestamps import sampling
from unspike.io._cells import Cells
from unspike.io._library import as_read_error, logged_errors
from unspike.io._open import Source
from unspike.io._parts import choose_part
from unspike.io._table import Table

HAS_PARTS = True
_HEART = ("ecg", "optical")
_FEWEST_SAMPLES = 10


def parse(source: Source, request: Request) -> Signals | Columns:
    """A stream with a rate is a signal. One without holds intervals or markers."""
    pyxdf = require("pyxdf", "lab")
    with as_read_error("the XDF file"), logged_errors("pyxdf.pyxdf") as errors:
        # Its own smoothing of the timestamps would hide a loss of under 500 samples.
        streams, _ = pyxdf.load_xdf(source.open(), dejitter_timestamps=False)
        if errors:
            source.notes.append("Parts of the file are damaged or cut short, and were skipped.")
        return _contents([own for own in streams if len(own["time_stamps"])], source, request)


def _contents(streams: list[Any], source: Source, request: Request) -> Signals | Columns:
    markers = [own for own in streams if _holds_markers(own)]
    events = [
        Event(value if isinstance(value, str) else f"{value:g}", float(at))
        for own in markers
        for at, (value, *_) in zip(own["time_stamps"], own["time_series"], strict=True)
    ]
    streams = [own for own in streams if not _holds_markers(own)]
    if source.part:
        names = [_info(own, "name") for own in streams]
        streams = [streams[names.index(choose_part(names, source.part, "streams", source.notes))]]
    lists = [
        (own, at)
        for own in streams
        for at, name in enumerate(_labels(own))
        if Heading.of(name).names_intervals
    ]
    sampled = [own for own in streams if float(_info(own, "nominal_srate")) > 0]
    channels = [channel for own in sampled for channel in _channels(own)]
    has_heart = any((own.kind or Heading.of(own.name).sensor) in _HEART for own in channels)
    if has_heart or not lists:
        if not channels:
            raise ReadError("the XDF file has no stream of samples or intervals; check the file")
        return Signals("xdf", channels, events)
    if len(lists) > 1:
        choose_part([_info(own, "name") for own, _ in lists], None, "streams", source.notes)
    stream, column = lists[0]
    times = stream["time_stamps"]
    cells = [*map(Cells.of_numbers, (times, stream["time_series"][:, column]))]
    events = [event._replace(onset=event.onset - times[0]) for event in events]
    return Columns(Table.of_cells(["time (s)", "RR"], cells), "xdf", events=events)


def _info(stream: Any, key: str) -> str:
    return str((stream["info"].get(key) or [""])[0] or "")


def _holds_markers(stream: Any) -> bool:
    is_text = _info(stream, "channel_format") == "string"
    return is_text or _info(stream, "type").lower() in ("marker", "markers", "event", "events")


def _described(stream: Any, key: str) -> list[str]:
    """What the header says of each channel, if it describes them all."""
    count = stream["time_series"].shape[1]
    try:
        found = [
            (own.get(key) or [""])[0] or ""
            for own in stream["info"]["desc"][0]["channels"][0]["channel"]
        ]
    except (LookupError, TypeError, AttributeError):
        found = []
    return found if len(found) == count else [""] * count


def _labels(stream: Any) -> list[str]:
    """A stream's own name is not used, because it may be the participant's."""
    labels = _described(stream, "label")
    stem = _info(stream, "type")
    if len(labels) == 1 and Heading.of(_info(stream, "name")).names_intervals:
        stem = "RR"
    return [
        label or f"{stem} {k + 1 if len(labels) > 1 else ''}".strip()
        for k, label in enumerate(labels)
    ]


def _channels(stream: Any) -> list[Channel]:
    times, values = stream["time_stamps"], stream["time_series"]
    if len(times) < _FEWEST_SAMPLES or not (abs(times) < 1e12).all():
        return []
    try:
        timing = sampling(times - times[0], values[:, 0].astype(float))
    except ReadError:  # one broken stream must not cost the others
        return []
    channels = []
    for at, (label, kind) in enumerate(
        zip(_labels(stream), _described(stream, "type"), strict=True)
    ):
        kinds = (Heading.of(text).sensor for text in (label, kind, _info(stream, "type")))
        channel = timing.channel(label or str(at + 1), values[:, at].copy)
        channels.append(
            replace(channel, kind=next(filter(None, kinds), None), offset=float(times[0]))
        )
    return channels

"""An MNE `Raw`, and the BrainVision, EEGLAB and FIF files that MNE opens."""

import threading
from functools import partial
from typing import Any

import numpy as np

from unspike._core.arrays import Floats
from unspike._core.errors import ReadError, require
from unspike.hrv._detection.channel import Channel, Part
from unspike.hrv._readers.contents import Event, Signals
from unspike.hrv._readers.headings import Heading
from unspike.hrv._readers.request import Request
from unspike.io._dates import later
from unspike.io._library import as_read_error
from unspike.io._open import Source

_NAMES = {"brainvision": "BrainVision", "eeglab": "EEGLAB", "fif": "FIF"}
# MNE's types of channel that could be any signal. The rest are the brain's, or triggers.
_UNSPECIFIC = ("misc", "bio")
# The annotations at which samples were cut out, or files were joined.
_BOUNDARIES = ("boundary", "bad boundary", "edge boundary", "new segment/")


def parse(source: Source, request: Request) -> Signals:
    what = f"the {_NAMES[source.kind]} file"
    if source.path is None:
        raise ReadError(f"{what} cannot be read from an archive or a pipe; unpack it first")
    mne = require("mne", "lab")
    with as_read_error(what):
        raw = getattr(mne.io, f"read_raw_{source.kind}")(source.path, verbose="error")
    return raw_signals(raw, source.kind)


def raw_signals(raw: Any, format: str) -> Signals:
    rate = float(raw.info["sfreq"])
    lock = threading.Lock()  # MNE does not promise that a Raw can be read from several threads

    def samples(channel: int, start: int, stop: int) -> Floats:
        with lock, as_read_error("the recording"):
            return np.ascontiguousarray(
                raw.get_data([channel], start, stop, verbose="error")[0], float
            )

    marks = [
        Event(str(own["description"]), float(own["onset"] - raw.first_time), float(own["duration"]))
        for own in raw.annotations
    ]
    cuts = [round(mark.onset * rate) for mark in marks if mark.name.lower() in _BOUNDARIES]
    # BrainVision gives each marker the length of one sample.
    events = [
        mark if mark.duration * rate > 1.5 else mark._replace(duration=0)
        for mark in marks
        if mark.name.lower() not in _BOUNDARIES
    ]
    start = raw.info["meas_date"] and later(raw.info["meas_date"], raw.first_time)
    if start and format == "brainvision":  # MNE calls its local time UTC
        start = start.replace(tzinfo=None)
    whole = (Part(0, int(raw.n_times), 0.0),)
    channels = [
        Channel(name, rate, partial(samples, number), whole, start, _kind(name, kind)).split(cuts)
        for number, (name, kind) in enumerate(
            zip(raw.ch_names, raw.get_channel_types(), strict=True)
        )
    ]
    return Signals(format, channels, events)


def _kind(name: str, mne_type: str) -> str | None:
    """MNE calls a channel EEG unless it is told otherwise, so there the name counts."""
    if mne_type == "ecg":
        return "ecg"
    return Heading.of(name).sensor or (None if mne_type in (*_UNSPECIFIC, "eeg") else "other")

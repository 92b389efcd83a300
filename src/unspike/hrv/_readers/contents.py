"""What a format's parser gives: intervals, signals, or a table that could hold either."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, time
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from unspike._core.arrays import Flags, Floats, Indices
from unspike.hrv._detection.channel import Channel
from unspike.hrv._recording import Recording
from unspike.io._dates import later
from unspike.io._table import Table

Start: TypeAlias = datetime | time | None


class Event(NamedTuple):
    """An annotation, marker or comment, in seconds. A marker has no duration."""

    name: str
    onset: float
    duration: float = 0.0


# The fields of Beats that pass to the Recording as they are.
MARKS = ("labels", "kinds", "recorded", "doubtful", "timing_error")


@dataclass(frozen=True)
class Signals:
    """The `events` are timed on the same scale as each channel's `offset`.

    `time_zero` is the instant, on that scale, from which a BIDS events file counts.
    """

    format: str
    channels: Sequence[Channel]
    events: Sequence[Event] = ()
    time_zero: float = 0.0


@dataclass(frozen=True)
class Columns:
    """A table, and what its file states beside it.

    `times` are those of the rows, in seconds, and the `events` count from the first row. A table
    with a `rate` holds signals. An empty `format` is named after what the table turns out to hold.
    `part` is the user's, if it is still to be applied to the rows.
    """

    table: Table
    format: str = ""
    rate: float | None = None
    start: Start = None
    times: Floats | None = None
    events: Sequence[Event] = ()
    time_zero: float = 0.0
    part: str | None = None


@dataclass(frozen=True)
class Beats:
    """The intervals that a file lists, before they are checked.

    `stamps` are in ms. `offline` marks values that are lost time, and not intervals. `place` tells
    where a value stands in the file. `start` is the time of the first stamp or, with none, of the
    first beat. `events` count from there too. The rest is as in a `Recording`.
    """

    format: str
    values: Floats
    unit: str | None
    place: Callable[[int], str] = lambda index: f"interval {index + 1}"
    stamps: Floats | None = None
    offline: Flags | None = None
    labels: NDArray[np.str_] | None = None
    start: Start = None
    sensor: str = "ecg"
    kinds: NDArray[np.str_] | None = None
    recorded: Floats | None = None
    doubtful: Floats | None = None
    events: Sequence[Event] = ()
    timing_error: Floats | None = None

    def take(self, rows: Indices) -> "Beats":
        names = ("values", "stamps", "offline", *MARKS)
        parts = {name: part[rows] for name in names if (part := getattr(self, name)) is not None}
        if self.stamps is not None and len(rows):
            parts["start"] = later(self.start, (self.stamps[rows[0]] - self.stamps[0]) / 1000)
        return replace(self, place=lambda index: self.place(rows[index]), **parts)

    def with_breaks(self, before: Indices) -> "Beats":
        """With a gap of no known length before each of those values."""
        count = len(self.values)
        beats = self.take(np.insert(np.arange(count), before, np.minimum(before, count - 1)))
        added = np.insert(np.zeros(count, bool), before, True)
        offline = added if beats.offline is None else added | beats.offline
        return replace(beats, values=np.where(added, 0, beats.values), offline=offline)


class Opened(NamedTuple):
    """A file's beats, and the signal in which they were found, if it holds one.

    `time_zero` is the instant, in the recording's seconds, from which a BIDS events file counts.
    """

    recording: Recording
    channel: Channel | None = None
    time_zero: float = 0.0

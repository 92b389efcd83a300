"""What a format's parser gives."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime, time

import numpy as np
from numpy.typing import NDArray

from unspike._core.arrays import Flags, Floats, Indices
from unspike.io._dates import later


@dataclass(frozen=True)
class Beats:
    """What a file says, before it is checked.

    `stamps` are in ms. `offline` marks values that are lost time, and not intervals. `place` tells
    where a value stands in the file. `start` is the time of the first stamp or, with none, of the
    first beat. The rest is as in a `Recording`.
    """

    format: str
    values: Floats
    unit: str | None
    place: Callable[[int], str] = lambda index: f"interval {index + 1}"
    stamps: Floats | None = None
    offline: Flags | None = None
    labels: NDArray[np.str_] | None = None
    start: datetime | time | None = None
    sensor: str = "ecg"
    kinds: NDArray[np.str_] | None = None
    recorded: Floats | None = None
    doubtful: Floats | None = None

    def take(self, rows: Indices) -> "Beats":
        names = ("values", "stamps", "offline", "labels", "kinds", "recorded", "doubtful")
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

"""The beats again, had the doubtful verdicts gone the other way. Their figures widen the bounds."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from unspike._core.arrays import Flags, Floats
from unspike.hrv._figures.versions import Versions
from unspike.hrv._recording import Recording, after_gap


@dataclass(eq=False, repr=False)
class Doubts:
    """`every` interval is here as it would be if it passed, with no filter applied.

    The methods make their versions anew, so that only one of them takes memory at a time.
    """

    every: Versions
    is_normal: Flags
    is_doubtful: Flags

    @classmethod
    def of(cls, beats: Recording, codes: NDArray[np.uint8], bridged: Versions) -> "Doubts | None":
        if beats.doubtful is None or not len(bridged):
            return None
        is_normal = codes == 0
        is_doubtful = ~np.isnan(beats.doubtful)
        if not is_doubtful.any():
            return None
        lengths = np.where(is_doubtful & ~is_normal, beats.doubtful, beats.intervals)[None]
        every = replace(
            bridged,
            intervals=lengths,
            values=lengths,
            times=beats.times,
            normal=np.ones(len(codes), bool),
            joined=~after_gap(len(codes), beats.gaps),
            recorded=np.full(len(codes), np.nan),
        )
        return cls(every, is_normal, is_doubtful)

    @property
    def times(self) -> Floats:
        """Of the doubtful intervals, in seconds."""
        return self.every.times[self.is_doubtful]

    def judged(self) -> Versions:
        """The normal intervals, as the verdicts stand."""
        return self.every.taking(self.is_normal)

    def strict(self) -> Versions:
        """Those, had the doubtful ones all been flagged."""
        return self.every.taking(self.is_normal & ~self.is_doubtful)

    def lenient(self) -> Versions:
        """And had they all passed."""
        return self.every.taking(self.is_normal | self.is_doubtful)

    def ordered(self, bridged: Versions) -> Versions:
        """A strict and a lenient row, each made from the first of these versions."""
        return _ordered(bridged, self.times, self.every.intervals[0, self.is_doubtful])

    def sure_seconds(self, starts: Floats, stops: Floats) -> Floats:
        """The time in each stretch that normal intervals in no doubt cover."""
        seen = replace(self.every, normal=self.is_normal & ~self.is_doubtful).seen
        firsts, ends = self.every.times.searchsorted([starts, stops], "right")
        return seen[ends] - seen[firsts]

    def touch(self, starts: Floats, stops: Floats) -> Flags:
        """Which of these stretches hold a doubtful interval."""
        firsts, ends = self.times.searchsorted([starts, stops], "right")
        return firsts < ends


def _ordered(bridged: Versions, times: Floats, lengths: Floats) -> Versions:
    """A doubtful interval that passed gives way to a line between its neighbours, and one that was
    repaired gets its length back."""
    at = bridged.times.searchsorted(times).clip(max=len(bridged) - 1)
    is_there = bridged.times[at] == times  # an unusable one is not
    at = at[is_there]
    lengths = lengths[is_there]
    first = bridged.intervals[0]
    passed = bridged.normal[at]
    changes = np.zeros((2, len(first)))
    others = np.delete(np.arange(len(first)), at[passed])
    if len(others):
        changes[0, at[passed]] = np.interp(at[passed], others, first[others]) - first[at[passed]]
    changes[1, at[~passed]] = lengths[~passed] - first[at[~passed]]
    intervals = first + changes
    is_filtered = bridged.values is not bridged.intervals
    values = bridged.values[0] + changes if is_filtered else intervals
    return replace(bridged, intervals=intervals, values=values)

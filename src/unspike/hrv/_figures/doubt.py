"""The beats again, had the doubtful verdicts gone the other way. Their figures widen the bounds."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from unspike._core.arrays import Flags, Floats
from unspike.hrv._figures.versions import Versions
from unspike.hrv._formats.recording import Recording, after_gap


@dataclass(eq=False, repr=False)
class Doubts:
    """`times` are those of the doubtful intervals, in seconds.

    The next three hold normal intervals alone, with no filter applied: as they were `judged`, with
    the doubtful ones all flagged (`strict`), and with all of them passed (`lenient`). `ordered` has
    a strict and a lenient row, each made from the first of the bridged versions.
    """

    times: Floats
    judged: Versions
    strict: Versions
    lenient: Versions
    ordered: Versions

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
        times = beats.times[is_doubtful]
        return cls(
            times,
            judged=every.taking(is_normal),
            strict=every.taking(is_normal & ~is_doubtful),
            lenient=every.taking(is_normal | is_doubtful),
            ordered=_ordered(bridged, times, lengths[0, is_doubtful]),
        )

    def sure_seconds(self, starts: Floats, stops: Floats) -> Floats:
        """The time in each stretch that normal intervals in no doubt cover."""
        sums = np.r_[0, self.strict.intervals[0].cumsum()] / 1000
        times = self.strict.times
        return sums[times.searchsorted(stops, "right")] - sums[times.searchsorted(starts, "right")]

    def touch(self, starts: Floats, stops: Floats) -> Flags:
        """Which of these stretches hold a doubtful interval."""
        return self.times.searchsorted(starts, "right") < self.times.searchsorted(stops, "right")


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

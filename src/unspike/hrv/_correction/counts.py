"""Counts of beats and of intervals by kind. One premature beat flags two intervals."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from unspike._core.arrays import Floats, Indices, runs
from unspike._core.summary import counted
from unspike._kernels.beats.search import Kind
from unspike.hrv._recording import KINDS, REPAIRED, Recording

_SAME_TIME = 1e-7  # s; a repair leaves the time of its last beat the same to rounding
_SAME_RECORDED_TIME = 0.01  # ms; a corrected list rounds its recorded lengths to 0.001


def count_intervals(codes: NDArray[np.uint8]) -> dict[str, int]:
    return dict(zip(KINDS, np.bincount(codes, minlength=len(KINDS)).tolist(), strict=True))


def count_beats(
    recording: Recording, codes: NDArray[np.uint8], times: Floats, source: Indices
) -> dict[str, int]:
    """`codes` classify the recording's intervals. `times` and `source` are those of the output."""
    counts = count_intervals(codes)
    flagged = sum(counts[kind] for kind in REPAIRED)
    if recording.kinds is None:
        counts |= _repaired_beats(recording, codes, times, source)
        counts["normal"] += flagged - sum(counts[kind] for kind in REPAIRED if kind != "missed")
    else:  # whose intervals hold the restored beats, and not the extra ones
        counts |= _listed_beats(recording, codes)
        counts["normal"] += flagged - sum(counts[kind] for kind in REPAIRED if kind != "extra")
    return counts


def _repaired_beats(
    recording: Recording, codes: NDArray[np.uint8], times: Floats, source: Indices
) -> dict[str, int]:
    """A repair runs from one beat that has kept its time to the next."""
    repaired = np.flatnonzero((codes > Kind.NORMAL) & (codes < Kind.UNEXPLAINED))
    ends = recording.times[repaired]
    nearest = times.take(times.searchsorted(ends - _SAME_TIME), mode="clip")
    lasts = np.flatnonzero(abs(nearest - ends) <= _SAME_TIME)
    inputs = np.diff(lasts, prepend=-1)
    last_inputs = repaired[lasts]
    outputs = source.searchsorted(last_inputs, "right") - source.searchsorted(
        last_inputs - inputs, "right"
    )
    moved = np.minimum(inputs, outputs) - 1
    return {
        "missed": int((outputs - inputs).clip(0).sum()),
        "extra": int((inputs - outputs).clip(0).sum()),
        "misplaced": int(moved[codes[last_inputs] == Kind.MISPLACED].sum()),
        "premature": int(moved[codes[last_inputs] == Kind.PREMATURE].sum()),
    }


def _listed_beats(recording: Recording, codes: NDArray[np.uint8]) -> dict[str, int]:
    """A corrected list has only the repaired intervals, and the premature ones' old lengths."""

    def lengths(kind: int) -> Indices:
        starts, stops = runs(codes == kind)
        return stops - starts

    is_premature = codes == Kind.PREMATURE
    recorded = np.nan if recording.recorded is None else recording.recorded
    changes = (recording.intervals - recorded)[is_premature]
    # Between the beats that were moved, the changes add up to nothing.
    moved = np.count_nonzero(abs(changes[~np.isnan(changes)].cumsum()) > _SAME_RECORDED_TIME)
    return {
        "missed": int((lengths(Kind.MISSED) - 1).sum()),
        "extra": int(lengths(Kind.EXTRA).sum()),
        "misplaced": int(((lengths(Kind.MISPLACED) + 1) // 2).sum()),
        "premature": int(moved + np.isnan(changes).sum() // 2),
    }


def corrected_beats(beats: Mapping[str, int]) -> str:
    """Such as "2 missed, 5 premature"; empty if there are none."""
    return ", ".join(f"{beats[kind]:,} {kind}" for kind in REPAIRED if beats[kind])


def uncorrected_intervals(intervals: Mapping[str, int]) -> str:
    """Such as "1 dropout interval, 40 unusable intervals"; empty if there are none."""
    left = (kind for kind in KINDS[1:] if kind not in REPAIRED and intervals[kind])
    return ", ".join(counted(intervals[kind], f"{kind} interval") for kind in left)

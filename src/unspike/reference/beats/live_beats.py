"""The reference implementation of a stream of beats."""

import numpy as np
from numpy.typing import NDArray

from unspike._core.arrays import Floats
from unspike._kernels.beats.search import Kind
from unspike.reference.beats.network import beat_evidence
from unspike.reference.beats.search import BeatSearch


def live_classes(intervals: Floats, weights: NDArray[np.float32]) -> list[int]:
    """Each interval is judged with the 8 after it, or with the first 60 if it is among them."""
    classes: list[int] = []
    rhythm = None
    while (first := len(classes)) < len(intervals):
        seen = intervals[: max(60, first + 9)]
        evidence = beat_evidence(
            seen, seen < 0, (250, 2500), optical=False, weights=weights, live=True
        )
        # The evidence of the last four may yet change, and a plainly normal interval needs none.
        is_plain = first < len(seen) - 4 and evidence[first, 0] >= 6
        n = len(seen) - 4 if is_plain else len(seen)
        unbound = np.zeros(n, np.uint8), np.full(n, Kind.FREE, np.uint8)
        step = BeatSearch(seen[:n], evidence[:n], seen[:n] < 0, *unbound).account(first, rhythm)[0]
        classes += [step.class_code] * step.inputs
        rhythm = step.rhythm
    return classes

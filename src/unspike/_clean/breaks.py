"""Where the clock of a series has gaps."""

from typing import Any

import numpy as np

from unspike._core.arrays import Flags, as_times

# A gap is this many times the upper quartile of the steps in time, which a weekend in daily data is
# not, nor are random arrivals; or this many times their median, for readings that come in bursts.
_OVER_QUARTILE = 3.5
_OVER_MEDIAN = 20


def find_breaks(times: Any, length: int) -> Flags | None:
    """For each sample, whether a gap in time precedes it; None if there is no gap."""
    stamps = as_times(times, length)
    if stamps.dtype.kind in "mM":
        stamps = np.where(np.isnat(stamps), np.nan, stamps.view(np.int64))
    steps = abs(np.diff(stamps.astype(float)))
    if not len(moving := steps[steps > 0]):
        return None
    ranks = [(len(moving) - 1) // 2, 3 * (len(moving) - 1) // 4]
    median, quartile = np.partition(moving, ranks)[ranks]
    gaps = steps > min(_OVER_QUARTILE * quartile, _OVER_MEDIAN * median)
    return np.r_[False, gaps] if gaps.any() else None

"""What `clean` takes from the times of a series: its gaps, and whether it is evenly spaced."""

from typing import Any

import numpy as np

from unspike._core.arrays import Flags, Floats, as_times

# A gap is this many times the upper quartile of the steps in time, which a weekend in daily data is
# not, nor are random arrivals; or this many times their median, for readings that come in bursts.
_OVER_QUARTILE = 3.5
_OVER_MEDIAN = 20
_UNEVEN = 1.2  # times the shortest step; the lengths of months differ by less


def read_clock(times: Any, length: int) -> tuple[Flags | None, Floats | None]:
    """For each sample, whether a gap in time precedes it; and the times as numbers.

    The first is None if there is no gap, and the second if the samples are evenly spaced.
    """
    stamps = as_times(times, length)
    if stamps.dtype.kind in "mM":
        stamps = np.where(np.isnat(stamps), np.nan, stamps.view(np.int64))
    stamps = np.ascontiguousarray(stamps, float)
    steps = abs(np.diff(stamps))
    if not len(moving := steps[steps > 0]) or moving.max() <= _UNEVEN * moving.min():
        return None, None
    ranks = [(len(moving) - 1) // 2, 3 * (len(moving) - 1) // 4]
    median, quartile = np.partition(moving, ranks)[ranks]
    gaps = steps > min(_OVER_QUARTILE * quartile, _OVER_MEDIAN * median)
    return np.r_[False, gaps] if gaps.any() else None, stamps

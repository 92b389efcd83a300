"""Where the clock of a series has gaps."""

from typing import Any

import numpy as np

from unspike._core.arrays import Flags
from unspike._core.errors import ArgumentError

# A gap is this many times the upper quartile of the steps in time, which a weekend in daily data is
# not, nor are random arrivals; or this many times their median, for readings that come in bursts.
_OVER_QUARTILE = 3.5
_OVER_MEDIAN = 20


def find_breaks(times: Any, length: int) -> Flags | None:
    """For each sample, whether a gap in time precedes it; None if there is no gap."""
    if getattr(getattr(times, "dtype", None), "tz", None):  # pandas would give objects
        times = getattr(times, "dt", times).tz_convert(None)
    stamps = np.asarray(times)
    if stamps.dtype.kind == "O":
        try:
            stamps = stamps.astype("datetime64[us]")
        except (TypeError, ValueError):
            raise TypeError("times must hold numbers or dates") from None
    if stamps.dtype.kind not in "iufmM":
        raise TypeError(f"times must hold numbers or dates, not {stamps.dtype.name}")
    if stamps.shape != (length,):
        raise ArgumentError("times", f"needs one time for each of the {length:,} samples")
    if stamps.dtype.kind in "mM":
        stamps = np.where(np.isnat(stamps), np.nan, stamps.view(np.int64))
    steps = abs(np.diff(stamps.astype(float)))
    if not len(moving := steps[steps > 0]):
        return None
    ranks = [(len(moving) - 1) // 2, 3 * (len(moving) - 1) // 4]
    median, quartile = np.partition(moving, ranks)[ranks]
    gaps = steps > min(_OVER_QUARTILE * quartile, _OVER_MEDIAN * median)
    return np.r_[False, gaps] if gaps.any() else None

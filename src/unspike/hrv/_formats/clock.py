"""Finds gaps by comparing time stamps with the intervals that were recorded."""

import numpy as np
from scipy.ndimage import minimum_filter1d

from unspike._core.arrays import Floats

_LOOK_AHEAD = 255


def lost_time(intervals: Floats, stamps: Floats) -> Floats:
    """The unrecorded time before each interval, or 0. Everything is in ms.

    A stamp may mark its interval's start or end, or the arrival of a packet some time later. The
    lag of the stamps behind the summed intervals is then noisy, but its lower envelope rises only
    when beats are lost.
    """
    lost = np.zeros(len(intervals))
    if len(intervals) < 2:
        return lost
    ends = np.cumsum(intervals)
    lags = stamps - ends, stamps - (ends - intervals)
    lag = min(lags, key=lambda lag: np.quantile(abs(np.diff(lag)), 0.75))
    envelope = minimum_filter1d(lag, _LOOK_AHEAD, mode="nearest", origin=-(_LOOK_AHEAD // 2))
    jitter = np.quantile(lag - envelope, 0.9)
    rises = np.diff(envelope, prepend=envelope[0])
    typical = np.median(intervals)
    gaps = np.flatnonzero(rises > 0.5 * typical + jitter)
    # Smaller losses since the last gap are charged to this one, so that the clock does not drift.
    totals = np.maximum.accumulate(envelope[gaps] - envelope[0])
    lost[gaps] = np.maximum(np.diff(totals, prepend=0), rises[gaps])
    return lost

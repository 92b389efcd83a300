"""A quick check for intervals that are measured without correction and plainly need it."""

import numpy as np

from unspike._core.arrays import Floats, Indices, median

# A successive difference is a jump if it is over this many times the median one, within these
# shares of the mean interval. Breathing seldom makes such a step, and bigeminy raises the median.
_JUMP = 8
_SMALLEST_JUMP, _LARGEST_STEP = 0.2, 0.5
_INFLATION = 1.25  # of RMSSD by the jumps, from which they are worth a warning
_SAMPLED = 2048  # differences, which are enough for a median


def artifact_warning(intervals: Floats, gaps: Indices) -> str | None:
    steps = abs(np.diff(intervals))
    steps[gaps - 1] = 0
    level = intervals.mean()
    if steps.max(initial=0) <= _SMALLEST_JUMP * level:
        return None
    typical = median(steps[:: len(steps) // _SAMPLED + 1])
    is_jump = steps > min(max(_JUMP * typical, _SMALLEST_JUMP * level), _LARGEST_STEP * level)
    jumps = steps[is_jump]
    total = steps @ steps
    if total <= _INFLATION**2 * (total - jumps @ jumps):
        return None
    return (
        f"These intervals seem to contain artifacts or ectopic beats: {len(jumps):,} abrupt "
        "jump(s) inflate RMSSD and other metrics, and the uncertainty intervals do not allow for "
        "that. Use unspike.hrv.metrics(unspike.hrv.correct(rr))."
    )

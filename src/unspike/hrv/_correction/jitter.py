"""Recognises the timing noise of an optical sensor in a list of intervals."""

import numpy as np
from numpy.typing import NDArray

from unspike._core.arrays import Flags, Floats
from unspike._kernels.beats.jitter import REACH, STEP_GAIN, noise_and_steps
from unspike._kernels.beats.search import Verdict

# The noise is plain where its standard deviation is over a tick of a 128 Hz ECG, and it makes up
# most of the squared steps.
_PLAIN_NOISE = 8.0
_PLAIN_SHARE = 0.7
_PLAIN_EXTENT = 0.4  # of the recording
# Or it shows as misplaced beats, among missed and extra ones: each over this share of the normal.
_PLAIN_FAULTS = 0.015


def is_plain(rr: Floats, verdicts: NDArray[np.uint8], follows_gap: Flags) -> bool:
    """Fast breathing and a poor ECG can look the same, so this is only ever a suggestion."""
    normal, missed, extra, misplaced, *_ = np.bincount(
        verdicts, minlength=Verdict.PREMATURE
    ).tolist()
    if normal <= REACH:
        return False
    if min(misplaced, missed + extra) > _PLAIN_FAULTS * normal:
        return True
    is_normal = verdicts == 0
    joined = is_normal > follows_gap
    joined[1:] &= is_normal[:-1]
    noise, steps = noise_and_steps(rr, joined.view("u1"))
    steps *= _PLAIN_SHARE / STEP_GAIN
    is_noisy = noise > np.maximum(steps, _PLAIN_NOISE**2, out=steps)
    return bool(np.count_nonzero(is_noisy & is_normal) > _PLAIN_EXTENT * normal)

"""Noise in the times of beats: whether a list of intervals plainly has it, and how much of it a
waveform showed."""

import numpy as np
from numpy.typing import NDArray

from unspike._core.arrays import Flags, Floats
from unspike._kernels.beats.jitter import REACH, STEP_GAIN, noise_and_steps
from unspike._kernels.beats.search import Kind
from unspike.hrv._recording import Recording, after_gap

# The noise is plain where its standard deviation is over a tick of a 128 Hz ECG, and it makes up
# most of the squared steps.
_PLAIN_NOISE = 8.0
_PLAIN_SHARE = 0.7
_PLAIN_EXTENT = 0.4  # of the recording
# Or it shows as misplaced beats, among missed and extra ones: each over this share of the normal.
_PLAIN_FAULTS = 0.015
_POOLED = 60  # intervals: few enough to follow a spell of noise, and enough to average it
_NEGLIGIBLE = 0.02  # of an ECG's squared steps, which is 1% of its RMSSD


def pooled_timing_error(beats: Recording, codes: NDArray[np.uint8]) -> Floats | None:
    """The root mean square error of the normal beats in each block, at each of its intervals.

    In an ECG it is 0 where it is negligible, and None if it is so throughout.
    """
    if beats.timing_error is None:
        return None
    n = len(codes)
    starts = np.arange(max(n // _POOLED, 1)) * _POOLED

    def block_means(values: Floats, counted: Flags) -> Floats:
        totals = np.add.reduceat(np.where(counted, values, 0), starts)
        return totals / np.add.reduceat(counted, starts, dtype=np.intp).clip(1)

    is_normal, errors = codes == 0, np.asarray(beats.timing_error, float)
    variances = block_means(errors**2, is_normal & np.isfinite(errors))
    if beats.sensor == "ecg":
        is_paired = np.r_[False, is_normal[1:] & is_normal[:-1]] & ~after_gap(n, beats.gaps)
        steps = block_means(np.diff(beats.intervals, prepend=0) ** 2, is_paired)
        variances[(STEP_GAIN * variances < _NEGLIGIBLE * steps) | (steps == 0)] = 0
        if not variances.any():
            return None
    return np.sqrt(variances).round(2).repeat(np.diff(starts, append=n))


def is_plain(rr: Floats, classes: NDArray[np.uint8], follows_gap: Flags) -> bool:
    """Fast breathing and a poor ECG can look the same, so this is only ever a suggestion."""
    normal, missed, extra, misplaced, *_ = np.bincount(classes, minlength=Kind.PREMATURE).tolist()
    if normal <= REACH:
        return False
    if min(misplaced, missed + extra) > _PLAIN_FAULTS * normal:
        return True
    is_normal = classes == 0
    joined = is_normal > follows_gap
    joined[1:] &= is_normal[:-1]
    noise, steps = noise_and_steps(rr, joined.view("u1"))
    steps *= _PLAIN_SHARE / STEP_GAIN
    is_noisy = noise > np.maximum(steps, _PLAIN_NOISE**2, out=steps)
    return bool(np.count_nonzero(is_noisy & is_normal) > _PLAIN_EXTENT * normal)

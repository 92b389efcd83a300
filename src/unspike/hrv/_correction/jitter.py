"""The timing noise of optical sensors.

Noise in the times of beats has most of its power where the intervals alternate, and sinus rhythm
has least there. So a high difference of the intervals measures it.
"""

from math import comb

import numpy as np
from numpy.typing import NDArray

from unspike._core.arrays import Flags, Floats, nearby_mean
from unspike._kernels.beats.search import Verdict
from unspike.hrv._recording import KINDS

_ORDER = 5  # of that difference; breathing at four beats a breath leaks 6% of its steps into it
REACH = 40  # intervals on each side; movement changes the noise within a minute
# The noise is plain where its standard deviation is over a tick of a 128 Hz ECG, and it makes up
# most of the squared steps.
_PLAIN_NOISE = 8.0
_PLAIN_SHARE = 0.7
_PLAIN_EXTENT = 0.4  # of the recording
# Or it shows as misplaced beats, among missed and extra ones: each over this share of the normal.
_PLAIN_FAULTS = 0.015
STEP_GAIN = 6  # the mean squared step that noise of unit variance gives


def difference(rr: Floats, joined: Flags, order: int) -> tuple[Floats, Flags]:
    """Centred as nearly as can be, and where all of its intervals are in a row."""
    n = rr.shape[-1]
    lead = (order + 1) // 2
    out = np.zeros(rr.shape)
    whole = np.zeros(n, bool)
    if n > order:
        breaks = (~joined).cumsum()
        whole[lead : n - order + lead] = breaks[order:] == breaks[:-order]
        out[..., lead : n - order + lead] = np.diff(rr, order)
    return out * whole, whole


def noise_variance(rr: Floats, joined: Flags) -> Floats:
    """Of the beats' times, in ms^2, near each interval."""
    rough, whole = difference(rr, joined, _ORDER)
    return nearby_mean(rough**2, whole, REACH) / comb(2 * _ORDER + 2, _ORDER + 1)


def is_plain(rr: Floats, verdicts: NDArray[np.uint8], follows_gap: Flags) -> bool:
    """Fast breathing and a poor ECG can look the same, so this is only ever a suggestion."""
    normal = verdicts == Verdict.NORMAL
    counts = np.bincount(verdicts, minlength=len(KINDS))
    if counts[Verdict.NORMAL] <= REACH:
        return False
    faults = min(counts[Verdict.MISPLACED], counts[Verdict.MISSED] + counts[Verdict.EXTRA])
    if faults > _PLAIN_FAULTS * counts[Verdict.NORMAL]:
        return True
    joined = normal & np.roll(normal, 1) & ~follows_gap
    noise = noise_variance(rr, joined)
    is_loud = noise > _PLAIN_NOISE**2
    if np.count_nonzero(is_loud) <= _PLAIN_EXTENT * counts[Verdict.NORMAL]:
        return False
    steps = difference(rr, joined, 1)
    share = STEP_GAIN * noise > _PLAIN_SHARE * nearby_mean(steps[0] ** 2, steps[1], REACH)
    plain = (share & is_loud)[normal]
    return bool(plain.mean() > _PLAIN_EXTENT)

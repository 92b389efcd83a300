"""The timing noise of optical sensors, from high differences of the intervals."""

from math import comb

import numpy as np

from unspike._core.arrays import Flags, Floats

_REACH = 40


def _difference(rr: Floats, joined: Flags, order: int) -> tuple[Floats, Flags]:
    """Centred as nearly as can be, and where all of its intervals are in a row."""
    out, whole = np.zeros(len(rr)), np.zeros(len(rr), bool)
    for first in range(len(rr) - order):
        if joined[first + 1 : first + order + 1].all():
            middle = first + (order + 1) // 2
            out[middle], whole[middle] = np.diff(rr[first : first + order + 1], order)[0], True
    return out, whole


def _nearby_mean(terms: Floats, counted: Flags) -> Floats:
    near = counted & (abs(np.subtract.outer(range(len(terms)), range(len(terms)))) <= _REACH)
    return near @ terms / np.maximum(near.sum(axis=1), 1)


def noise_and_steps(rr: Floats, joined: Flags) -> tuple[Floats, Floats]:
    """Near each interval: the variance of the beats' times, and the mean squared step."""
    (fifth, whole), (steps, paired) = _difference(rr, joined, 5), _difference(rr, joined, 1)
    return _nearby_mean(fifth**2, whole) / comb(12, 6), _nearby_mean(steps**2, paired)


def without_jitter(
    rr: Floats, joined: Flags, share: float, most: Floats | float = np.inf
) -> Floats:
    """Filtered so that the squared steps lose that share of what the noise adds to them.

    The noise's variance is taken to be at `most` that.
    """
    surplus = share * 6 * np.minimum(noise_and_steps(rr, joined)[0], most)
    ripple = _difference(rr, joined, 4)[0] / 16
    (steps, paired), changes = _difference(rr, joined, 1), _difference(ripple, joined, 1)[0]
    cross, own = _nearby_mean(steps * changes, paired), _nearby_mean(changes**2, paired)
    root = (cross - np.sqrt((cross**2 - own * surplus).clip(0))) / np.maximum(own, 1e-12)
    return np.maximum(rr - root.clip(0, 2) * ripple, rr / 2)

"""Takes the power of an optical sensor's timing noise out of the intervals."""

from dataclasses import replace

import numpy as np

from unspike._core.arrays import nearby_mean
from unspike.hrv._correction.jitter import REACH, STEP_GAIN, difference, noise_variance
from unspike.hrv._figures.versions import Versions

# The noise is not quite white, and the rhythm not quite smooth, so the versions take out different
# shares of the estimate, with this standard deviation.
_DOUBT = 0.35


def denoised(beats: Versions) -> Versions:
    """Filters by 1 - a sin^4(w / 2), with the local `a` that takes out the noise's squared steps.

    A Wiener filter would take out more, and leave every figure of variability too low.
    """
    rr = beats.intervals
    joined = beats.joined
    ripple = difference(rr, joined, 4)[0] / 16
    (steps, paired), change = difference(rr, joined, 1), difference(ripple, joined, 1)[0]
    shares = 1 + _DOUBT * np.sqrt(3) * np.linspace(-1, 1, len(rr))
    shares = shares[np.argsort(abs(shares - 1), kind="stable")]  # the first version is typical
    surplus = shares[:, None] * STEP_GAIN * noise_variance(rr, joined)
    cross = nearby_mean(steps * change, paired, REACH)
    own = nearby_mean(change**2, paired, REACH)
    # The smaller root of own a^2 - 2 cross a + surplus = 0, or else the lowest point.
    strength = (cross - np.sqrt((cross**2 - own * surplus).clip(0))) / np.maximum(own, 1e-12)
    quieter = np.maximum(rr - strength.clip(0, 2) * ripple, rr / 2)
    return replace(beats, intervals=quieter, values=quieter)

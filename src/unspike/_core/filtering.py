"""The zero-phase low-pass filter that denoising and detrending share."""

import numpy as np
from scipy import signal

from unspike._core.arrays import Floats
from unspike._core.checks import integer, positive
from unspike._core.errors import ArgumentError
from unspike._core.rowwise import fitted_line


def relative_cutoff(cutoff: float, rate: float) -> float:
    """In cycles a sample."""
    relative = positive("cutoff", cutoff) / positive("rate", rate)
    if not 1e-6 <= relative < 0.5:
        raise ArgumentError(
            "cutoff",
            f"must be from {1e-6 * rate:g} to below {rate / 2:g} (half the rate), not {cutoff}",
        )
    return relative


def low_pass(y: Floats, cutoff: float, order: int) -> Floats:
    """Butterworth, forwards and backwards.

    Each end is continued along its own line and mirrored about it. Turning the series about its
    last sample, as is usual, would pin the result to that sample's noise.
    """
    sections = signal.butter(integer("order", order, 1, 20), 2 * cutoff, output="sos")
    n = len(y)
    reach, near = min(n - 1, int(4 / cutoff)), min(n, max(3, int(0.5 / cutoff)))
    steps = np.arange(1, reach + 1)

    def beyond(end: Floats) -> Floats:
        return end[steps] - 2 * steps * np.polyfit(np.arange(near), end[:near], 1)[0]

    line = fitted_line(y)
    rest = y - line
    padded = np.r_[beyond(rest)[::-1], rest, beyond(rest[::-1])]
    return line + signal.sosfiltfilt(sections, padded, padlen=0)[reach : reach + n]

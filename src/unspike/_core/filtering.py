"""The zero-phase filters that denoising and detrending share."""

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
    sections = signal.butter(integer("order", order, 1, 20), 2 * cutoff, output="sos")
    line = fitted_line(y)
    return line + _both_ways(y - line, sections, cutoff)


def band_pass(y: Floats, low: float, high: float, order: int) -> Floats:
    sections = signal.butter(order, (2 * low, 2 * high), "bandpass", output="sos")
    return _both_ways(y - fitted_line(y), sections, min(low, high - low))


def _both_ways(y: Floats, sections: Floats, cutoff: float) -> Floats:
    """Filters forwards and backwards. `cutoff` says how long the filter rings.

    Each end is continued along its own line and mirrored about it. Turning the series about its
    last sample, as is usual, would pin the result to that sample's noise.
    """
    n = len(y)
    reach = min(n - 1, int(4 / cutoff))
    near = min(n, max(3, int(0.5 / cutoff)))
    steps = np.arange(1, reach + 1)

    def beyond(end: Floats) -> Floats:
        return end[steps] - 2 * steps * np.polyfit(np.arange(near), end[:near], 1)[0]

    padded = np.r_[beyond(y)[::-1], y, beyond(y[::-1])]
    return signal.sosfiltfilt(sections, padded, padlen=0)[reach : reach + n]

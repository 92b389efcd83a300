"""The zero-phase Butterworth filters that denoising and detrending share."""

import functools

import numpy as np

from unspike._core.arrays import Floats
from unspike._core.checks import positive
from unspike._core.errors import ArgumentError
from unspike._core.threads import over_rows
from unspike._kernels.toolbox.filters import zero_phase

_RINGING = 4  # cycles of the cutoff, for which each end is continued
_NEAR_END = 0.5  # cycles, whose line gives the direction of that
_PASS_THROUGH = (1.0, 0, 0, 1, 0, 0)


def relative_cutoff(cutoff: float, rate: float) -> float:
    """In cycles a sample."""
    relative = positive("cutoff", cutoff) / positive("rate", rate)
    if not 1e-6 <= relative < 0.5:
        raise ArgumentError(
            "cutoff",
            f"must be from {1e-6 * rate:g} to below {rate / 2:g} (half the rate), not {cutoff}",
        )
    return relative


@functools.lru_cache(128)
def design(edges: tuple[float, ...], order: int) -> Floats:
    """The sections as the kernel takes them, for a low-pass cutoff or the two edges of a band."""
    from scipy import signal  # slow to import

    kind = "bandpass" if edges[1:] else "lowpass"
    sections = signal.butter(order, 2 * np.squeeze(edges), kind, output="sos")
    sections = np.vstack([sections, *[_PASS_THROUGH] * (len(sections) % 2)])
    return np.c_[sections, signal.sosfilt_zi(sections)].copy()


def butterworth(rows: Floats, edges: tuple[float, ...], order: int) -> Floats:
    """Filters complete rows forwards and backwards.

    Each end is continued along its own line and mirrored about it. Turning the series about its
    last sample, as is usual, would pin the result to that sample's noise.
    """
    n, slowest = rows.shape[1], min(edges[0], edges[-1] - edges[0] or 1)
    reach, near = min(n - 1, int(_RINGING / slowest)), min(n, max(3, int(_NEAR_END / slowest)))
    sections, out = design(edges, order), np.empty_like(rows)
    over_rows(zero_phase, 3e-9 * len(sections), rows, out, sections, reach, near, len(edges) == 1)
    return out

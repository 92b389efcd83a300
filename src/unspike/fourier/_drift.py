"""The smooth drift of a block, which sinusoids of the block's own length fit badly."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from unspike._core.arrays import Floats

_WINDOWS = 24  # to a block: short enough to follow a curve, and long enough to resist outliers
_LEAST_HALF = 3
_MOST_HALF = 50
_DRIFTING = 0.2  # of a block's spread: what its drift must leave, at most, to be taken out
_REACH = 30  # spreads from the block's median, beyond which outliers cannot carry the drift
_TRUSTED = 6  # spreads of the residuals, within which they refine the drift
_VALUES = 4_000_000  # held at once


def drift_of(blocks: Floats) -> Floats:
    """A smoothed running median, or 0 for a block that is near enough stationary."""
    half = min(max(blocks.shape[1] // _WINDOWS // 2, _LEAST_HALF), _MOST_HALF)
    if blocks.shape[1] < 6 * half:
        return np.zeros_like(blocks)
    parts = np.array_split(blocks, min(blocks.size * 2 * half // _VALUES + 1, len(blocks)))
    with np.errstate(all="ignore"):
        return np.concatenate([_drift(part, half) for part in parts])


def _drift(blocks: Floats, half: int) -> Floats:
    def continued(x: Floats, by: int) -> Floats:
        steps = np.arange(1, by + 1) / half
        before = x[:, :1] + (x[:, :1] - x[:, half : half + 1]) * steps[::-1]
        return np.c_[before, x, x[:, -1:] + (x[:, -1:] - x[:, -1 - half : -half]) * steps]

    def windows(x: Floats) -> Floats:
        return sliding_window_view(x, 2 * half + 1, axis=1)

    def spread(x: Floats) -> Floats:
        return np.median(abs(x), axis=1, keepdims=True)

    centre = np.median(blocks, axis=1, keepdims=True)
    blocks = blocks - centre
    drift = windows(continued(np.median(windows(blocks), axis=2), 2 * half)).mean(axis=2)
    # A running median flattens every turn. Smoothing what it left puts the turns back.
    rest = blocks - drift
    rest = rest.clip(-_TRUSTED * spread(rest), _TRUSTED * spread(rest))
    for _ in range(2):
        rest = windows(np.pad(rest, [(0, 0), (half, half)], "reflect")).mean(axis=2)
    drift = (drift + rest).clip(-_REACH * spread(blocks), _REACH * spread(blocks))
    drifting = (spread(blocks - drift) < _DRIFTING * spread(blocks)) & np.isfinite(drift).all(
        1, keepdims=True
    )
    return np.where(drifting, drift, 0)

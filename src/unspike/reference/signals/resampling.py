"""A signal averaged down to a lower rate, at a byte a sample."""

import numpy as np
from numpy.typing import NDArray

from unspike._core.arrays import Floats


def average_down(samples: Floats, first: float, step: float, count: int) -> Floats:
    """The means between edges that are `step` apart. Sample i lasts from i to i + 1."""
    edges = first + step * np.arange(count + 1)
    areas = np.interp(edges, np.arange(len(samples) + 1), np.r_[0, np.nancumsum(samples)])
    lows, highs = edges[:-1].astype(int), edges[1:].astype(int) + 1
    is_missing = [np.isnan(samples[low:high]).any() for low, high in zip(lows, highs, strict=True)]
    return np.where(is_missing, np.nan, np.diff(areas) / step)


def quantise(block: Floats) -> tuple[float, float, NDArray[np.uint8]]:
    """Its least value, the step from one level to the next, and its levels; 255 for NaN."""
    low, high = np.fmin.reduce(block), np.fmax.reduce(block)
    step = np.maximum(high - low, 1e-300) / 254
    return low, step, np.nan_to_num((block - low) / step + 0.5, nan=255).astype(np.uint8)

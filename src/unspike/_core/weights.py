"""Loads a network's weights for the vector kernels."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

_CACHE_LINE = 64  # bytes


def load_weights(path: Path) -> NDArray[np.float32]:
    """They begin on a cache line.

    NumPy promises only 16 bytes. Vector loads then straddle two lines, and a layer takes half as
    long again.
    """
    stored = np.load(path).astype(np.float32, copy=False)
    memory = np.empty(stored.nbytes + _CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % _CACHE_LINE
    aligned = memory[start : start + stored.nbytes].view(np.float32).reshape(stored.shape)
    aligned[:] = stored
    return aligned

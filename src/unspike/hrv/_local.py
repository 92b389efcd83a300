"""Moving statistics of beat series."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from unspike._series import Floats


def moving_sum(x: NDArray, half: int) -> Floats:
    """Over each sample and `half` on either side, as far as the series goes."""
    totals = np.cumsum(np.pad(x, (half + 1, half)), dtype=float)
    return totals[2 * half + 1 :] - totals[: len(x)]


def moving_mean(x: NDArray, half: int) -> Floats:
    return moving_sum(x, half) / moving_sum(np.ones(len(x), bool), half)


def moving_quantile(x: Floats, half: int, share: float = 0.5) -> Floats:
    """Exact at every quarter of a window, and linear in between."""
    width = min(2 * half + 1, len(x))
    stride, rank = max(width // 4, 1), int(share * (width - 1))
    windows = sliding_window_view(x, width)[::stride]
    centres = np.arange(len(windows)) * stride + (width - 1) / 2
    return np.interp(np.arange(len(x)), centres, np.partition(windows, rank, axis=1)[:, rank])

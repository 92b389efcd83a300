"""A series from the leading components of its trajectory matrix."""

import numpy as np

from unspike._core.arrays import Floats


def low_rank_series(y: Floats, window: int, rank: int) -> Floats:
    left, values, right = np.linalg.svd(np.lib.stride_tricks.sliding_window_view(y, window), False)
    flipped = (left[:, :rank] * values[:rank] @ right[:rank])[::-1]
    return np.array([flipped.diagonal(k).mean() for k in range(1 - len(flipped), window)])

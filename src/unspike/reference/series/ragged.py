"""The long ragged bursts that are left in a cleaned series."""

import numpy as np

from unspike._core.arrays import Floats
from unspike.reference.series.screen import LONGEST


def _mean(x: Floats) -> float:
    return float(np.nanmean(x)) if np.isfinite(x).any() else np.nan


def ragged_stretches(y: Floats) -> list[tuple[int, int]]:
    """The start and stop of each, to the nearest tile of 8 samples."""
    tiles = max(len(y) - 2, 0) // 8
    bends, steps = (abs(np.diff(y, k))[: 8 * tiles].reshape(tiles, 8).sum(axis=1) for k in (2, 1))
    found = []
    stop = 3
    for k in range(4, tiles):
        if k <= stop or not bends[k] > 2 * bends[k - 2] > 0:
            continue
        usual = _mean(bends[: k - 1][-16:])
        stop = k + int(np.argmin(np.r_[(bends[k:] > 10 * usual) & (usual > 0), False]))
        if 8 * (stop - k - 1) > LONGEST and stop + 4 < tiles:
            is_ragged = bends[k:stop].sum() > steps[k:stop].sum()
            if is_ragged and bends[k:stop].mean() > 10 * _mean(bends[stop + 1 :][:16]):
                found.append((8 * k + 1, 8 * stop + 1))
    return found

"""Where `clean` cuts a long series into chunks."""

import numpy as np

from unspike._core.arrays import Floats


def chunk_edges(y: Floats) -> list[int]:
    """From 0 to the length of the series."""
    n = len(y)
    ways = (y[1:] > y[:-1]).astype(int) - (y[1:] < y[:-1])
    turns = np.r_[0, ways * np.r_[0, ways[:-1]] + 1]
    hashes = (
        np.convolve(turns, 4 ** np.arange(16))[:n].astype(np.uint32) * np.uint32(0x9E3779B1)
    ) >> 1
    candidates = range(512, n - 511) if n > 2048 else ()
    anchors = [
        t for t in candidates if np.sum(hashes[max(t - 1024, 0) : t + 1025] >= hashes[t]) == 1
    ]
    edges = [0]
    for stop in [*anchors, n]:
        if edges == [0] and 4096 < stop < n:
            edges.append(stop - (stop - 1024) // 2048 * 2048)
        while stop - edges[-1] > 4096:
            edges.append(edges[-1] + 2048)
        edges.append(stop)
    return edges

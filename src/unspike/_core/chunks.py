"""Cuts a long series into overlapping chunks that threads can work on apart."""

import numpy as np

from unspike._core.arrays import Indices

CHUNK = 4096
_MARGIN = 128
WIDEST = CHUNK + 2 * _MARGIN


def row_chunks(rows: int, length: int) -> Indices:
    """Equal chunks of every row, with margins, as indices into the flattened rows."""
    if rows == 1 and length <= CHUNK:
        return np.array([[0, 0, length, length]], np.intp)
    count = -(-length // CHUNK)
    cuts = np.arange(count + 1) * length // count
    return (with_margins(cuts) + length * np.arange(rows)[:, None, None]).reshape(-1, 4)


def with_margins(cuts: Indices) -> Indices:
    """For each stretch between cuts: where its margin begins, its ends, where its margin ends."""
    edges = [cuts[:-1] - _MARGIN, cuts[:-1], cuts[1:], cuts[1:] + _MARGIN]
    return np.stack(edges, axis=1).clip(0, cuts[-1]).astype(np.intp)


def widest(chunks: Indices) -> int:
    """The most samples in any chunk, margins included: what a kernel must have room for."""
    return int((chunks[:, 3] - chunks[:, 0]).max())

"""Cuts series into segments of prime length, and joins the results."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from unspike._core.arrays import Floats, Indices
from unspike._core.checks import integer, unused
from unspike._core.errors import ArgumentError

SHORTEST = 5
LONGEST_WHOLE = 20_000


@functools.lru_cache(64)
def prime_at_most(n: int) -> int:
    while any(n % divisor == 0 for divisor in range(2, math.isqrt(n) + 1)):
        n -= 1
    return n


@dataclass(eq=False, repr=False)
class Segments:
    """Segments of `length` samples at `starts`, either blocks or spanning the whole series."""

    n: int
    length: int
    starts: Indices
    blocked: bool

    def cut(self, rows: Floats) -> Floats:
        if self.length == self.n:
            return rows
        windows = np.lib.stride_tricks.sliding_window_view(rows, self.length, axis=1)
        return np.ascontiguousarray(windows[:, self.starts].reshape(-1, self.length))

    def join(self, pieces: Floats) -> Floats:
        if self.length == self.n:
            return pieces
        pieces = pieces.reshape(-1, len(self.starts), self.length)
        if self.blocked:
            # Each sample comes from the block in whose interior it lies deepest.
            borders = (self.starts[1:] + self.starts[:-1] + self.length) // 2
            owner = np.repeat(np.arange(len(self.starts)), np.diff(np.r_[0, borders, self.n]))
            return np.ascontiguousarray(pieces[:, owner, np.arange(self.n) - self.starts[owner]])
        first = pieces[:, 0]
        last = pieces[:, 1]
        lead = self.n - self.length
        shared = 0.5 * first[:, lead:] + 0.5 * last[:, :-lead]
        return np.concatenate([first[:, :lead], shared, last[:, -lead:]], axis=1)


def segments(n: int, block: int | None, overlap: int | None) -> Segments:
    if block is None:
        unused("without block=", overlap=overlap)
        if n > LONGEST_WHOLE:
            raise ArgumentError(
                "y",
                f"has {n:,} samples, and the limit for a whole series is {LONGEST_WHOLE:,}",
                "pass block= (199 suits most data), or use unspike.clean",
                "pass --block (199 suits most data), or use --method clean",
            )
    else:
        length = prime_at_most(integer("block", block, SHORTEST, LONGEST_WHOLE))
        overlap = length // 8 if overlap is None else overlap
        step = length - integer("overlap", overlap, 0, 9 * length // 10)
        if n > length:
            return Segments(
                n, length, np.r_[np.arange(0, n - length, step), n - length], blocked=True
            )
    length = prime_at_most(n)
    return Segments(n, length, np.array([0] if length == n else [0, n - length]), blocked=False)

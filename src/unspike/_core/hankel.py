"""The trajectory matrix of a series, through products that never form it."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import scipy  # whose parts load on first use, as the simple fills need none

from unspike._core.arrays import Floats, Indices
from unspike._core.threads import over_rows
from unspike._kernels.toolbox.trajectory import lagged_products, project_windows

MAX_DENSE = 25_000_000  # entries
MAX_VECTORS = 100_000_000  # rank times length
_NARROW = 300  # rows or columns; up to here a Gram matrix is solved sooner than Lanczos converges
_RESOLVED = 1e-10  # of the largest eigenvalue; below it, squaring has cost the vectors too much


class Trajectory:
    """The matrix X[i, j] = y[i + j], with `window` rows."""

    def __init__(self, y: Floats, window: int) -> None:
        self.y = y
        self.window = window
        self.columns = len(y) - window + 1
        self._size = scipy.fft.next_fast_len(len(y), real=True)

    @cached_property
    def _transform(self) -> Any:
        return scipy.fft.rfft(self.y, self._size)

    def times(self, vectors: Floats) -> Floats:
        """X v or X' u, for a vector or for each row: which one follows from their length."""
        length = vectors.shape[-1]
        product = scipy.fft.irfft(
            self._transform * scipy.fft.rfft(vectors[..., ::-1], self._size), self._size
        )
        return product[..., length - 1 : len(self.y)]

    def prefers_dense(self, rank: int) -> bool:
        short = min(self.window, self.columns)
        small = short * self.window * self.columns < 5_000_000
        return rank >= short - 1 or (
            self.window * self.columns <= MAX_DENSE and (small or 6 * rank > short)
        )

    def decompose(self, rank: int, dense: bool | None = None) -> tuple[Floats, Floats, Floats]:
        """The leading left vectors, singular values and right vectors; vectors are rows."""
        dense = self.prefers_dense(rank) if dense is None else dense
        if (
            (self.window * self.columns > MAX_DENSE)
            if dense
            else (rank * len(self.y) > MAX_VECTORS)
        ):
            raise ValueError(
                f"{rank} components of {len(self.y):,} samples with window {self.window:,} are "
                f"past the limit ({MAX_DENSE:,} matrix entries, or {MAX_VECTORS:,} for rank times "
                "length): pass a smaller rank"
            )
        if dense:
            matrix = np.lib.stride_tricks.sliding_window_view(self.y, self.columns)
            left, values, right = np.linalg.svd(matrix, full_matrices=False)
            return left.T[:rank].copy(), values[:rank], right[:rank].copy()
        short = self._short_side(rank)
        products = np.array([self.times(v) for v in short])
        long, values, rotation = np.linalg.svd(products.T, full_matrices=False)
        # The second SVD restores the accuracy that squaring the matrix cost the small values.
        short = rotation @ short
        long = long.T
        return (short, values, long) if self.window <= self.columns else (long, values, short)

    def _short_side(self, rank: int) -> Floats:
        size = min(self.window, self.columns)
        if not self.y.any():
            return np.eye(rank, size)
        if size <= _NARROW:
            return _leading(self.y[None], size, rank)[1][0]
        from scipy.sparse import linalg

        gram = linalg.LinearOperator(
            (size, size), lambda v: self.times(self.times(v.ravel())), dtype=float
        )
        start = np.random.default_rng(0).normal(size=size)
        try:
            vectors = linalg.eigsh(gram, rank, v0=start, tol=1e-12)[1]
        except linalg.ArpackError as error:
            raise ValueError(f"the truncated SVD failed ({error}): pass a smaller rank") from None
        return np.linalg.qr(vectors)[0].T


def _leading(rows: Floats, size: int, rank: int) -> tuple[Floats, Floats]:
    """The largest eigenvalues of each row's Gram matrix, and their vectors as rows."""
    grams = np.empty((len(rows), size, size))
    lagged_products(np.ascontiguousarray(rows), grams)
    squares, vectors = np.linalg.eigh(grams)
    return squares[:, : -rank - 1 : -1].clip(0), vectors.swapaxes(1, 2)[:, : -rank - 1 : -1]


def low_rank_series(
    rows: Floats,
    window: int,
    components: Sequence[int],
    ranks_of: Callable[[Floats, Floats], Indices] | None = None,
) -> tuple[Floats, Indices]:
    """Each row from those components, which are in rising order; and how many it uses.

    That is all, unless `ranks_of` chooses a number from the rows and those singular values.
    """
    n, most = rows.shape[1], components[-1] + 1
    size = min(window, n - window + 1)
    estimates, ranks, is_done = (
        np.empty_like(rows),
        np.zeros(len(rows), int),
        np.zeros(len(rows), bool),
    )
    together = MAX_DENSE // (8 * size * size)
    for first in range(0, len(rows) * (size <= _NARROW), max(together, 1)):
        at = slice(first, first + together)
        squares, vectors = _leading(rows[at], size, most)
        own = squares[:, components]
        ranks[at] = ranks_of(rows[at], np.sqrt(own)) if ranks_of else len(components)
        is_done[at] = own[np.arange(len(own)), ranks[at] - 1] >= _RESOLVED * squares[:, 0]
        kept = np.ascontiguousarray(vectors[:, components[: ranks[at].max()]])
        over_rows(project_windows, 2e-10 * kept[0].size, rows[at], kept, ranks[at], estimates[at])
    for row in np.flatnonzero(~is_done):
        parts = Trajectory(rows[row], window).decompose(most)
        left, values, right = (part[list(components)] for part in parts)
        ranks[row] = rank = ranks_of(rows[row, None], values[None])[0] if ranks_of else len(values)
        estimates[row] = hankelise(left[:rank] * values[:rank, None], right[:rank])
    return estimates, ranks


def hankelise(left: Floats, right: Floats) -> Floats:
    """The series whose sample t is the mean of antidiagonal t of left' right."""
    n = left.shape[1] + right.shape[1] - 1
    size = scipy.fft.next_fast_len(n, real=True)
    total = np.zeros(size // 2 + 1, complex)
    for u, v in zip(left, right, strict=True):
        total += scipy.fft.rfft(u, size) * scipy.fft.rfft(v, size)
    return scipy.fft.irfft(total, size)[:n] / antidiagonal_lengths(n, left.shape[1])


def antidiagonal_lengths(n: int, window: int) -> Floats:
    ramp = np.arange(1.0, n + 1)
    return np.minimum(np.minimum(ramp, ramp[::-1]), min(window, n - window + 1))

"""The trajectory matrix of a series, through products that never form it."""

import numpy as np
from scipy import fft
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

from unspike._core.arrays import Floats

MAX_DENSE = 25_000_000  # entries
MAX_VECTORS = 100_000_000  # rank times length


class Trajectory:
    """The matrix X[i, j] = y[i + j], with `window` rows."""

    def __init__(self, y: Floats, window: int) -> None:
        self.y = y
        self.window = window
        self.columns = len(y) - window + 1
        self._size = fft.next_fast_len(len(y), real=True)
        self._transform = fft.rfft(y, self._size)

    def times(self, vector: Floats) -> Floats:
        """X v or X' u: which one follows from the vector's length."""
        vector = np.ravel(vector)
        product = fft.irfft(self._transform * fft.rfft(vector[::-1], self._size), self._size)
        return product[len(vector) - 1 : len(self.y)]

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
        long, values, rotation = np.linalg.svd(
            np.array([self.times(v) for v in short]).T, full_matrices=False
        )
        # The second SVD restores the accuracy that squaring the matrix cost the small values.
        short = rotation @ short
        long = long.T
        return (short, values, long) if self.window <= self.columns else (long, values, short)

    def _short_side(self, rank: int) -> Floats:
        size = min(self.window, self.columns)
        if not self.y.any():
            return np.eye(rank, size)
        gram = LinearOperator((size, size), lambda v: self.times(self.times(v)), dtype=float)
        start = np.random.default_rng(0).normal(size=size)
        try:
            vectors = eigsh(gram, rank, v0=start, tol=1e-12)[1]
        except ArpackError as error:
            raise ValueError(f"the truncated SVD failed ({error}): pass a smaller rank") from None
        return np.linalg.qr(vectors)[0].T


def hankelise(left: Floats, right: Floats) -> Floats:
    """The series whose sample t is the mean of antidiagonal t of left' right."""
    n = left.shape[1] + right.shape[1] - 1
    size = fft.next_fast_len(n, real=True)
    total = np.zeros(size // 2 + 1, complex)
    for u, v in zip(left, right, strict=True):
        total += fft.rfft(u, size) * fft.rfft(v, size)
    return fft.irfft(total, size)[:n] / antidiagonal_lengths(n, left.shape[1])


def antidiagonal_lengths(n: int, window: int) -> Floats:
    ramp = np.arange(1.0, n + 1)
    return np.minimum(np.minimum(ramp, ramp[::-1]), min(window, n - window + 1))

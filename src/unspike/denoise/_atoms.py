"""Dictionaries of atoms, as products that never form their matrices."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray
from scipy import fft

from unspike._core.arrays import Floats, batch
from unspike._core.checks import choice
from unspike._core.numerics import units_of

_LENGTHS = (8, 32, 128, 512, 2048)  # of the windows; any shape is within a factor of 2 of one
_GAUSSIAN_WIDTH = 1 / 6  # of its window, so that it falls to 1% at the ends


class Atoms(Protocol):
    """Atoms of unit length. A complex coefficient stands for two, a quarter of a cycle apart."""

    @property
    def bound(self) -> float:
        """The largest eigenvalue of the Gram matrix."""

    def analyse(self, y: Floats) -> NDArray[Any]:
        """The product of y with every atom."""

    def synthesise(self, weights: NDArray[Any]) -> Floats:
        """The weighted sum of the atoms."""


def atoms_of(atoms: ArrayLike | str, n: int) -> Atoms:
    if not isinstance(atoms, str):
        return _Rows(atoms, n)
    kind = _Gabor if choice("atoms", atoms, ("gabor", "mdct")) == "gabor" else _Lapped
    return _Union([kind(n, length) for length in _LENGTHS if length <= max(2 * n, _LENGTHS[0])])


class _Rows:
    def __init__(self, atoms: ArrayLike, n: int) -> None:
        rows = batch(atoms, -1, shortest=1, name="atoms").rows
        if rows.shape[1] != n or not rows.any(axis=1).all():
            raise ValueError(f"atoms must be non-zero rows of {n} samples, like y")
        rows = rows / units_of(rows)
        self.rows = rows / np.linalg.norm(rows, axis=1, keepdims=True)

    @property
    def bound(self) -> float:
        return float(np.linalg.norm(self.rows, 2) ** 2)

    def analyse(self, y: Floats) -> Floats:
        return self.rows @ y

    def synthesise(self, weights: Floats) -> Floats:
        return weights @ self.rows


@dataclass
class _Framed:
    """Windows of `length` samples, of which `overlap` cover each sample."""

    n: int
    length: int
    overlap = 2

    def frames(self, y: Floats) -> Floats:
        hop = self.length // self.overlap
        padded = np.zeros(self.n + -self.n % hop + 2 * (self.length - hop))
        padded[self.length - hop :][: self.n] = y
        return sliding_window_view(padded, self.length)[::hop]

    def added(self, frames: Floats) -> Floats:
        parts = frames.reshape(len(frames), self.overlap, -1)
        count = len(frames) - self.overlap + 1
        total = sum(parts[self.overlap - 1 - k :][:count, k] for k in range(self.overlap))
        return np.ravel(total)[: self.n]


class _Lapped(_Framed):
    """The modified discrete cosine transform with a sine window: an orthonormal basis."""

    bound = 1.0

    @cached_property
    def _window(self) -> Floats:
        return np.sin(np.pi * (np.arange(self.length) + 0.5) / self.length)

    def analyse(self, y: Floats) -> Floats:
        a, b, c, d = np.hsplit(self.frames(y) * self._window, 4)
        return fft.dct(np.c_[-c[:, ::-1] - d, a - b[:, ::-1]], 4, norm="ortho").ravel()

    def synthesise(self, weights: Floats) -> Floats:
        late, early = np.hsplit(fft.dct(weights.reshape(-1, self.length // 2), 4, norm="ortho"), 2)
        return self.added(np.c_[early, -early[:, ::-1], -late[:, ::-1], -late] * self._window)


class _Gabor(_Framed):
    """Sinusoids under Gaussian windows, which are scaled to make a tight frame."""

    overlap = 4
    bound = 4.0

    @cached_property
    def _window(self) -> Floats:
        window = np.exp(-0.5 * (np.linspace(-0.5, 0.5, self.length) / _GAUSSIAN_WIDTH) ** 2)
        parts = window.reshape(self.overlap, -1)
        return (parts / np.sqrt(np.mean(parts**2, axis=0))).ravel()

    @cached_property
    def _pairing(self) -> Floats:
        return np.r_[1, np.full(self.length // 2 - 1, np.sqrt(2)), 1]

    def analyse(self, y: Floats) -> NDArray[Any]:
        return (fft.rfft(self.frames(y) * self._window, norm="ortho") * self._pairing).ravel()

    def synthesise(self, weights: NDArray[Any]) -> Floats:
        spectra = weights.reshape(-1, self.length // 2 + 1) / self._pairing
        return self.added(fft.irfft(spectra, norm="ortho") * self._window)


class _Union:
    def __init__(self, parts: list[Any]) -> None:
        self.parts = parts
        self.bound = sum(part.bound for part in parts)
        self.edges = np.cumsum([len(part.analyse(np.zeros(part.n))) for part in parts])[:-1]

    def analyse(self, y: Floats) -> NDArray[Any]:
        return np.concatenate([part.analyse(y) for part in self.parts])

    def synthesise(self, weights: NDArray[Any]) -> Floats:
        pieces = zip(self.parts, np.split(weights, self.edges), strict=True)
        used = (part.synthesise(piece) for part, piece in pieces if piece.any())
        return sum(used, np.zeros(self.parts[0].n))

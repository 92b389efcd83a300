"""PyWavelets, for denoising and detrending."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from unspike._core.arrays import Floats
from unspike._core.errors import ArgumentError, require


@functools.cache
def _orthogonal_names() -> frozenset[str]:
    pywt = require("pywt", "denoise")
    names = pywt.wavelist(kind="discrete")
    return frozenset(name for name in names if pywt.Wavelet(name).orthogonal)


def library(basis: str) -> Any:
    """The package, once it is known to have this wavelet."""
    pywt = require("pywt", "denoise")
    if not isinstance(basis, str) or basis not in _orthogonal_names():
        raise ArgumentError(
            "basis", f"must name an orthogonal wavelet, such as 'sym8' or 'haar', not {basis!r}"
        )
    return pywt


def undecimated_part(
    rows: Floats, basis: str, level: int, choose: Callable[[Floats, Floats, int], Floats]
) -> Floats:
    """The series that is made of the chosen details of the shift-invariant transform.

    `choose` gets the details of the mirrored rows, those of the rows alone, and the level's number
    from 1 for the finest. White noise has the same size in the details as in the rows. Filtering by
    FFT takes any length and holds one level at a time, which PyWavelets' `swt` does not.
    """
    from scipy import fft

    wavelet, n = library(basis).Wavelet(basis), rows.shape[1]
    margin = min(wavelet.dec_len << level, n) // 2
    size = 2 * n if 2 * margin >= n - 1 else fft.next_fast_len(n + 2 * margin, real=True)
    spectra = fft.rfft(np.pad(rows, ((0, 0), (margin, size - n - margin)), "symmetric"))
    wrapped = np.arange(wavelet.dec_len) % size
    low, high = (
        fft.fft(np.bincount(wrapped, taps, size)) for taps in (wavelet.dec_lo, wavelet.dec_hi)
    )
    total, passed = np.zeros_like(spectra), np.ones(spectra.shape[1], complex)
    for number in range(1, level + 1):
        at = (np.arange(len(passed)) << (number - 1)) % size
        gain = passed * high[at]
        details = fft.irfft(spectra * gain, size)
        delay = margin + (wavelet.dec_len - 1) * (2**number - 1) // 2
        chosen = choose(details, np.roll(details, -delay, axis=1)[:, :n], number)
        total += fft.rfft(chosen) * (gain.conj() / 2**number)
        passed *= low[at]
    return fft.irfft(total, size)[:, margin : margin + n]


def decomposed(rows: Floats, basis: str, level: int) -> list[Floats]:
    """The approximation, and then the details from the coarsest.

    PyWavelets' own `wavedec` would warn that a short series is all boundary.
    """
    pywt, details = library(basis), []
    for _ in range(level):
        rows, detail = pywt.dwt(rows, basis)
        details.append(detail)
    return [rows, *details[::-1]]

"""PyWavelets, for denoising and detrending."""

import functools
from typing import Any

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


def decomposed(rows: Floats, basis: str, level: int) -> list[Floats]:
    """The approximation, and then the details from the coarsest.

    PyWavelets' own `wavedec` would warn that a short series is all boundary.
    """
    pywt, details = library(basis), []
    for _ in range(level):
        rows, detail = pywt.dwt(rows, basis)
        details.append(detail)
    return [rows, *details[::-1]]

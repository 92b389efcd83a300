"""PyWavelets, for denoising and detrending."""

import warnings
from typing import Any

from unspike._core.arrays import Floats
from unspike._core.errors import ArgumentError, require


def library(basis: str) -> Any:
    """The package, once it is known to have this wavelet."""
    pywt = require("pywt", "denoise")
    if basis not in pywt.wavelist(kind="discrete") or not pywt.Wavelet(basis).orthogonal:
        raise ArgumentError(
            "basis", f"must name an orthogonal wavelet, such as 'sym8' or 'haar', not {basis!r}"
        )
    return pywt


def decomposed(y: Floats, basis: str, level: int) -> list[Floats]:
    """The approximation, and then the details from the coarsest."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Level value")  # a short series is all boundary
        return library(basis).wavedec(y, basis, level=level)

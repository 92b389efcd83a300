"""Empirical mode decomposition by the EMD-signal package, for denoising and detrending."""

import numpy as np

from unspike._core.arrays import Floats
from unspike._core.errors import ArgumentError, require

_LONGEST = 200_000


def check_length(n: int, module: str) -> None:
    require("PyEMD", "denoise")
    if n > _LONGEST:
        raise ArgumentError(
            "y",
            f"has more than the limit of {_LONGEST:,} samples",
            f"use {module}.wavelet",
            "use --method wavelet",
        )


def empirical_modes(y: Floats, most: int = -1) -> Floats:
    """A mode a row, the fastest first, without the residue."""
    scale = y.std() or 1.0  # the library's stopping rules are absolute
    sifter = require("PyEMD", "denoise").EMD()
    with np.errstate(all="ignore"):
        sifter.emd((y - y.mean()) / scale, max_imf=most)
    return scale * sifter.get_imfs_and_residue()[0]

"""The level of white noise in a series."""

from unspike._core.arrays import Floats
from unspike._core.checks import number
from unspike._core.rowwise import mad_sigma


def estimated_noise(dct: Floats) -> float:
    """Its standard deviation, from the faster half of the series' orthonormal DCT."""
    return mad_sigma(dct[len(dct) // 2 :])


def stated_noise(noise: float, unit: float) -> float:
    """The standard deviation that the caller gave, in `unit`s."""
    return min(number("noise", noise, 0) / unit, 1e100)

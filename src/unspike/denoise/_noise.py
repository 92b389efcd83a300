"""The level of white noise in a series."""

from scipy import fft

from unspike._checks import number
from unspike._rowwise import mad_sigma
from unspike._series import Floats


def noise_level(y: Floats, unit: float = 1.0, given: float | None = None) -> float:
    """Its standard deviation: `given`, in `unit`s, or else from the faster half of the DCT."""
    if given is not None:
        return min(number("noise", given, 0) / unit, 1e100)
    return mad_sigma(fft.dct(y, norm="ortho")[len(y) // 2 :])

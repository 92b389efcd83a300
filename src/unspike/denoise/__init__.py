"""Remove white noise, after Oudre (2023).

Every function but `ica` takes a finite `y` and `axis`, and returns a `Smoothed`. Where the
noise's standard deviation is needed and not given, it is estimated from the median size of the
faster half of the coefficients, which a smooth or sparse signal barely moves.
"""

from unspike.denoise._decompositions import dictionary, emd, ica, ssa
from unspike.denoise._linear import butterworth, moving_average
from unspike.denoise._sparse import dct, matching_pursuit, wavelet

__all__ = [
    "butterworth",
    "dct",
    "dictionary",
    "emd",
    "ica",
    "matching_pursuit",
    "moving_average",
    "ssa",
    "wavelet",
]

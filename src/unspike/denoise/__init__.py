"""Remove white noise, after Oudre (2023).

Every function takes `y` and `axis`, and returns a `Smoothed`. NaN is missing, and stays NaN.

Where the noise's standard deviation is needed and not given, it is the median size of the faster
half of the cosine coefficients, or of a quieter band, or of the differences if clearly less.

A method that is given no tuning keeps whatever stands out from that noise. If it would remove a
line, a pulse or too much in all, that part is put back: ``settings["restored"]`` is its share, and
`notes` says so. Outliers stand out too, so clean them first.
"""

from unspike._public import publish as _publish
from unspike.denoise._decompositions import dictionary, emd, ica, ssa
from unspike.denoise._linear import butterworth, moving_average
from unspike.denoise._pursuit import basis_pursuit, matching_pursuit
from unspike.denoise._sparse import dct, wavelet

__all__ = [
    "basis_pursuit",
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

_publish(globals())

"""Remove trends.

Every function takes `y` and `axis`, and all but `slope` return a `Detrended`. NaN is missing: it
stays NaN in `values`, and the trend runs through it.
"""

from unspike._public import publish as _publish
from unspike.detrend._regression import polynomial, seasonal
from unspike.detrend._slope import Slope, slope
from unspike.detrend._slow import emd, low_pass, smoothness_priors, ssa, wavelet

__all__ = [
    "Slope",
    "emd",
    "low_pass",
    "polynomial",
    "seasonal",
    "slope",
    "smoothness_priors",
    "ssa",
    "wavelet",
]

_publish(globals())

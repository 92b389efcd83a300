"""Tatum and Hurvich's robust Fourier methods, as described by Cady (2005)."""

from unspike._public import publish as _publish
from unspike.fourier._cleaners import biweight_cleaner, repeated_median_cleaner
from unspike.fourier._filters import biweight_filter, repeated_median_filter
from unspike.fourier._results import Coefficients, Spectrum
from unspike.fourier._spectrum import robust_coefficients, robust_spectrum, smoothed_periodogram

__all__ = [
    "Coefficients",
    "Spectrum",
    "biweight_cleaner",
    "biweight_filter",
    "repeated_median_cleaner",
    "repeated_median_filter",
    "robust_coefficients",
    "robust_spectrum",
    "smoothed_periodogram",
]

_publish(globals())

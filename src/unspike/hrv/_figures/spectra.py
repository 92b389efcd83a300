"""Spectral densities of unevenly sampled intervals, by Welch's method and by Lomb and Scargle's.

No sum here goes through BLAS, whose rounding depends on its number of threads.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from unspike._core.arrays import Flags, Floats
from unspike.hrv._figures.segments import Grids, Plan, add_by_owner, cut, on_grids
from unspike.hrv._figures.stretches import Spectra, Stretches

METHODS = ("welch", "lomb")
_LOMB_SAMPLING = 10  # grid points in the shortest period; the sums are then right to 0.1%
_MOST_ALIASED = 0.99  # beyond this, the sine and cosine of a frequency cannot be told apart
_TINY = 1e-12


def density(stretches: Stretches, plan: Plan, method: str, wanted: Flags) -> Spectra:
    """The mean over each stretch's segments. It has no bins if none is usable or `wanted`."""
    lomb = method == "lomb"
    versions = len(stretches.beats.values)
    plan = replace(plan, rate=_LOMB_SAMPLING * plan.top) if lomb else plan
    segments = cut(stretches, plan, lomb)
    seconds = plan.lengths(stretches)
    segments = segments.taking(wanted[segments.owners])
    used = np.bincount(segments.owners, minlength=len(stretches))
    bins = np.where(used > 0, (plan.top * seconds + _TINY).astype(np.intp) + 2, 0)
    totals = np.zeros((len(stretches), versions, max(bins.max(), 2)))

    def estimate(grids: Grids) -> Floats:
        batch = grids.segments
        power = (_lomb_scargle if lomb else _welch)(grids, bins[batch.owners].max())
        scale = 2 * batch.clocks[:, 1] / np.maximum(grids.energy, _TINY)
        return power * scale.repeat(batch.rows)[:, None]

    for batch, power in on_grids(stretches.beats, segments, plan, weighted=True, use=estimate):
        add_by_owner(totals, batch.owners, batch.by_version(power, versions))
    in_range = np.arange(totals.shape[2]) < bins[:, None]
    totals *= (in_range / np.maximum(used, 1)[:, None])[:, None]
    return Spectra(1 / np.where(used > 0, seconds, 1), bins, totals)


def band_power(spectra: Spectra, low: float, high: float) -> Floats:
    """A bin that straddles an edge counts in proportion."""
    centres = spectra.frequencies[:, 1:]
    half = spectra.width[:, None] / 2
    inside = np.maximum(np.minimum(centres + half, high) - np.maximum(centres - half, low), 0)
    # Added in order, so that the empty bins of a longer neighbour change nothing.
    return (inside[:, None] * spectra.power[:, :, 1:]).cumsum(axis=2)[:, :, -1]


def _welch(grids: Grids, bins: int) -> Floats:
    signal = np.fft.rfft(grids.series)[:, :bins]
    return signal.real**2 + signal.imag**2


@lru_cache(maxsize=8)
def _response(bins: int, points: int) -> Floats:
    """Of the cubic B-spline that spreads a beat on the grid, up to twice the last bin."""
    return np.square(np.square(np.sinc(np.arange(2 * bins) / points)))


def _lomb_scargle(grids: Grids, bins: int) -> Floats:
    """From the beats themselves, each weighted by the time that it stands for.

    Unweighted, fast stretches would count for more than slow ones, and the result would be the
    spectrum of the heart rate. The trigonometric sums come from an FFT of the beats spread on the
    grid, as Press and Rybicki proposed.
    """
    response = _response(int(bins), grids.series.shape[1])
    signal = np.fft.rfft(grids.series)[:, :bins]
    window = np.fft.rfft(grids.windows)[:, : 2 * bins : 2]
    scale = 1 / (np.maximum(window[:, :1].real, _TINY) * response[::2])
    cosine = window.real * scale
    sine = window.imag * scale
    shrink = _MOST_ALIASED / np.maximum(np.sqrt(cosine**2 + sine**2), _MOST_ALIASED)
    cosine, sine = ((part * shrink).repeat(grids.segments.rows, axis=0) for part in (cosine, sine))
    real, imaginary = signal.real / response[:bins], signal.imag / response[:bins]
    # The two squared sums at Lomb's time offset, each over its own weight, with no need of angles.
    fitted = real**2 * (1 - cosine) + imaginary**2 * (1 + cosine) - 2 * real * imaginary * sine
    return fitted / (1 - cosine**2 - sine**2)

"""Removes the slow trend from every version, by smoothness priors."""

from dataclasses import replace

import numpy as np

from unspike._core.arrays import Floats
from unspike.hrv._figures.settings import Settings
from unspike.hrv._figures.versions import Versions

_QUOTED_SPACING = 250  # ms; lambda is quoted for a series resampled at 4 Hz
_SHORTEST = 4  # intervals


def detrended(beats: Versions, smoothness: float, settings: Settings) -> Versions:
    """The mean is kept."""
    from unspike.detrend import smoothness_priors  # SciPy is slow to import

    if len(beats) < _SHORTEST:
        return beats
    rr = beats.intervals
    if settings.kubios:
        rest = np.concatenate(
            [
                _resampled(rr[:, a:b], beats.times[a:b], smoothness, settings.resample_rate)
                for a, b in zip(*beats.runs, strict=True)
            ],
            axis=1,
        )
    else:
        # Second differences scale with the square of the spacing, so this keeps the cut-off in Hz.
        per_beat = float(np.clip(smoothness * (_QUOTED_SPACING / np.median(rr[0])) ** 2, 1e-3, 1e6))
        rest = smoothness_priors(rr, smoothness=per_beat, axis=1).values
    return replace(beats, values=np.ascontiguousarray(rest + rr.mean(axis=1, keepdims=True)))


def _resampled(rr: Floats, times: Floats, smoothness: float, rate: float) -> Floats:
    """As Kubios 3 does it: on an even grid, and then back to the beats."""
    from scipy.interpolate import CubicSpline

    from unspike.detrend import smoothness_priors

    grid = np.arange(times[0], times[-1], 1 / rate)
    if min(len(times), len(grid)) < _SHORTEST:
        return rr - rr.mean(axis=1, keepdims=True)
    even = CubicSpline(times, rr, axis=1)(grid)
    rest = smoothness_priors(even, smoothness=smoothness, axis=1).values
    return CubicSpline(grid, rest, axis=1)(times)

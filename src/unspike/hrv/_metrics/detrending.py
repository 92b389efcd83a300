"""Removes the slow trend from every imputation, by smoothness priors."""

import numpy as np

from unspike._core.arrays import Flags, Floats
from unspike.hrv._metrics.settings import Settings

_QUOTED_SPACING = 250  # ms; lambda is quoted for a series resampled at 4 Hz
_SHORTEST = 4  # intervals


def detrended(
    rr: Floats, times: Floats, joined: Flags, smoothness: float, settings: Settings
) -> Floats:
    """Each row keeps its mean."""
    from unspike.detrend import smoothness_priors  # SciPy is slow to import

    if len(times) < _SHORTEST:
        return rr
    if settings.kubios:
        breaks = np.flatnonzero(~joined[1:]) + 1
        runs = zip(np.split(rr, breaks, axis=1), np.split(times, breaks), strict=True)
        rest = np.hstack([_resampled(*run, smoothness, settings.resample_rate) for run in runs])
    else:
        # Second differences scale with the square of the spacing, so this keeps the cut-off in Hz.
        per_beat = float(np.clip(smoothness * (_QUOTED_SPACING / np.median(rr[0])) ** 2, 1e-3, 1e6))
        rest = smoothness_priors(rr, smoothness=per_beat, axis=1).values
    return np.ascontiguousarray(rest + rr.mean(axis=1, keepdims=True))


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

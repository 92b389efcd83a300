"""Runs a one-series method on every row, at a safe magnitude, and builds its result."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from unspike._core.arrays import Batch, Floats, representable
from unspike._core.errors import ArgumentError
from unspike._core.results import Detrended, Smoothed

# Settings in the unit of the series, which are scaled back with the estimates.
_SCALED = {"noise": 1, "noise_variance": 2, "process_variance": 2}


@dataclass(eq=False, repr=False)
class Fit:
    """A method's estimate for one series, any companion array, its settings and its warnings."""

    estimate: Floats
    settings: Mapping[str, Any] = field(default_factory=dict)
    companion: Floats | None = None
    notes: Sequence[str] = ()


# Takes a series divided by its unit, and that unit.
Method = Callable[[Floats, float], Fit]


def unit_of(y: Floats) -> float:
    """A power of two near the largest magnitude. It divides exactly, and keeps squares finite."""
    largest = np.max(abs(y), where=np.isfinite(y), initial=0)
    return float(np.ldexp(1.0, max(int(np.frexp(largest)[1]) - 1, -1000)))


def fit_rows(
    series: Batch, method: Method
) -> tuple[Floats, Floats | None, dict[str, Any], tuple[str, ...]]:
    """The estimates, companions, settings (a tuple, one a row, where rows differ) and notes."""
    estimates = []
    companions = []
    settings = []
    notes = list[str]()
    for number, row in enumerate(series.rows):
        if np.isnan(row).all():
            raise ArgumentError(
                "y", "has no known sample to work from", "leave out the series that are all NaN"
            )
        unit = unit_of(row)
        fit = method(row / unit, unit)
        which = "" if series.axis is None else f"Series {number}: "
        notes += [which + note for note in fit.notes]
        with np.errstate(over="ignore"):
            estimates.append(fit.estimate * unit)
            if fit.companion is not None:
                companions.append(fit.companion * unit)
            settings.append(
                {
                    k: float(np.ldexp(v, int(np.log2(unit)) * _SCALED[k])) if k in _SCALED else v
                    for k, v in fit.settings.items()
                }
            )
    estimate = np.array(estimates)
    representable(estimate[~np.isnan(estimate)])
    merged = {}
    for name in settings[0]:
        values = tuple(used[name] for used in settings)
        merged[name] = values[0] if all(value == values[0] for value in values) else values
    return estimate, np.array(companions) if companions else None, merged, tuple(notes)


def _difference(series: Batch, estimate: Floats) -> Any:
    with np.errstate(over="ignore"):
        difference = series.rows - estimate
    representable(difference[~np.isnan(difference)])
    return series.restore(difference)


def smoothed(series: Batch, method: Method) -> Smoothed:
    estimate, sigma, settings, notes = fit_rows(series, method)
    errors = None if sigma is None else series.restore(sigma)
    return Smoothed(
        series.restore(estimate), _difference(series, estimate), errors, settings, notes
    )


def detrended(series: Batch, method: Method) -> Detrended:
    trend, season, settings, _ = fit_rows(series, method)
    periodic = None if season is None else series.restore(season)
    return Detrended(_difference(series, trend), series.restore(trend), periodic, settings)


def bridge(y: Floats) -> Floats:
    """Straight lines across the gaps, and level ones past the ends."""
    known = np.flatnonzero(np.isfinite(y))
    return y if len(known) == len(y) else np.interp(np.arange(len(y)), known, y[known])


def fitted_line(y: Floats) -> Floats:
    """The least-squares line through the samples."""
    at = np.arange(len(y))
    return np.polyval(np.polyfit(at, y, 1), at)


def mad_sigma(x: Floats) -> float:
    """The standard deviation of Gaussian values about zero, from their median magnitude."""
    return 1.482602218505602 * float(np.median(abs(x))) if len(x) else 0.0


def end_taper(n: int) -> Floats:
    """Weights that rise by a cosine over the first tenth of n samples, and fall over the last."""
    ramp = np.sin(np.pi / 2 * np.minimum((np.arange(n) + 0.5) / (0.1 * n), 1)) ** 2
    return np.asarray(ramp * ramp[::-1])


def window_sums(x: Floats, half: int) -> Floats:
    """Sums restart every window, so that one huge sample cannot spoil those far from it."""
    width = 2 * half + 1
    blocks = np.pad(x, (half, 2 * width - (len(x) + half) % width)).reshape(-1, width)
    tails = np.cumsum(blocks[:-1, ::-1], axis=1)[:, ::-1]
    tails[:, 1:] += np.cumsum(blocks[1:, :-1], axis=1)
    return tails.ravel()[: len(x)]

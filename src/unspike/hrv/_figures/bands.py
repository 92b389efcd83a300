"""Band powers of unevenly sampled intervals, by Welch's method and by Lomb and Scargle's.

No sum here goes through BLAS, whose rounding depends on its number of threads.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.interpolate import CubicSpline

from unspike._core.arrays import Floats

_OVERSAMPLING = 64  # grid points in the shortest period, for Lomb's sums
_CUBIC_UP_TO = 4  # intervals; a spline overshoots across a longer hole
_LEAST_BEATS = 16


@dataclass(frozen=True)
class Plan:
    """How to estimate one range of frequencies.

    Segments last `seconds` and overlap by half; None is the whole span, with no taper. Holes up
    to `bridge` seconds are interpolated, and longer ones left out.
    """

    seconds: float | None
    top: float
    rate: float
    bridge: float
    min_coverage: float


Estimator = Callable[[Floats, Floats, float, Plan], Floats]


def density(
    times: Floats, values: Floats, lengths: Floats, plan: Plan, estimator: Estimator
) -> tuple[Floats, Floats] | None:
    """Frequencies and mean density in ms^2/Hz, or None if no segment has enough normal beats.

    `lengths` are the intervals in seconds, which `values` are not if they were detrended.
    """
    span = times[-1] - times[0]
    seconds = min(plan.seconds or span, span)
    spectra = [
        estimator(times[at] - start, values[at], seconds, plan)
        for start, at in _segments(times, seconds)
        if at.stop - at.start >= _LEAST_BEATS and lengths[at].sum() >= plan.min_coverage * seconds
    ]
    if not spectra:
        return None
    return np.arange(len(spectra[0])) / seconds, np.mean(spectra, axis=0)


def band_power(frequencies: Floats, power: Floats, low: float, high: float) -> float:
    """A bin that straddles an edge counts in proportion."""
    width = frequencies[1]
    inside = np.minimum(frequencies + width / 2, high) - np.maximum(frequencies - width / 2, low)
    return float(np.sum(inside.clip(0)[1:] * power[1:]))


def _segments(times: Floats, seconds: float) -> Iterator[tuple[float, slice]]:
    count = int(np.ceil(2 * (times[-1] - times[0] - seconds) / seconds - 0.05)) + 1
    starts = np.linspace(times[0], times[-1] - seconds, max(count, 1))
    firsts, lasts = (
        np.searchsorted(times, starts),
        np.searchsorted(times, starts + seconds, "right"),
    )
    return zip(starts, map(slice, firsts, lasts), strict=True)


def _taper(times: Floats, seconds: float, plan: Plan) -> Floats:
    return np.sin(np.pi * times / seconds) ** 2 if plan.seconds else np.ones(len(times))


def _bins(seconds: float, plan: Plan) -> int:
    return int(plan.top * seconds) + 2


def welch(times: Floats, values: Floats, seconds: float, plan: Plan) -> Floats:
    """One segment's tapered periodogram, after resampling."""
    count = max(int(np.ceil(seconds * plan.rate)), 2 * _bins(seconds, plan))
    grid = np.arange(count) * (seconds / count)
    steps = np.diff(times)
    hole = np.r_[2 * times[0], steps, 2 * (seconds - times[-1])][np.searchsorted(times, grid)]
    typical = np.median(steps)
    if seconds / count > typical:
        # A slow grid takes each cell's mean, or the fast bands would alias into it.
        area = np.r_[0, np.cumsum(steps * (values[1:] + values[:-1] - 2 * values.mean()) / 2)]
        edges = np.interp(np.r_[grid, seconds], times, area)
        series = np.diff(edges) / (seconds / count)
    else:
        series = np.interp(grid, times, values)
        near = (hole <= _CUBIC_UP_TO * typical) & (grid >= times[0]) & (grid <= times[-1])
        series[near] = CubicSpline(times, values)(grid[near])
    weights = _taper(grid, seconds, plan) * (hole <= max(plan.bridge, _CUBIC_UP_TO * typical))
    if not weights.any():
        return np.zeros(_bins(seconds, plan))
    series = weights * (series - np.average(series, weights=weights))
    return (
        2
        * abs(fft.rfft(series)[: _bins(seconds, plan)]) ** 2
        * (seconds / count)
        / np.sum(weights**2)
    )


def lomb_scargle(times: Floats, values: Floats, seconds: float, plan: Plan) -> Floats:
    """One segment's tapered periodogram, from the beats themselves.

    The trigonometric sums come from an FFT of the samples spread on a fine grid, as Press and
    Rybicki proposed, since the direct sums over a day take seconds.
    """
    bins, n = _bins(seconds, plan), len(times)
    size = fft.next_fast_len(_OVERSAMPLING * bins, real=True)
    position = times * (size / seconds)
    left, share = position.astype(np.intp), position % 1

    def sums(x: Floats) -> np.ndarray:
        spread = np.bincount(left % size, x * (1 - share), size) + np.bincount(
            (left + 1) % size, x * share, size
        )
        return fft.rfft(spread) / np.sinc(np.arange(size // 2 + 1) / size) ** 2

    weights = _taper(times, seconds, plan) + 1e-12
    signal = sums(weights * (values - np.average(values, weights=weights)))[:bins]
    double = sums(np.ones(n))[: 2 * bins : 2]
    signal, alias = signal * np.exp(-0.5j * np.angle(double)), np.minimum(abs(double), 0.99 * n)
    power = signal.real**2 / (n + alias) + signal.imag**2 / (n - alias)
    steps = np.diff(times)
    spacing = steps[steps <= max(plan.bridge, _CUBIC_UP_TO * float(np.median(steps)))].mean()
    return 2 * power * spacing / np.mean(weights**2)

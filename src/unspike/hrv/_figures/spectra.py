"""Spectral densities of unevenly sampled intervals, by Welch's method and by Lomb and Scargle's.

No sum here goes through BLAS, whose rounding depends on its number of threads.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, sparse
from scipy.interpolate import CubicSpline

from unspike._core.arrays import Floats, Indices
from unspike.hrv._figures.versions import Versions

_LEAST_BEATS = 16
_LOMB_SAMPLING = 10  # grid points in the shortest period; the sums are then right to 0.1%
_GRID_VALUES = 1_000_000  # held at once
_SPLINE_MARGIN = 24  # beats; a spline's reach falls by almost 4 with each
_FADE = 2.0  # of the shortest period; a hole's sharp edge would leak slow power into fast bands


@dataclass(frozen=True)
class Plan:
    """How to estimate the frequencies up to `top`.

    Segments last `seconds` and overlap by half; None is the whole span, with no taper. They cover
    all of it, unless `drop_rest`. Holes up to `bridge` seconds get a straight line, and longer ones
    no weight.
    """

    seconds: float | None
    top: float
    rate: float
    bridge: float
    min_coverage: float
    drop_rest: bool = False


@dataclass(frozen=True)
class Segments:
    """Some segments of `count` grid points, `step` seconds apart, that begin at `offsets`."""

    beats: Versions
    plan: Plan
    grid: Floats
    offsets: Indices
    count: int
    step: float

    def cut(self, series: Floats) -> Floats:
        return sliding_window_view(series, self.count, axis=-1)[..., self.offsets, :]

    @cached_property
    def taper(self) -> Floats:
        hann = np.sin(np.pi * np.arange(self.count) / self.count) ** 2
        return hann if self.plan.seconds else np.ones(self.count)

    @property
    def bins(self) -> int:
        return int(self.plan.top * self.count * self.step) + 2

    def presence(self, at: Floats) -> Floats:
        """1 among the beats and 0 in a hole, with a short fade between."""
        times = self.beats.times
        holes = np.flatnonzero(~self.beats.joined[1:] & (np.diff(times) > self.plan.bridge))
        if not len(holes):
            return np.ones(len(at))
        opens, closes = np.r_[times[holes], np.inf], np.r_[-np.inf, times[holes + 1]]
        run = np.searchsorted(opens, at)
        distance = np.minimum(at - closes[run], opens[run] - at) * self.plan.top / _FADE
        return np.sin(np.pi / 2 * distance.clip(0, 1)) ** 2

    @cached_property
    def present(self) -> Floats:
        return self.presence(self.grid)

    @cached_property
    def scale(self) -> Floats:
        """From each segment's squared transform to a density."""
        energy = np.sum((self.cut(self.present) * self.taper) ** 2, axis=-1, keepdims=True)
        return 2 * self.step / np.maximum(energy, 1e-12)

    def resampled(self) -> Floats:
        """Less the mean."""
        times, values = self.beats.times, self.beats.values
        values = values - values.mean(axis=1, keepdims=True)
        if self.step < np.median(np.diff(times)):
            return CubicSpline(times, values, axis=1)(self.grid.clip(times[0], times[-1]))
        # A slow grid takes each cell's mean, or the fast bands would alias into it.
        areas = np.cumsum(np.diff(times) * (values[:, 1:] + values[:, :-1]) / 2, axis=1)
        edges = np.r_[self.grid, self.grid[-1] + self.step]
        return np.diff([np.interp(edges, times, np.r_[0, area]) for area in areas]) / self.step


# Gives each version's density in each segment.
Estimator = Callable[[Segments], Floats]


def segments(beats: Versions, plan: Plan, rate: float) -> Iterator[Segments]:
    """Those in which enough was seen, a batch at a time."""
    times = beats.times
    span = times[-1] - times[0]
    seconds = min(plan.seconds or span, span)
    count = max(
        int(np.ceil(seconds * rate)), int(rate / plan.top) * 2, 2 * int(plan.top * seconds) + 4
    )
    step, shifts = seconds / count, 2 * (span - seconds) / seconds
    if plan.drop_rest:
        offsets = np.arange(int(shifts) + 1) * (count // 2)
    else:
        spread = np.linspace(0, (span - seconds) / step, max(int(np.ceil(shifts - 0.05)), 0) + 1)
        offsets = spread.astype(np.intp)
    firsts = np.searchsorted(times, times[0] + offsets * step - 1e-9)
    stops = np.searchsorted(times, times[0] + (offsets + count) * step + 1e-9)
    seen = np.r_[0, np.cumsum(beats.intervals[0] * beats.normal)] / 1000
    usable = (stops - firsts >= _LEAST_BEATS) & (
        seen[stops] - seen[firsts] >= plan.min_coverage * seconds
    )
    offsets, firsts, stops = offsets[usable], firsts[usable], stops[usable]
    batches = offsets // max(_GRID_VALUES // len(beats.values), count)
    for at in (np.flatnonzero(batches == batch) for batch in np.unique(batches)):
        near = slice(max(firsts[at[0]] - _SPLINE_MARGIN, 0), stops[at[-1]] + _SPLINE_MARGIN)
        grid = times[0] + step * np.arange(offsets[at[0]], offsets[at[-1]] + count)
        yield Segments(beats.taking(near), plan, grid, offsets[at] - offsets[at[0]], count, step)


def density(beats: Versions, plan: Plan, method: str) -> tuple[Floats, Floats] | None:
    """Frequencies, and each version's mean density in ms^2/Hz; None if no segment is usable."""
    rate = _LOMB_SAMPLING * plan.top if method == "lomb" else plan.rate
    total, count = np.zeros((1, 1)), 0
    for batch in segments(beats, plan, rate):
        total, count = total + ESTIMATORS[method](batch).sum(axis=1), count + len(batch.offsets)
    return (
        (np.arange(total.shape[1]) / (batch.count * batch.step), total / count) if count else None
    )


def band_power(frequencies: Floats, power: Floats, low: float, high: float) -> Floats:
    """A bin that straddles an edge counts in proportion."""
    width = frequencies[1]
    inside = np.minimum(frequencies + width / 2, high) - np.maximum(frequencies - width / 2, low)
    return np.sum(inside.clip(0)[1:] * power[:, 1:], axis=1)


def _transform(batch: Segments, weighted: Floats, presence: Floats) -> tuple[Floats, Floats]:
    """Of each tapered segment, less its mean; and its weights."""
    weights, weighted = batch.cut(presence) * batch.taper, batch.cut(weighted)
    weighted *= batch.taper
    # A copy, so that the bins above the bands are not kept.
    signal, window = (fft.rfft(part)[..., : batch.bins].copy() for part in (weighted, weights))
    return signal - signal[..., :1] / np.maximum(window[:, :1].real, 1e-12) * window, weights


def welch(batch: Segments) -> Floats:
    series = batch.resampled()
    return abs(_transform(batch, batch.present * series, batch.present)[0]) ** 2 * batch.scale


def lomb_scargle(batch: Segments) -> Floats:
    """From the beats themselves, each weighted by the time that it stands for.

    Unweighted, fast stretches would count for more than slow ones, and the result would be the
    spectrum of the heart rate. The trigonometric sums come from an FFT of the beats spread on the
    grid, as Press and Rybicki proposed.
    """
    times, values = batch.beats.times, batch.beats.values
    spacing = np.diff(times) * (batch.beats.joined[1:] | (np.diff(times) <= batch.plan.bridge))
    weights = batch.presence(times) * (np.r_[spacing, 0] + np.r_[0, spacing]) / (2 * batch.step)
    cell, share = np.divmod((times - batch.grid[0]) / batch.step, 1)
    rest = 1 - share  # a cubic B-spline, whose transform is sinc^4
    taps = (
        np.c_[rest**3, 4 - 3 * share**2 * (1 + rest), 4 - 3 * rest**2 * (1 + share), share**3] / 6
    )
    cells = cell.astype(np.intp)[:, None] + np.arange(-1, 3)
    taps *= weights[:, None] * ((cells >= 0) & (cells < len(batch.grid)))
    spread = sparse.csc_matrix(
        (taps.ravel(), cells.clip(0, len(batch.grid) - 1).ravel(), 4 * np.arange(len(times) + 1)),
        shape=(len(batch.grid), len(times)),
    )
    centred, presence = values - values.mean(), spread @ np.ones(len(times))
    signal, window = _transform(batch, np.ascontiguousarray((spread @ centred.T).T), presence)
    response = np.sinc(np.arange(2 * batch.bins) / batch.count) ** 4
    double = fft.rfft(window)[:, : 2 * batch.bins : 2] / response[::2]
    double /= np.maximum(window.sum(axis=1, keepdims=True), 1e-12)
    signal = signal / response[: batch.bins] * np.exp(-0.5j * np.angle(double))
    alias = np.minimum(abs(double), 0.99)
    return (signal.real**2 / (1 + alias) + signal.imag**2 / (1 - alias)) * batch.scale


ESTIMATORS: dict[str, Estimator] = {"welch": welch, "lomb": lomb_scargle}

"""A span's segments, and their intervals on even grids."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from unspike._core.arrays import Flags, Floats
from unspike.reference.metrics.span import Span

_FEWEST_BEATS = 16
_MARGIN = 24  # beats
_ROUNDING = 1e-9  # s


class Plan(NamedTuple):
    """As in the kernel. One that is `exact` keeps its rate."""

    seconds: float
    top: float
    rate: float
    bridge: float
    drop_rest: bool = False
    exact: bool = False


class Segment(NamedTuple):
    """The `beats` have a margin. A grid that `is_slow` has fewer points than there are beats."""

    beats: Span
    grid: Floats
    step: float
    is_slow: bool
    plan: Plan

    def presence(self, at: Floats) -> Floats:
        """1 among the beats and 0 in a hole, with a short fade between."""
        times, holes, fade = self.beats.times, self.holes(), 2 / self.plan.top
        outside = np.maximum(times[:-1][holes] - at[:, None], at[:, None] - times[1:][holes])
        return np.sin(np.pi / 2 * (outside.min(axis=1, initial=fade) / fade).clip(0)) ** 2

    def holes(self) -> Flags:
        return ~self.beats.joined[1:] & (np.diff(self.beats.times) > self.plan.bridge)

    def curve(self, row: int) -> Floats:
        """A cubic spline's values; or on a slow grid, each cell's mean of a line."""
        times, y = self.beats.times, self.beats.values[row] - self.beats.values[row].mean()
        if not self.is_slow:
            return CubicSpline(times, y)(self.grid.clip(times[0], times[-1]))
        areas = np.r_[0, np.cumsum(np.diff(times) * (y[1:] + y[:-1]) / 2)]
        return np.diff(np.interp([*self.grid, self.grid[-1] + self.step], times, areas)) / self.step

    def spread(self, values: Floats) -> Floats:
        """Each value times the time that it stands for, spread by a cubic B-spline."""
        times = self.beats.times
        spacing = np.diff(times) * ~self.holes()
        weights = self.presence(times) * (np.r_[spacing, 0] + np.r_[0, spacing]) / (2 * self.step)
        away = abs(times[:, None] - self.grid) / self.step
        return (values * weights) @ ((2 - away).clip(0) ** 3 - 4 * (1 - away).clip(0) ** 3) / 6


def segments(span: Span, plan: Plan) -> Iterator[Segment]:
    """Those that normal beats cover well enough."""
    if len(span) < _FEWEST_BEATS:
        return
    extent = span.times[-1] - span.times[0]
    seconds = min(plan.seconds, extent)
    least = (
        np.ceil(seconds * plan.rate),
        2 * (plan.rate // plan.top),
        2 * int(plan.top * seconds) + 4,
    )
    points = int(max(least)) if plan.exact else _quick_length(int(max(least)))
    step, shifts = seconds / points, 2 * (extent - seconds) / seconds
    count = 1 + int(shifts if plan.drop_rest else np.ceil(shifts - 0.05))
    stride = points // 2 if plan.drop_rest else (extent - seconds) / step / max(count - 1, 1)
    for origin in span.times[0] + np.floor(np.arange(count) * stride + _ROUNDING) * step:
        first, stop = span.times.searchsorted([origin - _ROUNDING, origin + seconds + _ROUNDING])
        lengths = span.intervals[0, first:stop] / 1000
        seen = lengths[span.normal[first:stop]].sum()
        if len(lengths) >= _FEWEST_BEATS and seen >= span.min_coverage * seconds:
            places = np.arange(len(span))
            beats = span.only((first - _MARGIN <= places) & (places < stop + _MARGIN))
            yield Segment(
                beats, origin + step * np.arange(points), step, step >= lengths.mean(), plan
            )


def _quick_length(least: int) -> int:
    lengths = np.outer(np.outer(3 ** np.arange(4), 5 ** np.arange(4)), 2 ** np.arange(1, 30))
    return lengths[lengths >= least].min()

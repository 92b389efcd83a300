"""The counts, sums and grids behind the figures of variability."""

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline

from unspike._core.arrays import Flags, Floats, Indices


def mean_squares(
    values: Floats, starts: Indices, stops: Indices, smallest: int, largest: int
) -> Floats:
    """For each row and box size, the mean squared distance of the running sum from its line."""
    out = np.empty((len(values), largest - smallest + 1))
    for size in range(smallest, largest + 1):
        firsts = [
            at for a, b in zip(starts, stops, strict=True) for at in range(a, b - size + 1, size)
        ]
        design = np.vander(np.arange(size), 2)
        for row, x in enumerate(values):
            profiles = np.array([np.cumsum(x[at : at + size]) for at in firsts]).T
            lines = design @ np.linalg.lstsq(design, profiles, rcond=None)[0]
            out[row, size - smallest] = np.mean((profiles - lines) ** 2)
    return out


def count_matches(templates: Floats, tolerance: float) -> NDArray[np.intp]:
    """For each row, the rows within the tolerance of it in every value, itself included."""
    return np.array([np.sum((abs(templates - row) <= tolerance).all(axis=1)) for row in templates])


def span_moments(
    intervals: Floats, values: Floats, joined: Flags, large: float, bin_width: float
) -> Floats:
    """The kernel's columns, for one span."""
    steps = (values[1:] - values[:-1])[joined[1:]]
    sums = (values[1:] + values[:-1])[joined[1:]]
    scatters = [len(x) * np.var(x) if len(x) else 0 for x in (values, steps, sums)]
    tallest = np.unique(np.floor(values / bin_width + 1e-9), return_counts=True)[1].max()
    levels = intervals.mean(), values.mean(), scatters[0], len(steps), np.sum(steps**2)
    return np.array([*levels, *scatters[1:], np.sum(abs(steps) > large), tallest])


def on_grid(
    times: Floats,
    joined: Flags,
    values: Floats,
    grid: Floats,
    taper: Floats,
    method: str,
    bridge: float,
    fade: float,
) -> tuple[Floats, Floats]:
    """One segment's weighted rows, less their means, and its window."""
    holes = ~joined[1:] & (np.diff(times) > bridge)
    step = grid[1] - grid[0]

    def presence(at: Floats) -> Floats:
        outside = np.maximum(times[:-1][holes] - at[:, None], at[:, None] - times[1:][holes])
        return np.sin(np.pi / 2 * (outside.min(axis=1, initial=fade) / fade).clip(0)) ** 2

    window = presence(grid) * taper
    values = values - values.mean(axis=1, keepdims=True)
    if method == "spline":
        series = window * CubicSpline(times, values, axis=1)(grid.clip(times[0], times[-1]))
    elif method == "means":
        areas = np.cumsum(np.diff(times) * (values[:, 1:] + values[:, :-1]) / 2, axis=1)
        edges = [np.interp([*grid, grid[-1] + step], times, [0, *area]) for area in areas]
        series = window * np.diff(edges) / step
    else:
        spacing = np.diff(times) * ~holes
        away = abs(times[:, None] - grid) / step
        weights = presence(times) * (np.r_[spacing, 0] + np.r_[0, spacing]) / (2 * step)
        spline = ((2 - away).clip(0) ** 3 - 4 * (1 - away).clip(0) ** 3) / 6
        series = (values * weights) @ spline * taper
        window = weights @ spline * taper
    return series - series.sum(axis=1, keepdims=True) / window.sum() * window, window

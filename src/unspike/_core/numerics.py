"""Small numerical tools that the methods for series share. Most work along the last axis."""

from typing import Any

import numpy as np

import unspike._kernels.base.workspace as workspace
from unspike._core.arrays import Floats
from unspike._core.threads import over_rows
from unspike._kernels.toolbox.interpolation import Curve, interpolate

MAD_TO_SIGMA = 1.482602218505602


def _as_rows(y: Floats) -> Floats:
    return np.ascontiguousarray(y, float).reshape(-1, y.shape[-1])


def extremes(rows: Floats) -> Floats:
    """Two rows: the least and the greatest known sample of each series."""
    workspace.row_extremes(rows, out := np.empty((2, len(rows))))
    return out


def _power_of_two(largest: Any) -> Any:
    return np.ldexp(1.0, np.maximum(np.frexp(largest)[1] - 1, -1000))


def unit_of(y: Floats) -> float:
    """A power of two near the largest magnitude. It divides exactly, and keeps squares finite."""
    return float(_power_of_two(np.max(abs(y), where=np.isfinite(y), initial=0)))


def units_of(rows: Floats) -> Floats:
    """The same for each row, as a column. The rows hold no infinity."""
    low, high = extremes(rows)
    return _power_of_two(np.maximum(-low, high).clip(0))[:, None]


def interpolated(y: Floats, curve: Curve) -> Floats:
    out = np.empty(y.shape)
    over_rows(interpolate, 1e-9 + 4e-9 * (curve >= Curve.SPLINE), _as_rows(y), _as_rows(out), curve)
    return out


def bridge(y: Floats) -> Floats:
    """Straight lines across the gaps, and level ones past the ends."""
    return interpolated(y, Curve.LINEAR)


def fitted_line(y: Floats) -> Floats:
    """The least-squares line through the samples."""
    at = np.arange(y.shape[-1]) - (y.shape[-1] - 1) / 2
    means = y.mean(axis=-1, keepdims=True)
    return means + np.einsum("...i,i", y - means, at)[..., None] * (at / max(at @ at, 0.5))


def mad_sigma(x: Floats) -> Any:
    """The standard deviation of Gaussian values about zero, from their median magnitude."""
    rows = np.atleast_2d(np.asarray(x, float))
    medians = np.zeros(len(rows))
    if rows.shape[1]:
        workspace.median_magnitudes(rows, medians)
    return MAD_TO_SIGMA * (medians if x.ndim > 1 else float(medians[0]))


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

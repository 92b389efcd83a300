"""Curves through the known samples of one series, and the test for angles that wrap."""

import numpy as np
from scipy.interpolate import CubicSpline

from unspike._core.arrays import Floats


def fill_gaps(y: Floats, curve: str) -> Floats:
    """`curve` is a name of the kernel's Curve."""
    known, out = np.flatnonzero(np.isfinite(y)), y.copy()
    for t in np.flatnonzero(~np.isfinite(y)) if len(known) else ():
        after = int(np.searchsorted(known, t))
        if curve == "LINEAR" or after in (0, len(known)):
            out[t] = np.interp(t, known, y[known])
        elif curve == "CONSTANT":
            out[t] = y[known[after - 1 : after + 1]].mean()
        else:
            first = max(min(after - 2, len(known) - 4), 0)
            nodes = known if curve == "SPLINE" else known[first : first + 4]
            out[t] = CubicSpline(nodes, y[nodes])(t)
    return out


def wrapping_circle(rows: Floats, circles: tuple[float, ...]) -> float | None:
    for circle in circles:
        for row in rows:
            turns = row[~np.isnan(row)] / circle
            if not len(turns) or not 0.75 < np.ptp(turns) <= 1.001:
                continue
            is_inside = abs(turns).max() <= 1.001 / 2 or 0 <= turns.min() <= turns.max() <= 1.001
            steps = abs(np.diff(turns))
            if is_inside and np.sum(steps > 0.75) > np.sum(abs(steps - 0.5) < 0.15):
                return circle
    return None

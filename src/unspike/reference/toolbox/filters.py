"""Zero-phase filtering and the smoothness-priors trend, of one series."""

import numpy as np
from scipy import signal

from unspike._core.arrays import Floats


def _line(y: Floats) -> Floats:
    return np.polyfit(np.arange(len(y)), y, 1)


def zero_phase(y: Floats, sections: Floats, reach: int, near: int, passes_line: bool) -> Floats:
    line = np.polyval(_line(y), np.arange(len(y)))
    rest, steps = y - line, np.arange(1, reach + 1)
    before, after = (end[steps] - 2 * steps * _line(end[:near])[0] for end in (rest, rest[::-1]))
    passed = signal.sosfiltfilt(sections, np.r_[before[::-1], rest, after], padlen=0)
    return passed[reach : reach + len(y)] + passes_line * line


def smoothness_priors(y: Floats, penalty: float) -> Floats:
    """NaN has no weight."""
    second_differences = np.diff(np.eye(len(y)), 2, axis=0)
    system = np.diag(1.0 * ~np.isnan(y)) + penalty * second_differences.T @ second_differences
    return np.linalg.solve(system, np.nan_to_num(y))

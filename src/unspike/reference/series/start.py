"""The high-breakdown start of `clean`."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from unspike._core.arrays import Flags, Floats
from unspike.reference.fourier.filters import fourier_filter


def _deviation(x: Floats) -> float:
    return float(np.median(abs(x - np.median(x))))


def normalise(y: Floats) -> tuple[Floats, float, float]:
    centre = np.sort(y)[len(y) // 2]
    steps = abs(np.diff(y))
    steps = np.sort(steps[steps > 1e-13 * abs(y[1:])])
    unit = steps[len(steps) // 4] if len(steps) else abs(centre) or 1.0
    return np.rint(2**22 * np.clip((y - centre) / unit, -1e30, 1e30)) / 2**22, centre, unit


def find_shifts(z: Floats, resolution: float, typical: float) -> tuple[Flags, Floats]:
    """Where the level changes, and the sum of the changes so far."""
    shifted = np.zeros(len(z), bool)
    sizes = np.zeros(len(z))
    if len(z) < 44:
        return shifted, sizes
    windows = sliding_window_view(z, 20)[::4]
    level = np.median(windows, axis=1)
    spread = np.array([_deviation(w) for w in windows])
    size = np.maximum(np.maximum(spread[6:], spread[:-6]), max(0.5 * resolution, 1e-3))
    strength = abs(level[6:] - level[:-6]) / size
    means = windows.mean(axis=1)
    steps = sliding_window_view(abs(np.diff(z, prepend=z[0])), 20)[::4].mean(axis=1)
    least = 1.5 * np.minimum((steps[6:] + steps[:-6]) / 2, typical)
    strength[abs(means[6:] - means[:-6]) <= least] = 0
    reach = (np.minimum(6, 0.4 * strength) * size)[:, None]
    for samples, other in ((windows[:-6], level[6:]), (windows[6:], level[:-6])):
        strength[np.sum(abs(samples - other[:, None]) < reach, axis=1) > 2] = 0
    for j in np.flatnonzero(strength > 6):
        if max(0, j - 4) + strength[max(0, j - 4) : j + 5].argmax() == j:
            near = z[4 * j + 8 : 4 * j + 36]
            size = level[j + 6] - level[j]
            misfits = np.minimum(abs(near - level[[j, j + 6], None]), abs(size))
            at = 4 * j + 8 + np.r_[0, np.cumsum(misfits[0] - misfits[1])].argmin()
            if (np.median(z[at : at + 5]) - np.median(z[at - 5 : at])) / size > 0.65:
                shifted[at] = True
                sizes[at] = size
    return shifted, np.cumsum(sizes)


def _trend(z: Floats) -> Floats:
    lag = min(4, len(z) // 3)
    line = np.arange(len(z)) * (np.median((z[lag:] - z[:-lag]) / lag) if lag else 0.0)
    return line if 2 * _deviation(z - line) < _deviation(z) else 0 * line


def _quiet_step(z: Floats, medians: Floats, resolution: float, n: int) -> float | None:
    median = float(np.median(abs(np.diff(z))))
    step = max(median, resolution)
    rough = np.sum(abs(np.diff(z, 2)) < 0.6 * median) < 16
    reach = 4.5 * min(step, 5)
    quiet = np.sum(abs(z - medians) > reach) <= 2 and abs(np.diff(medians)).max() <= reach
    masked = n < 256 and np.sum(abs(np.diff(z)) > 8) > 6
    return step if quiet and rough and not masked else None


def fit_blocks(z: Floats, resolution: float) -> tuple[Floats, Floats, Floats, float]:
    """The fit in blocks of 31, their typical steps and cutoffs, and the share filtered."""
    n = len(z)
    if n < 31:
        line = _trend(z)
        spread = np.full(n, (4 + 40 / n) * _deviation(z - line))
        return line + np.median(z - line), spread, np.ones(n), 1
    fitted = np.empty(n)
    spread = np.empty(n)
    cutoff = np.empty(n)
    done = 0
    filtered = []
    medians = np.pad(np.median(sliding_window_view(z, 5), axis=1), 2, "edge")
    while done < n:
        begin = min(max(done - 4, 0), n - 31)
        stop = n if begin + 31 == n else begin + 27
        block = slice(begin, begin + 31)
        fit = medians[block]
        step = _quiet_step(z[block], medians[block], resolution, n)
        filtered.append(step is None)
        if step is None:
            line = _trend(z[block])
            fit = fourier_filter(
                z[block] - line, True, sweeps=1, max_iterations=500, tolerance=1e-9
            )
            fit, step = fit + line, float(np.median(abs(np.diff(fit))))
        fitted[done:stop] = fit[done - begin : stop - begin]
        spread[done:stop] = step
        cutoff[done:stop] = 1 if filtered[-1] else 4.5
        done = stop
    return fitted, spread, cutoff, float(np.mean(filtered))

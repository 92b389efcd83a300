"""The fits that `forecast` repeats."""

import numpy as np

from unspike._core.arrays import Floats


def best_autoregression(x: Floats, highest: int) -> tuple[Floats, float]:
    """Burg's whitening filter of least AIC_C, and the variance that it leaves."""
    n = len(x)
    forward = backward = x
    fits: list[tuple[Floats, float]] = [(np.ones(1), float(np.mean(x**2)))]
    for _ in range(highest):
        forward, backward = forward[1:], backward[:-1]
        reflection = -2 * forward @ backward / (forward @ forward + backward @ backward)
        forward, backward = forward + reflection * backward, backward + reflection * forward
        taps = np.append(fits[-1][0], 0)
        fits.append((taps + reflection * taps[::-1], fits[-1][1] * float(1 - reflection**2)))
    scores = [n * np.log(v) + 2 * p * n / max(n - p - 2, 1) for p, (_, v) in enumerate(fits)]
    return fits[int(np.argmin(scores))]


def smooth_trend(y: Floats, gain: float, slope_gain: float, damping: float) -> Floats:
    """Holt's method from its best start: the squared error, and the last level and slope."""

    def run(level: float, slope: float) -> tuple[Floats, float, float]:
        errors = np.empty(len(y))
        for t, sample in enumerate(y):
            errors[t] = sample - level - damping * slope
            level += damping * slope + gain * errors[t]
            slope = damping * slope + slope_gain * errors[t]
        return errors, level, slope

    plain = run(0, 0)[0]
    effects = np.c_[run(1, 0)[0] - plain, run(0, 1)[0] - plain]
    errors, level, slope = run(*np.linalg.lstsq(effects, -plain, rcond=1e-9)[0])
    return np.array([errors @ errors, level, slope])

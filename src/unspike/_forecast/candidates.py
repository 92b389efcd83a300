"""The plain forecasts that `forecast` combines. Each is refitted at every origin."""

import itertools

import numpy as np
from scipy import signal

import unspike._kernels.toolbox.forecasting as kernels
from unspike._core.arrays import Floats
from unspike._core.numerics import fitted_line
from unspike._forecast.season import FEWEST_CYCLES, projected_season

USUAL_ORDER, _HIGHEST_ORDER = 40, 120  # the second reaches two cycles of a weekly season's year
_SAMPLES_A_TERM = 4
_SMOOTHED_PAST = 400  # samples; the slowest smoothing has forgotten any before them
_LARGEST_SCORE = 50  # standard deviations; a wilder forecast would overflow as an exponent

# The constants that exponential smoothing tries, as columns of level gain, slope gain and damping.
_GAINS = (0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)
_LEVEL_ONLY, _STEADY_SLOPE = (np.array([(a, 0, keep) for a in _GAINS]).T.copy() for keep in (0, 1))
_DAMPED_SLOPE = np.array(
    [
        (gain, gain * share, damping)
        for gain, share, damping in itertools.product(
            (0.05, *_GAINS[::2]), (0, 0.03, 0.1, 0.3), (0.8, 0.9, 0.98)
        )
    ]
).T.copy()

# The weights before any back-test. Methods that are not listed have many parameters, or assume that
# the series returns to a level or a line, and must earn their weight from a long history.
SIMPLE = {"theta": 1, "damped_trend": 1, "drift": 1, "adjusted_differences": 2}


def candidates(y: Floats, steps: int, periods: list[float], logarithm: bool) -> dict[str, Floats]:
    """With `logarithm`, the season multiplies the level, and the autoregressions fit log y.

    The simple methods always extend the level itself, since growth seldom stays exponential.
    """
    n = len(y)
    is_seasonal = bool(periods)  # every origin has the same candidates
    periods = [period for period in periods if FEWEST_CYCLES * period <= n]
    work = np.log(y) if logarithm else y
    mean, spread = work.mean(), max(work.std(), 1e-12)
    z = (work - mean) / spread
    season = projected_season(z, steps, periods)
    order = max([USUAL_ORDER, *(int(2 * p + 2) for p in periods if p < _HIGHEST_ORDER)])
    order = min(order, _HIGHEST_ORDER)
    line = fitted_line(z)
    scores = {
        "autoregression": _autoregression(z, steps, order),
        "differenced_autoregression": _differenced(z, steps, order),
        "trend_autoregression": line[-1]
        + (line[1] - line[0]) * np.arange(1, steps + 1)
        + _autoregression(z - line, steps, order),
    }
    if is_seasonal:
        scores["seasonal_autoregression"] = season[n:] + _autoregression(z - season[:n], steps)
    rows = mean + spread * np.clip([*scores.values()], -_LARGEST_SCORE, _LARGEST_SCORE)
    found = dict(zip(scores, np.exp(rows) if logarithm else rows, strict=True))

    effect = np.exp(spread * season) if logarithm else spread * season
    levels = y / effect[:n] if logarithm else y - effect[:n]
    unit = max(levels.std(), 1e-12)
    for name, row in _simple((levels - levels[-1]) / unit, steps).items():
        level = levels[-1] + unit * row
        found[name] = level * effect[n:] if logarithm else level + effect[n:]
    return found


def _simple(y: Floats, steps: int) -> dict[str, Floats]:
    recent = y[-_SMOOTHED_PAST:]
    return {
        "theta": _theta(recent, steps),
        "damped_trend": _smoothing(recent, steps, _DAMPED_SLOPE)[0],
        "drift": _smoothing(recent, steps, _STEADY_SLOPE)[0],
        "adjusted_differences": _differenced(y, steps),
    }


def _smoothing(y: Floats, steps: int, constants: Floats) -> tuple[Floats, float]:
    """The forecast under the constants of least one-step error, and their level gain."""
    squares, levels, slopes = kernels.smooth_trends(y, constants)
    best = squares.argmin()
    gain, _, damping = constants[:, best]
    return levels[best] + slopes[best] * np.cumsum(damping ** np.arange(1, steps + 1)), gain


def _theta(y: Floats, steps: int) -> Floats:
    """A smoothed level and half the fitted slope, which Hyndman and Billah (2003) show to be the
    Theta method."""
    level, gain = _smoothing(y, steps, _LEVEL_ONLY)
    line = fitted_line(y)
    lag = (1 - (1 - gain) ** len(y)) / gain
    return level + (line[1] - line[0]) / 2 * (np.arange(steps) + lag)


def burg(x: Floats, highest: int) -> tuple[Floats, float]:
    """The whitening filter of least AIC_C, from its leading 1, and the variance that it leaves."""
    taps, variance = kernels.burg(x, min(highest, len(x) // _SAMPLES_A_TERM))
    return taps, variance


def _differenced(y: Floats, steps: int, highest: int = USUAL_ORDER) -> Floats:
    return y[-1] + np.cumsum(_autoregression(np.diff(y), steps, highest, drifting=True))


def _autoregression(
    y: Floats, steps: int, highest: int = USUAL_ORDER, drifting: bool = False
) -> Floats:
    mean = y.mean()
    taps, variance = burg(y - mean, highest)
    if drifting:  # a drift is kept only so far as it exceeds its own standard error
        mean *= max(0, 1 - variance / (len(y) * (mean * taps.sum()) ** 2 + 1e-300))
    if len(taps) == 1:
        return np.full(steps, mean)
    state = np.correlate(-taps[1:], y[: -len(taps) : -1] - mean, "full")[len(taps) - 2 :]
    return mean + signal.lfilter([1], taps, np.zeros(steps), zi=state)[0]

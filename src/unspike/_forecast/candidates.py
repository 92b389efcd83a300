"""The plain forecasts that `forecast` combines. Each is refitted at every origin."""

import numpy as np
from scipy import linalg, signal

from unspike._core.arrays import Floats
from unspike._core.hankel import hankelise
from unspike._core.ranks import signal_rank
from unspike._forecast.burg import burg_orders
from unspike._forecast.season import projected_season

USUAL_ORDER, _HIGHEST_ORDER = 40, 120  # the second reaches two cycles of a weekly season's year
_SAMPLES_A_TERM = 4
_WEIGHTS = (0.02, 0.05, 0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 1.0)  # of the newest sample, that are tried
_DAMPING = 0.98  # of a slope at each step, so that no trend runs on for ever
_WIDEST_WINDOW = 120
_HIGHEST_RANK = 30


def candidates(y: Floats, steps: int, periods: list[float]) -> dict[str, Floats]:
    n = len(y)
    seasonal = bool(periods)
    periods = [period for period in periods if 2 * period <= n]
    season = projected_season(y, steps, periods)
    adjusted = y - season[:n]
    ahead = season[n:]
    reach = max([USUAL_ORDER, *(int(2 * p + 2) for p in periods if p < _HIGHEST_ORDER)])
    order = min(reach, _HIGHEST_ORDER)
    cycle = round(periods[0]) if periods else 1
    line = np.polyval(np.polyfit(np.arange(n), y, 1), np.arange(n + steps))
    found = {
        "repeat": np.resize(y[-cycle:], steps),
        "autoregression": _autoregression(y, steps, order),
        "differenced_autoregression": y[-1]
        + np.cumsum(_autoregression(np.diff(y), steps, order, drifting=True)),
        "trend_autoregression": line[n:] + _autoregression(y - line[:n], steps, order),
        "exponential_smoothing": ahead + _smoothing(adjusted, steps),
        "ssa": _ssa(y, steps),
    }
    if seasonal:
        found["seasonal_autoregression"] = ahead + _autoregression(adjusted, steps, USUAL_ORDER)
    return found


def burg(x: Floats, highest: int) -> tuple[Floats, float]:
    """The error filter of least AIC_C, from 1 on, and its variance. It is always stable."""
    n = len(x)
    variance = float(x @ x) / len(x) + 1e-300
    least_score = n * np.log(variance)
    best: tuple[Floats, float] = np.ones(1), variance
    orders = burg_orders(x, min(highest, n // _SAMPLES_A_TERM), least_energy=1e-24 * n)
    for order, (taps, share_left) in enumerate(orders, 1):
        variance = max(variance * float(share_left), 1e-300)
        score = n * np.log(variance) + 2 * order * n / max(n - order - 2, 1)
        if score < least_score:
            least_score = score
            best = (taps, variance)
    return best


def _continued(x: Floats, taps: Floats, steps: int) -> Floats:
    if len(taps) == 1:
        return np.zeros(steps)
    state = np.correlate(-taps[1:], x[: -len(taps) : -1], "full")[len(taps) - 2 :]
    return signal.lfilter([1], taps, np.zeros(steps), zi=state)[0]


def _autoregression(y: Floats, steps: int, highest: int, drifting: bool = False) -> Floats:
    mean = y.mean()
    taps, variance = burg(y - mean, highest)
    if drifting:  # a drift is kept only so far as it exceeds its own standard error
        mean *= max(0, 1 - variance / (len(y) * (mean * taps.sum()) ** 2 + 1e-300))
    return mean + _continued(y - mean, taps, steps)


def _smoothing(y: Floats, steps: int) -> Floats:
    """The level alone, or with a damped slope, with the weights of least one-step error by BIC."""
    n = len(y)
    x = y - np.mean(y[: max(len(y) // 10, 1)])
    best = np.inf
    found = np.zeros(steps)
    for alpha in _WEIGHTS:
        for beta in (0, alpha**2 / 20, alpha**2 / 2):
            # Each is an ARIMA model, so its errors come from one linear filter.
            keep = _DAMPING if beta else 0.0
            taps = [1, -1 - keep, keep]
            memory = [1, alpha + keep * beta - 1 - keep, keep * (1 - alpha)]
            errors = signal.lfilter(taps, memory, x)
            penalty = 2 * np.log(n) if beta else 0  # BIC's, for a slope's two constants
            score = n * np.log(errors @ errors + 1e-300) + penalty
            if score < best:
                best = score
                found = signal.lfilter(memory, taps, np.r_[errors, np.zeros(steps)])[n:]
    return found + y[0] - x[0]


def _ssa(y: Floats, steps: int) -> Floats:
    """The recurrent forecast; NaN if the components obey no recurrence."""
    window = max(min(len(y) // 3, _WIDEST_WINDOW), 2)
    mean = y.mean()
    matrix = np.lib.stride_tricks.sliding_window_view(y - mean, window).copy()
    count = max(min(_HIGHEST_RANK, window // 2), 1)
    squares, vectors = linalg.eigh(matrix.T @ matrix, subset_by_index=(window - count, window - 1))
    left = vectors.T[::-1]
    left = left[: signal_rank(y - mean, left, np.sqrt(squares[::-1].clip(0)))]
    if (slack := 1 - left[:, -1] @ left[:, -1]) < 1e-6:
        return np.full(steps, np.nan)
    taps = np.r_[1, -(left[:, -1] @ left[:, :-1])[::-1] / slack]
    return mean + _continued(hankelise(left, left @ matrix[-window:].T), taps, steps)

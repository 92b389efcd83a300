"""Weighs the candidates, and bounds their mixture, by forecasting the series' own past."""

from typing import Any

import numpy as np
from scipy import signal, special

from unspike._core.arrays import Floats
from unspike._forecast.candidates import USUAL_ORDER, burg, candidates

_ORIGINS = 24
_LEAST_PAST = 5  # samples before the first origin
# A weight is the mean squared error to minus this power: twice the best's error gets a 16th of its
# weight, and near ties are shared, which is steadier than choosing.
_SHARPNESS = 4
_SLIGHT = 0.01  # of a weight; such a candidate could still be wild enough to matter
# How far past the series' range a candidate may go, in ranges: at once, and for each of the
# series' own lengths ahead. A straight line needs 1 of the second.
_OVERSHOOT = 0.1
_RUN_ON = 3
_LEVEL = 0.95
_TINY = 1e-24


def combined(
    y: Floats, steps: int, periods: list[float]
) -> tuple[Floats, dict[str, Any], list[str]]:
    """Rows of the forecast and its lower and upper bounds; the settings; any notes."""
    n = len(y)
    reach = min(steps, n // 4)
    first = max(n // 2, n - _ORIGINS * max(reach, _ORIGINS // 2), _LEAST_PAST)
    origins = np.unique(np.linspace(first, n - reach, _ORIGINS).astype(int))
    names, ahead = _restrained(y, steps, periods)
    errors = np.array([_restrained(y[:o], reach, periods)[1] - y[o : o + reach] for o in origins])
    squares = np.mean(errors**2, axis=(0, 2)) + _TINY
    weights = (squares / squares.min()) ** -_SHARPNESS
    weights *= weights >= _SLIGHT * weights.sum()
    weights /= weights.sum()
    misses = weights @ errors
    middle = weights @ ahead
    # Origins whose forecasts overlap share their errors.
    independent = min(len(origins), (n - first) / reach)
    margin = _margin(y, misses, steps, independent)
    used = {
        "weights": {name: float(w) for name, w in zip(names, weights, strict=True) if w},
        "error_over_repeat": float(
            np.sqrt((np.mean(misses**2) + _TINY) / squares[names.index("repeat")])
        ),
    }
    notes = []
    if reach < steps:
        notes.append(
            f"The series is only long enough to test {reach:,} steps; later bounds are rough."
        )
    return np.array([middle, middle - margin, middle + margin]), used, notes


def _restrained(y: Floats, steps: int, periods: list[float]) -> tuple[list[str], Floats]:
    """The candidates' names, and their forecasts, held near the series' range."""
    with np.errstate(all="ignore"):
        found = candidates(y, steps, periods)
    rows = np.array([*found.values()])
    room = np.ptp(y) * (_OVERSHOOT + _RUN_ON * np.arange(1, steps + 1) / len(y))
    rows = np.where(np.isnan(rows), found["repeat"], rows)
    return [*found], rows.clip(y.min() - room, y.max() + room)


def _margin(y: Floats, misses: Floats, steps: int, independent: float) -> Floats:
    """An autoregression says how errors grow with the step, and the back-test their size."""
    reach = misses.shape[1]
    taps = burg(y - y.mean(), USUAL_ORDER)[0]
    growth = np.sqrt(np.cumsum(signal.lfilter([1], taps, np.eye(1, steps)[0]) ** 2))
    seen = np.sqrt(np.mean(misses**2, axis=0) + _TINY) / growth[:reach]
    # What that model misses is taken as a power of the step, which goes on only if it widens.
    logs = np.log(np.arange(1, steps + 1))
    power = (
        np.polyfit(logs[:reach], np.log(seen), 1, w=np.exp(-logs[:reach] / 2))[0]
        if reach > 1
        else 0
    )
    growth *= np.exp(power * np.minimum(logs, logs[reach - 1]))
    growth *= np.exp(np.clip(power, 0, 1) * (logs - logs[reach - 1]).clip(0))
    growth = np.maximum.accumulate(growth)
    scaled = abs(misses) / growth[:reach]
    tail = (1 + _LEVEL) / 2
    # Heavy tails widen the quantile, and a few errors may show too little of the Gaussian one.
    width = max(np.quantile(scaled, _LEVEL) / special.ndtri(tail), np.sqrt(np.mean(scaled**2)))
    return growth * width * special.stdtrit(independent, tail)

"""Weighs the candidates, and bounds their mixture, by forecasting the series' own past."""

from typing import Any

import numpy as np
from scipy import signal, special

from unspike._core.arrays import Floats
from unspike._forecast.candidates import SIMPLE, USUAL_ORDER, burg, candidates

_ORIGINS = 24
_LEAST_PAST = 4  # samples before the first origin
# After a full back-test, a weight is about the mean squared error to minus this power. So near ties
# are shared, which is steadier than choosing.
_SHARPNESS = 4
_LONG_HISTORY = 240  # samples, with which a flexible method starts level with the simple ones
_SLIGHT = 0.01  # of a weight; such a candidate could still be wild enough to matter
# How far past the series' range a candidate may go, in ranges: at once, and for each of the
# series' own lengths ahead. A straight line needs 1 of the second.
_OVERSHOOT = 0.1
_RUN_ON = 3
_DEEPEST = 0.1  # of its least value, to which a series that moves by factors may be forecast
# An upper bound on the logarithm's scale becomes linear in the margin, with this slope, once it is
# over 3.5 times the forecast. So wide a margin is only a guess, which must not be exponentiated.
_STEEPEST = 2
_LEVEL = 0.95
_PRIOR_ERRORS = 2  # independent errors that the steps of overlapping forecasts are worth besides
_TINY = 1e-24


def combined(
    y: Floats, steps: int, periods: list[float], logarithm: bool
) -> tuple[Floats, dict[str, Any], list[str]]:
    """Rows of the forecast and its lower and upper bounds; the settings; any notes."""
    n = len(y)
    reach = min(steps, n // 4)
    first = max(n // 2, n - _ORIGINS * max(reach, _ORIGINS // 2), _LEAST_PAST)
    origins = np.unique(np.linspace(first, n - reach, _ORIGINS).astype(int))
    # Origins whose forecasts overlap share their errors.
    independent = min(len(origins), (n - first) / reach)
    names, ahead = _restrained(y, steps, periods, logarithm)
    tried = np.array([_restrained(y[:o], reach, periods, logarithm)[1] for o in origins])
    truths = y[origins[:, None] + np.arange(reach)]
    tiny = _TINY * np.mean(y**2) + 1e-300
    squares = np.mean((tried - truths[:, None]) ** 2, axis=(0, 2)) + tiny
    weights = _weights(names, squares, n, independent / _ORIGINS)
    mixed, middle = weights @ tried, weights @ ahead
    if logarithm:
        margin = _margin(np.log(y), np.log(mixed / truths), steps, independent)
        growth = np.minimum(np.exp(margin.clip(max=_STEEPEST)), 1 + _STEEPEST * margin)
        bounds = middle * np.exp(-margin), middle * growth
    else:
        margin = _margin(y, mixed - truths, steps, independent)
        bounds = middle - margin, middle + margin
    cycle = round(periods[0]) if periods else 1
    repeats = np.array([np.resize(y[:o][-cycle:], reach) for o in origins])
    ours, theirs = (np.mean((own - truths) ** 2) + tiny for own in (mixed, repeats))
    used = {
        "weights": {name: float(w) for name, w in zip(names, weights, strict=True) if w},
        "error_over_repeat": float(np.sqrt(ours / theirs)),
    }
    notes = []
    if reach < steps:
        notes.append(
            f"The series is only long enough to test {reach:,} steps; later intervals are rough."
        )
    return np.array([middle, *bounds]), used, notes


def _weights(names: list[str], squares: Floats, length: int, evidence: float) -> Floats:
    """`evidence` is 1 after a full back-test. With less, the weights stay nearer their priors."""
    priors = np.array([SIMPLE.get(name, min(length / _LONG_HISTORY, 1) ** 2) for name in names])
    # The square lets even a short test rule out a method that is many times worse.
    excess = np.log(squares / squares.min())
    weights = priors * np.exp(-_SHARPNESS * evidence * excess * (1 + excess))
    weights *= weights >= _SLIGHT * weights.sum()
    return weights / weights.sum()


def _restrained(
    y: Floats, steps: int, periods: list[float], logarithm: bool
) -> tuple[list[str], Floats]:
    """The candidates' names, and their forecasts, held near the series' range."""
    with np.errstate(all="ignore"):
        found = candidates(y, steps, periods, logarithm)
    room = np.ptp(y) * (_OVERSHOOT + _RUN_ON * np.arange(1, steps + 1) / len(y))
    rows = np.nan_to_num([*found.values()], nan=y[-1]).clip(y.min() - room, y.max() + room)
    return [*found], rows.clip(_DEEPEST * y.min()) if logarithm else rows


def _margin(y: Floats, misses: Floats, steps: int, independent: float) -> Floats:
    """An autoregression says how errors grow with the step, and the back-test their size."""
    reach = misses.shape[1]
    taps = burg((y - y.mean()) / max(y.std(), 1e-12), USUAL_ORDER)[0]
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
    return growth * width * special.stdtrit(independent + _PRIOR_ERRORS, tail)

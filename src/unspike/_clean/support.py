"""The values that a series can take: its events above a floor, and the range of a repair."""

import numpy as np

from unspike._core.arrays import Flags, Floats, runs

_FLOOR_SHARE = 0.1  # of the samples, that must lie exactly on a floor
_FEWEST_EVENTS, _EVENT_SHARE = 8, 0.03  # fewer samples above it are spikes
_LONGEST_SPELL = 10  # mean samples between visits to it; beyond that the level predicts them
# Events are taken to be lognormal, and believed up to 3.9 standard deviations, which is this power
# of the upper quartile over the median. Counts can make those two equal.
_QUARTILES, _LEAST_RATIO = 5.8, 1.6
_COUNT_SHARE = (
    0.5  # of the events, that must be whole multiples of the smallest for it to be a count
)
_ROUNDING = 1e-6
_RECURRENCES = 3  # of its least or greatest value, that show a series to be bounded there


def events(y: Floats) -> Flags:
    """The plausible values of a count, or of a series that keeps returning to a floor, like rain.

    One such event is a spike by any test of its neighbours, so only its size can condemn it.
    """
    floor, top, step = event_sizes(y)
    plausible = (y >= floor) & (y <= top)
    return plausible & _is_multiple(y, floor, step) if step else plausible


def _is_multiple(y: Floats, floor: float, step: float) -> Flags:
    with np.errstate(over="ignore", invalid="ignore"):
        multiples = (y - floor) / step
        return abs(multiples - np.rint(multiples)) < _ROUNDING


def event_sizes(y: Floats) -> tuple[float, float, float]:
    """The floor, the largest plausible event, and the step of a count or 0. NaN if it has none."""
    none, known = (np.nan, np.nan, 0), y[np.isfinite(y)]
    levels, counts = np.unique(known, return_counts=True)
    if not (common := np.flatnonzero(counts >= _FLOOR_SHARE * len(known))).size:
        return none
    floor = levels[common[0]]
    above, spells = known[known > floor] / 2 - floor / 2, len(runs(known > floor)[0])
    if (
        len(above) < max(_FEWEST_EVENTS, _EVENT_SHARE * len(known), 2 * np.sum(known < floor))
        or len(above) > _LONGEST_SPELL * spells
    ):
        return none
    with np.errstate(over="ignore", invalid="ignore"):
        least, median, upper, most = np.quantile(above, [0.05, 0.5, 0.75, 0.99])
        if (
            0 < most - least < least * (1 - _ROUNDING)
        ):  # far from all else, it is a code for "missing"
            return none
        top = 2 * (floor / 2 + median * max(upper / median, _LEAST_RATIO) ** _QUARTILES)
        recurring = levels[(counts >= _RECURRENCES) & (levels > floor)]
        step = recurring[0] - floor if len(recurring) else 0
    counted = step and _is_multiple(y[y > floor], floor, step).mean() > _COUNT_SHARE
    return floor, min(top, np.finfo(float).max), step if counted else 0


def allowed_range(accepted: Floats) -> tuple[float, float]:
    """An extreme that recurs is a bound, and so is zero if no sample crosses it."""
    if not len(accepted):
        return -np.inf, np.inf
    low, high = accepted.min(), accepted.max()
    return (
        low if np.sum(accepted == low) >= _RECURRENCES else 0 if low >= 0 else -np.inf,
        high if np.sum(accepted == high) >= _RECURRENCES else 0 if high <= 0 else np.inf,
    )

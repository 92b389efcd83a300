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
    none, known = np.zeros(len(y), bool), y[np.isfinite(y)]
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
        heights = (y / 2 - floor / 2) / median
        plausible = (heights >= 0) & (heights <= max(upper / median, _LEAST_RATIO) ** _QUARTILES)
        recurring = levels[(counts >= _RECURRENCES) & (levels > floor)]
        multiples = (y - floor) / (recurring[0] - floor) if len(recurring) else np.full(len(y), 0.5)
        whole = abs(multiples - np.rint(multiples)) < _ROUNDING
    return plausible & whole if whole[y > floor].mean() > _COUNT_SHARE else plausible


def allowed_range(accepted: Floats) -> tuple[float, float]:
    """An extreme that recurs is a bound, and so is zero if no sample crosses it."""
    if not len(accepted):
        return -np.inf, np.inf
    low, high = accepted.min(), accepted.max()
    return (
        low if np.sum(accepted == low) >= _RECURRENCES else 0 if low >= 0 else -np.inf,
        high if np.sum(accepted == high) >= _RECURRENCES else 0 if high <= 0 else np.inf,
    )

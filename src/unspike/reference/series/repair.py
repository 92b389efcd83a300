"""Which of the samples that `clean` has flagged are replaced, and within what range."""

from collections.abc import Mapping

import numpy as np

from unspike._core.arrays import Flags, Floats, runs


def _are_multiples(x: Floats, step: float, within: float = 1e-6) -> Flags:
    return abs(x / step - np.rint(x / step)) < within


def _events(y: Floats) -> dict[str, float]:
    none = {"event_floor": np.nan, "event_top": np.nan, "event_step": 0.0}
    known = y[np.isfinite(y)]
    levels, counts = np.unique(known, return_counts=True)
    if not (y[1:] == y[:-1]).any() or not (common := levels[counts >= 0.1 * len(known)]).size:
        return none
    floor = common[0]
    above = np.sort(known[known > floor] - floor)
    if len(above) < max(8, 0.03 * len(known), 2 * np.sum(known < floor)):
        return none
    least, median, upper, most = above[
        (np.array([0.05, 0.5, 0.75, 0.99]) * (len(above) - 1)).astype(int)
    ]
    if len(above) > 10 * len(runs(known > floor)[0]) or 0 < most - least < least * (1 - 1e-6):
        return none
    recurring = levels[(counts >= 3) & (levels > floor)] - floor
    is_count = len(recurring) and _are_multiples(above, recurring[0]).mean() > 0.5
    return {
        "event_floor": floor,
        "event_top": floor + median * max(upper / median, 1.6) ** 5.8,
        "event_step": recurring[0] if is_count else 0.0,
    }


def _are_events(y: Floats, support: Mapping[str, float]) -> Flags:
    floor = support["event_floor"]
    step = support["event_step"]
    plausible = (y >= floor) & (y <= support["event_top"])
    return plausible & _are_multiples(np.where(plausible, y - floor, 0), step or np.inf)


def _last_digit(y: Floats, flagged: Flags, step: float) -> float:
    bends = abs(np.diff(np.where(flagged | np.isinf(y), np.nan, y), 2))
    bends = bends[bends > 1e-3 * step][:256]
    is_rounded = len(bends) >= 20 and _are_multiples(bends, bends.min(), 0.05).mean() >= 0.9
    return bends.min() if is_rounded else 0.0


def _trivial(step: float, digit: float) -> float:
    return min(max(2 * step, 3 * digit), 8 * digit)


def _least_score(errors: Floats, sigma: Floats, trivial: float) -> float:
    scores = (errors / sigma)[abs(errors) >= trivial]
    large, doubtful, beyond = (
        scores[(abs(scores) >= a) & (abs(scores) < b)] for a, b in ((3.3, 5), (5, 10), (10, 20))
    )
    is_skewed = max(np.sum(doubtful > 0), np.sum(doubtful < 0)) >= 0.75 * len(doubtful)
    surplus = len(large) - 0.001 * len(errors) - 2 * np.sqrt(0.001 * len(errors) + 1)
    is_heavy = len(beyond) < len(doubtful) < (4 if is_skewed else 1.2) * surplus
    return 10.0 if is_heavy else 0.0


def learn_support(
    y: Floats, expected: Floats, sigma: Floats, flagged: Flags, step: float
) -> dict[str, float]:
    digit = _last_digit(y, flagged, step)
    support = _events(y) | {"digit": digit, "step": max(step, digit)}
    with np.errstate(invalid="ignore"):
        support["least_score"] = _least_score(y - expected, sigma, _trivial(support["step"], digit))
    accepted = y[np.isfinite(y) & (~flagged | _are_events(y, support))]
    for name, sign in (("low", 1), ("high", -1)):
        bound = float(np.min(sign * accepted, initial=np.inf))
        if np.sum(sign * accepted == bound) < 3:
            bound = 0 if 0 <= bound < np.inf else -np.inf
        support[name] = float(sign * bound)
    return support


def _stays(
    y: Floats,
    expected: Floats,
    sigma: Floats,
    a: int,
    b: int,
    support: Mapping[str, float],
    breaks: Flags,
) -> bool:
    """Whether the run from a to b is slight, is on the way to a level, or is at an end."""
    n = len(y)
    step = support["step"]
    steps = abs(np.diff(y))
    own = y[a:b]

    def slope(reach: int) -> float:
        is_inside = a > reach and b + reach < n
        return np.fmax(min(steps[b + reach - 1], steps[a - reach - 1]), step) if is_inside else step

    trivial = _trivial(slope(1), support["digit"])
    if (abs(own - expected[a:b]) < np.maximum(trivial, support["least_score"] * sigma[a:b])).all():
        return True
    ratios = np.diff(y[a : b + 2])[1:] / np.diff(y[a : b + 2])[:-1]
    if a > 0 and b < n:
        if breaks[a : b + 1].any():
            return False
        if b - a >= 3 and b + 1 < n and not breaks[b + 1]:
            is_slowing = ((ratios > 0.5) & (ratios < 1))[-3:].all()
            if is_slowing and abs(y[b] - y[a - 1]) > (b - a + 3) * step:
                return True
        low, high = np.sort(y[[a - 1, b]])
        between = ((own >= low - step) & (own <= high + step)).all()
        return bool(between and (b - a + 3) * slope(8) < high - low < np.inf)
    if b - a >= 3 and len({*(own > expected[a:b])}) == 1 and np.ptp(own) > 0:
        return True
    return b - a > 1 and np.sum((ratios > 0.15) & (ratios < 1)) == b - a


def _level_reached(y: Floats, a: int, b: int, near: float, breaks: Flags) -> float | None:
    """For a run beside a step, the level on one side if its other end is already there."""
    if b - a < 2 or a == 0 or b == len(y) or breaks[a : b + 1].any():
        return None
    if not 4 * near < abs(y[b] - y[a - 1]) < np.inf:
        return None
    if abs(y[a] - y[b]) <= near:
        return y[b]
    return y[a - 1] if abs(y[b - 1] - y[a - 1]) <= near else None


def repair(
    y: Floats,
    expected: Floats,
    sigma: Floats,
    judged: Flags,
    screened: Flags,
    support: Mapping[str, float],
    breaks: Flags | None = None,
) -> tuple[Flags, Floats]:
    """The samples that are replaced, and the estimates once they are confined."""
    flagged = (judged | screened) & ~_are_events(y, support)
    expected = expected.copy()
    breaks = np.zeros(len(y), bool) if breaks is None else breaks
    band = 4 * support["step"]
    with np.errstate(invalid="ignore", divide="ignore"):
        for a, b in zip(*runs(flagged), strict=True):
            if (level := _level_reached(y, a, b, band, breaks)) is not None:
                expected[a:b] = level
                flagged[a:b] = abs(y[a:b] - level) > band
        for a, b in zip(*runs(flagged), strict=True):
            edits = abs(y - expected)[a:b]
            tries = (flagged[a:b], screened[a:b], screened[a:b] & (edits >= 0.25 * edits.max()))
            short = next((marks for marks in tries if marks.sum() <= 12), False)
            flagged[a:b] = short & (not _stays(y, expected, sigma, a, b, support, breaks))
    good = ~flagged & np.isfinite(y)
    for a, b in zip(*runs(~good), strict=True):
        sides = y[:a][good[:a]][-12:], y[b:][good[b:]][:12]
        slack = support["step"] * (1 + (b - a) / 3) * 3 ** sum(not len(side) for side in sides)
        if len(near := np.concatenate(sides)):
            expected[a:b] = expected[a:b].clip(near.min() - slack, near.max() + slack)
        expected[a:b] = expected[a:b].clip(support["low"], support["high"])
    return flagged & (y != expected), expected

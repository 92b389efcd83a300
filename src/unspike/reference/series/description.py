"""What `clean` learns of a series as a whole."""

from collections.abc import Mapping

import numpy as np

from unspike._core.arrays import Flags, Floats, runs


def _quantile(x: Floats, share: float) -> float:
    return float(np.sort(x)[int(share * (len(x) - 1))])


def _are_multiples(x: Floats, step: float, within: float = 1e-6) -> Flags:
    return abs(x / step - np.rint(x / step)) < within


def _is_one_way(rises: int, falls: int) -> bool:
    return bool(rises >= (10 + 100 * (falls - 1) if falls else 1))


def _ramp(ratio: float, blend: float) -> float:
    return float(np.clip((ratio - 1 + blend) / (2 * blend), 0, 1))


def find_resolution(y: Floats) -> float:
    """The small step that keeps recurring in data with ties, or 0."""
    y = np.where(np.isinf(y), np.nan, y)
    steps = abs(np.diff(y))
    moves = steps[steps > 1e-13 * abs(y[1:])]
    if not 6 <= len(moves) <= 0.98 * np.isfinite(steps).sum():
        return 0
    step = _quantile(moves, 0.05)
    return step if np.sum(abs(moves - step) < 0.16 * step) >= max(6, len(moves) // 6) else 0


def trivial_edit(step: float, digit: float) -> float:
    return min(max(2 * step, 3 * digit), 8 * digit)


def are_resets(floor: float, last: Floats, values: Floats) -> Flags:
    return (floor <= values) & (values <= (floor + last) / 2)


def are_events(y: Floats, series: Mapping[str, float]) -> Flags:
    floor = series["event_floor"]
    plausible = (y >= floor) & (y <= series["event_top"])
    step = series["event_step"] or np.inf
    return plausible & _are_multiples(np.where(plausible, y - floor, 0), step)


def _last_digit(accepted: Floats, step: float) -> float:
    bends = abs(accepted[2:] - 2 * accepted[1:-1] + accepted[:-2])
    if len(bends := bends[bends > 1e-3 * step]) < 20:
        return 0
    least = _quantile(bends, 0.02)
    return least if _are_multiples(bends, least, 0.05).mean() >= 0.9 else 0


def _least_score(errors: Floats, sigma: Floats, trivial: float) -> float:
    scores = (errors / sigma)[abs(errors) >= trivial]
    large, doubtful, beyond = (
        scores[(abs(scores) >= a) & (abs(scores) < b)] for a, b in ((3.3, 5), (5, 10), (10, 20))
    )
    if not len(doubtful):
        return 0
    skew = _ramp(max(np.mean(doubtful > 0), np.mean(doubtful < 0)) / 0.75, 0.2)
    surplus = len(large) - 0.001 * len(errors) - 2 * np.sqrt(0.001 * len(errors) + 1)
    heaviness = min(
        _ramp((1.2 + 2.8 * skew) * surplus / len(doubtful), 0.5),
        _ramp(len(doubtful) / (len(beyond) + 0.5), 0.2),
    )
    return 3.3 + heaviness * (9 - 3.3) if heaviness else 0


def _count_step(heights: Floats) -> float:
    sizes, counts = (part[:8] for part in np.unique(heights, return_counts=True))
    if not (counts >= 3).any():
        return 0
    step = sizes[counts >= 3][0]
    others = heights[heights != step]
    return step if _are_multiples(others, step).sum() >= 0.5 * len(others) else 0


def _events(y: Floats, flagged: Flags) -> dict[str, float]:
    """The floor that the series returns to, and what may stand on it. Empty if there is none."""
    known = y[np.isfinite(y)]
    if not (y[1:] == y[:-1]).any() or not len(known):
        return {}
    floor = _quantile(known, 0.1)
    on_it = np.sum(y == floor)
    below = np.isfinite(y) & (y < floor)
    heights = known[known > floor] - floor
    if on_it < 0.1 * len(known) or np.sum(below & ~flagged) > on_it // 100:
        return {}
    if len(heights) < max(8, 2 * below.sum()):
        return {}
    if len(heights) > 10 * (spells := len(runs(known > floor)[0])):
        last = np.r_[floor, known[:-1]]
        falls = np.sum((known < last) & ~are_resets(floor, last, known))
        is_total = _is_one_way(np.sum(known > last) - spells, falls)
        return {"direction": 1, "event_floor": floor, "event_top": floor} if is_total else {}
    least, median, upper, most = (_quantile(heights, share) for share in (0.05, 0.5, 0.75, 0.99))
    if 0 < most - least < least * (1 - 1e-6):
        return {}
    top = median * max(upper / median, 1.6) ** 5.8
    for height in np.sort(heights):
        upper = height if upper < height <= min(6 * upper, top) else upper
    top = float(np.clip(top, 3 * upper, 6 * upper))
    return {"event_floor": floor, "event_top": floor + top, "event_step": _count_step(heights)}


def _range(good: Floats, step: float) -> dict[str, float]:
    """`good` has NaN for the other samples."""
    found = {"far_low": -np.inf, "far_high": np.inf}
    known = good[~np.isnan(good)]
    for name, sign in (("low", 1), ("high", -1)):
        bound = float(np.min(sign * known, initial=np.inf))
        if np.sum(sign * known == bound) < 3:
            bound = 0 if 0 <= bound < np.inf else -np.inf
        found[name] = sign * bound
    pairs = np.c_[good[1:], good[:-1]][~np.isnan(np.diff(good))]
    if len(known) < 5 or not len(pairs):
        return found
    low, high = sorted((pairs.max(axis=1).min(), pairs.min(axis=1).max()))
    while True:
        reach = max(step, high - low)
        found |= {"far_low": low - 5 * reach, "far_high": high + 5 * reach}
        near = known[(known >= found["far_low"]) & (known <= found["far_high"])]
        low, high = near.min(initial=low), near.max(initial=high)
        if high - low <= reach:
            return found


def describe(
    y: Floats, expected: Floats, sigma: Floats, flagged: Flags, season: Floats | None = None
) -> dict[str, float]:
    accepted = np.where(flagged | np.isinf(y), np.nan, y)
    steps = np.diff(accepted)
    rises, falls = int(np.sum(steps > 0)), int(np.sum(steps < 0))
    steps = abs(steps if season is None else steps - np.diff(season))
    steps = steps[steps > 1e-13 * abs(y[1:])]
    step = _quantile(steps, 0.5) if len(steps) else 0
    digit = _last_digit(accepted, step) or find_resolution(y)
    step = max(step, digit)
    with np.errstate(invalid="ignore", divide="ignore"):
        least_score = _least_score(y - expected, sigma, trivial_edit(step, digit))
    series = {"step": step, "digit": digit, "least_score": least_score}
    series["direction"] = _is_one_way(rises, falls) - _is_one_way(falls, rises)
    series |= {"event_floor": np.nan, "event_top": np.nan, "event_step": 0} | _events(y, flagged)
    return series | _range(np.where(are_events(y, series), y, accepted), step)

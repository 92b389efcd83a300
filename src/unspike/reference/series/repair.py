"""Which of the samples that `clean` has flagged are replaced."""

import numpy as np

from unspike._core.arrays import Flags, Floats, long_runs, runs
from unspike.reference.series.description import are_events, trivial_edit
from unspike.reference.series.guarantees import Context, enforce
from unspike.reference.series.screen import LONGEST


def _slope(z: Floats, a: int, b: int, reach: int, step: float) -> float:
    """The smaller of the steps at that distance from the run, if it exceeds the typical one."""
    if a <= reach or b + reach >= len(z):
        return step
    steps = abs(np.diff(z))
    return float(np.fmax(min(steps[a - reach - 1], steps[b + reach - 1]), step))


def _is_signal(
    y: Floats, levels: Floats, expected: Floats, least: Floats, a: int, b: int, context: Context
) -> bool:
    """Whether the run is slight, is on the way to a level, or is at an end.

    An edit under `least` is within the noise's tail.
    """
    n = len(y)
    step, breaks = context.series["step"], context.breaks
    own = y[a:b]
    trivial = trivial_edit(_slope(y, a, b, 1, step), context.series["digit"])
    if not (abs(own - expected[a:b]) >= np.maximum(trivial, least[a:b])).any():
        return True
    if a > 0 and b < n:
        if breaks[a : b + 1].any():
            return False
        low, high = np.sort(levels[[a - 1, b]])
        between = ((levels[a:b] >= low - step) & (levels[a:b] <= high + step)).all()
        return bool(between and (b - a + 3) * _slope(levels, a, b, 8, step) < high - low < np.inf)
    if b - a >= 3 and len({*(own > expected[a:b])}) == 1 and np.ptp(own) > 0:
        return True
    ratios = np.diff(y[a : b + 2])[1:] / np.diff(y[a : b + 2])[:-1]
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


def _spare_continuation(
    y: Floats, expected: Floats, flagged: Flags, t: int, way: int, breaks: Flags
) -> None:
    while min(t, t - 3 * way) >= 0 and max(t, t - 3 * way) < len(y) and flagged[t]:
        at = t - way * np.arange(4)
        course = 2 * y[at[1]] - y[at[2]]
        is_nearer = 7 * abs(np.diff(y[at], 2)).sum() < abs(expected[t] - course)
        if not is_nearer or breaks[np.sort(at)[1:]].any():
            return
        flagged[t] = False
        t += way


def repair(
    y: Floats, expected: Floats, sigma: Floats, judged: Flags, screened: Flags, context: Context
) -> tuple[Flags, Floats]:
    """The samples that are replaced, and the estimates once they are confined."""
    flagged = (judged | screened) & ~are_events(y, context.series)
    expected = expected.copy()
    season = np.zeros(len(y)) if context.season is None else context.season
    levels = y - season
    band = 4 * context.series["step"]
    least = np.where(screened, 0, context.series["least_score"] * sigma)
    with np.errstate(invalid="ignore", divide="ignore"):
        for a, b in zip(*runs(flagged), strict=True):
            if (level := _level_reached(levels, a, b, band, context.breaks)) is not None:
                expected[a:b] = level + season[a:b]
                flagged[a:b] = abs(levels[a:b] - level) > band
            _spare_continuation(y, expected, flagged, b - 1, -1, context.breaks)
            _spare_continuation(y, expected, flagged, a, 1, context.breaks)
        for a, b in zip(*runs(flagged), strict=True):
            if _is_signal(y, levels, expected, least, a, b, context):
                flagged[a:b] = False
            elif b - a > LONGEST:
                edits = abs(y - expected)[a:b]
                steep = screened[a:b]
                steep = steep if steep.sum() <= LONGEST else steep & (edits >= 0.25 * edits.max())
                flagged[a:b] = steep & ~long_runs(steep, LONGEST)
        return enforce(y, expected, flagged, context)

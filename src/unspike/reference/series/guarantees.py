"""What `clean` promises, whatever its model has made of a series."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from unspike._core.arrays import Flags, Floats, Indices, long_runs, runs
from unspike.reference.series.description import are_resets
from unspike.reference.series.screen import LONGEST


@dataclass(frozen=True)
class Context:
    """The description of a series, and what is known of its time."""

    series: Mapping[str, float]
    breaks: Flags
    season: Floats | None = None
    periods: Sequence[float] = ()
    times: Floats | None = None
    is_live: bool = False


def _far_spikes(y: Floats, series: Mapping[str, float]) -> Flags:
    low, high = series["far_low"], series["far_high"]
    beside = np.array([np.r_[np.nan, y[:-1]], np.r_[y[1:], np.nan]])
    ceiling = np.where(beside > high, beside + 5 * (beside - low), high).max(axis=0)
    floor = np.where(beside < low, beside - 5 * (high - beside), low).min(axis=0)
    return ((y < floor) | (y > ceiling)) & np.isfinite(y)


def _cover(z: Floats, usable: Flags, costs: Floats, last: int, t: int) -> tuple[float, int, int]:
    """The cheapest run without which z does not fall from `last` to t: its cost and neighbours."""
    befores = [k for k in range(last, max(last - LONGEST - 32, -1), -1) if usable[k]]
    afters = [k for k in range(t, min(t + LONGEST + 32, len(z))) if usable[k]]
    covers = [
        (costs[befores[:behind]].sum() + costs[afters[:ahead]].sum(), before, after)
        for (behind, before), (ahead, after) in itertools.product(
            *map(enumerate, (befores, afters))
        )
        if behind + ahead <= LONGEST and z[after] >= z[before]
    ]
    return min(covers, key=lambda cover: cover[0], default=(0, last, t))


def _flag_falls(y: Floats, flagged: Flags, certain: Flags, context: Context) -> None:
    if not len(good := np.flatnonzero(~flagged & np.isfinite(y))):
        return
    z = y * context.series["direction"]
    first, stop = good[0], good[-1] + 1
    largest = np.diff(z[good])[np.diff(good) == 1].max(initial=0)
    is_in_order = (np.diff(z) >= 0) & (np.diff(z) <= 3 * largest)
    first -= np.argmin(np.r_[is_in_order[:first][::-1], False])
    stop += np.argmin(np.r_[is_in_order[stop - 1 :], False])
    last = first + np.argmin(certain[first:])
    while (usable := np.isfinite(y) & ~certain)[last + 1 : stop].any():
        t = last + 1 + usable[last + 1 :].argmax()
        if z[t] < z[last] and not are_resets(context.series["event_floor"], y[last], y[t]):
            cost, before, after = _cover(z, usable, np.where(flagged, 1, 20), last, t)
            covered = z[before : after + 1]
            jump = np.diff(covered[np.isfinite(covered)]).max(initial=0)
            if cost < 20 or not (context.is_live or 2 * jump < z[last] - z[t]):
                certain[before + 1 : after] = np.isfinite(y[before + 1 : after])
                t = after
        last = t
    flagged[first:stop] = False
    flagged |= certain


def _neighbours(y: Floats, good: Flags, a: int, b: int, breaks: Flags) -> tuple[Indices, Indices]:
    """A dozen good samples on each side of a run, nearest first, with no long gap in between."""
    sides = []
    for order in (np.arange(a, -1, -1), np.arange(b - 1, len(y))):
        is_cut = breaks[np.maximum(order[1:], order[:-1])]
        is_cut = is_cut | long_runs(~np.isfinite(y[order[1:]]), 32)
        reached = order[1:][np.cumsum(is_cut) == 0]
        sides.append(reached[good[reached]][:12])
    return sides[0], sides[1]


def _spare_slopes(
    y: Floats, expected: Floats, flagged: Flags, a: int, b: int, breaks: Flags
) -> None:
    before, after = _neighbours(y, ~flagged & np.isfinite(y), a, b, breaks)
    if not (len(before) and len(after) and len(own := a + np.flatnonzero(flagged[a:b]))):
        return
    ends = y[[before[0], after[0]]]
    steps = np.diff(np.r_[ends[0], y[own], ends[1]])
    edits = abs(y - expected)
    is_in_order = (steps >= 0).all() or (steps <= 0).all()
    slight = np.inf if is_in_order else 0.5 * edits[own].max()
    for side in (0, 1):
        for t in own[flagged[own]][:: 1 - 2 * side]:
            if not ends.min() <= y[t] <= ends.max() or edits[t] > slight:
                break
            flagged[t], ends[side] = False, y[t]


def _direction(z: Floats, context: Context) -> float:
    """Of the neighbours, in order of time."""
    rises, falls = np.sum(np.diff(z) > 0), np.sum(np.diff(z) < 0)
    return context.series["direction"] or (0 if rises and falls else 1 if rises else -1)


def _in_time(
    y: Floats,
    expected: float,
    t: int,
    ends: Indices,
    direction: float,
    context: Context,
    timed: int,
) -> float:
    first, last = y[ends]
    by_time = by_order = (t - ends[0]) / np.ptp(ends)
    if (times := context.times) is not None:
        by_time = (times[t] - times[ends[0]]) / (times[ends[1]] - times[ends[0]])
        by_time = by_time if 0 <= by_time <= 1 else by_order
    if context.series["direction"] or (times is not None and direction):
        return float(first + by_time * (last - first))
    return float(expected + (t >= timed) * (by_time - by_order) * (last - first))


def _confine(
    y: Floats, expected: Floats, flagged: Flags, a: int, b: int, context: Context, timed: int
) -> None:
    """The first `timed` estimates have been moved to their own times already."""
    series = context.series
    good = ~flagged & np.isfinite(y)
    before, after = _neighbours(y, good, a, b, context.breaks)
    near = np.r_[before[::-1], after]
    season = np.zeros(len(y)) if context.season is None else context.season
    levels = (y - season)[near]
    ends = np.array([np.r_[before, after][0], np.r_[after, before][0]])
    is_inside = len(before) and len(after)
    slack = series["step"] * (1 + (b - a) / 3) * (1 if is_inside else 3)
    direction = _direction(y[near], context)
    first, last = y[ends]
    latest = first
    is_seasonal = len(context.periods) > 0 if b - a > 10 else context.season is not None
    way = direction if series["direction"] or not is_seasonal else 0
    for t in range(a, b):
        if np.isnan(expected[t]) and not flagged[t]:
            continue
        value = (
            _in_time(y, expected[t], t, ends, direction, context, timed)
            if is_inside
            else expected[t]
        )
        value = first if np.isnan(value) else value
        if context.season is not None and b - a <= 10:
            value = season[t] + np.clip(
                value - season[t], levels.min() - slack, levels.max() + slack
            )
        cycles = t + np.rint(np.outer(context.periods, range(-2, 3))).astype(int).ravel()
        cycles = cycles[(cycles >= 0) & (cycles < len(y))]
        allowed = y[np.r_[near, cycles[good[cycles]]]]
        value = np.clip(value, allowed.min() - slack, allowed.max() + slack)
        value = np.clip(value, series["low"], series["high"])
        if is_inside and way and way * (last - first) >= 0:
            latest = value = np.clip(value, *sorted((latest, last)))
        elif way and not is_inside:
            goes_on = (value - first) * direction * (-1 if len(after) else 1) > 0
            value = value if goes_on and np.ptp(y[near]) else first
        if flagged[t]:
            low, high = sorted((first, last))
            away = max(low - y[t], y[t] - high, 0)
            value = np.clip(value, low - away, high + away)
        expected[t] = value


def enforce(y: Floats, expected: Floats, flagged: Flags, context: Context) -> tuple[Flags, Floats]:
    """The samples that are replaced, and the estimates once they are confined."""
    series = context.series
    expected = expected.copy()
    certain = _far_spikes(y, series)
    flagged = flagged | certain
    if series["direction"]:
        _flag_falls(y, flagged, certain, context)
    for a, b in zip(*runs(flagged | ~np.isfinite(y)), strict=True):
        _spare_slopes(y, expected, flagged, a, b, context.breaks)
    done = timed = 0
    while len((ends := runs((flagged | ~np.isfinite(y))[done:]))[0]):
        a, b = done + ends[0][0], done + ends[1][0]
        before = flagged.copy()
        _spare_slopes(y, expected, flagged, a, b, context.breaks)
        if (flagged != before).any():
            continue
        if any(map(len, _neighbours(y, ~flagged & np.isfinite(y), a, b, context.breaks))):
            _confine(y, expected, flagged, a, b, context, timed)
        else:
            flagged[a:b] &= certain[a:b]
            expected[a:b] = expected[a:b].clip(series["low"], series["high"])
        timed = max(timed, b)
        flagged[a:b] &= abs(y - expected)[a:b] > np.where(certain[a:b], 0, 1.5 * series["digit"])
        done = b if (flagged == before).all() else done
    return flagged, expected

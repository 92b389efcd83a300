"""What `clean` tells from the steps alone: breaks, set points and steep excursions."""

import itertools
from typing import NamedTuple

import numpy as np

from unspike._core.arrays import Flags, Floats

LONGEST = 12


class Excursion(NamedTuple):
    start: int
    stop: int
    core: int
    height: float
    is_offset: bool


def quantile(x: Floats, share: float = 0.5) -> float:
    return float(np.sort(x)[int(share * len(x))])


def typical_step(z: Floats) -> float:
    steps = abs(np.diff(z))
    return quantile(steps[steps > 0]) if steps.any() else 0.0


def break_levels(z: Floats, broken: Flags) -> Floats:
    """What to take from z, so that it runs on across each break."""
    offset = np.zeros(len(z))
    edges = [0, *(np.flatnonzero(broken[1:]) + 1), len(z)]
    for previous, at, following in zip(edges, edges[1:], edges[2:], strict=False):
        level = z - offset
        jump = quantile(level[at:following][:5]) - quantile(level[previous:at][-5:])
        offset[at:] += jump * (abs(jump) > 4 * typical_step(z))
    return offset


def set_points(z: Floats, resolution: float) -> Floats:
    """The level at which each sample rests; zeros unless the series has set points."""
    steps = abs(np.diff(z))
    step = max(quantile(steps) if len(steps) else 0, resolution)
    edges = [0, *(np.flatnonzero(steps > 6 * step) + 1), len(z)]
    stays = [
        (a, b - a, z[a:b].mean())
        for a, b in itertools.pairwise(edges)
        if 3 <= b - a < len(z) and (z[a:b] - z[a]).std() <= 1.6 * step
    ]
    if sum(length for _, length, _ in stays) < 0.7 * len(z):
        return np.zeros(len(z))
    starts, lengths, levels = np.transpose(stays)
    held = np.zeros(len(stays), bool)
    for k in np.flatnonzero(lengths <= LONGEST):
        apart = abs(levels - levels[k])
        order = abs(np.arange(len(stays)) - k)
        others = lengths[(apart <= 1.6 * step) & (order > 0)]
        is_often = len(others) >= 2 and others.max() > LONGEST and others.sum() >= 0.04 * len(z)
        held[k] = is_often and (apart[order == 1] > 3 * step).all()
    if not held.any():
        return np.zeros(len(z))
    kept = held | (lengths > LONGEST)
    return levels[kept][(np.searchsorted(starts[kept], np.arange(len(z)), "right") - 1).clip(0)]


def _local_step(z: Floats, t: int, typical: float) -> float:
    steps = abs(np.diff(z))
    first = t // 16 * 16
    sides = steps[: max(first - 1, 0)][-64:], steps[first + 16 :][:64]
    usable = [side for side in sides if len(side) >= 8] or [steps]
    return max(typical, *(quantile(side, 0.75) for side in usable))


def _core(z: Floats, t: int, middle: float, step: float, as_box: bool) -> tuple[int, int, int]:
    """Its start, its peak and its stop."""
    away = abs(z - middle)
    peak = t if away[t] > away[t - 1] else t - 1
    start, stop = peak, peak + 1
    share = 0.4 if as_box else 0.1
    beyond = (z - middle) * (1 if z[peak] > middle else -1) if as_box else away
    while stop - start <= LONGEST:
        is_out = beyond > max(share * away[peak], 3 * step)
        if stop < len(z) and is_out[stop]:
            added = stop
            stop = stop + 1
        elif start and is_out[start - 1]:
            added = start = start - 1
        else:
            break
        peak = added if away[added] > away[peak] else peak
    far = start + np.flatnonzero(away[start:stop] > share * away[peak])
    return min([*far, peak]), peak, max([*far, peak]) + 1


def _trace(z: Floats, t: int, earliest: int, step: float, as_box: bool) -> Excursion | None:
    n = len(z)
    middle = quantile(z[max(min(t - LONGEST, n - 25), 0) :][:25])
    start, peak, stop = _core(z, t, middle, step, as_box)
    if stop - start > LONGEST or start <= earliest or stop == n:
        return None
    sign = 1 if z[peak] > middle else -1
    core = stop - start
    before, after = quantile(z[:start][-9:]), quantile(z[stop:][:9])
    height = min(sign * (z[peak] - before), sign * (z[peak] - after))
    edge = min(sign * (z[start] - z[start - 1]), sign * (z[stop - 1] - z[stop]))
    is_steep = edge >= max(8 * step, 0.6 * height) if as_box else height >= 5 * core * step
    if not is_steep or max(abs(before - middle), abs(after - middle)) > 0.3 * height:
        return None
    if stop + 18 <= n:
        later = quantile(z[stop + 9 : stop + 18])
        if min(sign * (after - before), sign * (after - later)) > max(0.02 * height, 3 * step):
            return None
    while (
        stop - start < LONGEST
        and start > earliest + 1
        and sign * (z[start - 1] - before) > 3 * step
    ):
        start -= 1
    while stop - start < LONGEST and stop < n - 1 and sign * (z[stop] - after) > 3 * step:
        stop += 1
    while start < peak and abs(z[start] - z[start - 1]) <= 1.5 * step:
        start += 1
    while stop > peak + 1 and abs(z[stop] - z[stop - 1]) <= 1.5 * step:
        stop -= 1
    is_ragged = abs(np.diff(z[start - 1 : stop + 1], 2)).max() >= 0.4 * height
    is_offset = stop - start >= 3 and 0 < abs(np.diff(z[start:stop])).max() < 3 * step
    found = Excursion(start, stop, min(core, stop - start), sign * height, bool(is_offset))
    return found if is_ragged else None


def _recurs(own: Excursion, every: list[Excursion]) -> bool:
    alike = [e for e in every if abs(e.core - own.core) <= 1 and 0.8 < e.height / own.height < 1.25]
    spacings = np.diff([e.start for e in alike])
    ratios = spacings[1:] / spacings[:-1]
    regular = np.sum((ratios > 1 / 1.5) & (ratios < 1.5))
    return own.core > 1 and len(alike) >= 8 and 3 * regular >= 2 * len(ratios)


def steep_excursions(z: Floats) -> tuple[list[Excursion], Floats]:
    """Those that two passes find, and z with straight lines in their place."""
    z = z.copy()
    typical = typical_step(z)
    faults: list[Excursion] = []
    for _ in range(2):
        found: list[Excursion] = []
        for t in np.flatnonzero(abs(np.diff(z)) > 5 * typical).tolist():
            earliest = found[-1].stop if found else 0
            step = _local_step(z, t + 1, typical)
            if t >= earliest and abs(z[t + 1] - z[t]) > 5 * step:
                traced = (_trace(z, t + 1, earliest, step, as_box) for as_box in (False, True))
                found += itertools.islice(filter(None, traced), 1)
        found = [own for own in found if not _recurs(own, faults + found)]
        for a, b, *_ in found:
            z[a:b] = np.linspace(z[a - 1], z[b], b - a + 2)[1:-1]
        faults += found
    return faults, z


def inside(excursions: list[Excursion], length: int) -> Flags:
    marked = np.zeros(length, bool)
    for excursion in excursions:
        marked[excursion.start : excursion.stop] = True
    return marked

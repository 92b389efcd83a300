"""The segments in which a sensor was dead."""

import numpy as np
from numpy.typing import NDArray

from unspike._core.arrays import Floats, runs
from unspike.reference.series.screen import LONGEST, quantile

ALIVE, CODE, FROZEN, FAR_OUT, SHORT_CODE = range(5)


def _jump(flank: Floats, value: float, is_in_range: bool) -> float:
    """The flank begins with the sample next to the run."""
    away = abs(flank[flank != value] - value)
    if not len(away):
        return np.inf
    return 0 if len(away) == 1 < len(flank) and is_in_range else min(quantile(away, 0.49), away[0])


def _is_frozen(z: Floats, start: int, stop: int, step: float) -> bool:
    shares = []
    around = []
    for side in (np.arange(max(start - 48, 1), start), np.arange(stop + 1, min(stop + 49, len(z)))):
        around += z[side].tolist()
        if len(side) >= 10:
            bends = z[side] - 2 * z[side - 1] + z[(side - 2).clip(0)]
            if np.mean(abs(bends) <= 1e-9 * step) > 0.9:
                return False
            shares.append((np.sum(z[side] == z[side - 1]) + 1) / (len(side) + 2))
    if not shares or (stop - start) * -np.log(max(shares)) < 60:
        return False
    return bool((z < z[start]).any() if max(around) > z[start] else (z > z[start]).any())


def dead_kinds(z: Floats) -> NDArray[np.uint8]:
    """Of finite samples."""
    n = len(z)
    kinds = np.zeros(len(z), np.uint8)
    moves = np.flatnonzero(np.diff(z)) + 1
    if n <= LONGEST or len(moves) < 10:
        return kinds
    sampled = moves[:: (len(moves) - 1) // 4096 + 1]
    low, high = quantile(z[sampled], 0.15), quantile(z[sampled], 0.85)
    if low == high:
        return kinds
    step = quantile(abs(z[sampled] - z[sampled - 1]))
    distance = np.maximum(low - z, z - high) / (16 * (high - low))
    edges = np.r_[0, moves, n]
    starts, stops = (ends[np.diff(edges) > LONGEST] for ends in (edges[:-1], edges[1:]))
    lowest, highest = quantile(z[sampled], 0.02), quantile(z[sampled], 0.98)
    covered = np.sum(stops - starts)
    rises = np.mean(np.diff(z)[moves - 1] > 0)
    rests = max(rises, 1 - rises) >= 0.9 or (len(starts) > 2 and covered > 0.5 * n)
    ties = 1 - (len(moves) - len(starts)) / (n - covered + 1)

    def ends_with_a_jump(a: int, b: int) -> bool:
        if b == n or (b - a) * -np.log(ties) < 20:
            return False
        onward = abs(z[min(b + 1, n - 1)] - z[b])
        return _jump(z[b:][:5], z[a], distance[a] <= 0) > max(3.5 * step, 2 * onward)

    def kind_of(a: int, b: int) -> int:
        jump = min(_jump(flank, z[a], distance[a] <= 0) for flank in (z[:a][::-1][:5], z[b:][:5]))
        has_begun = a > 0 or z[a] != 0
        may_be_code = distance[a] > 1 or 0 < a < b < n
        stands_apart = 3.5 * step < max(lowest - z[a], z[a] - highest) < 2 * jump
        if has_begun and may_be_code and (jump > 20 * step or stands_apart):
            return CODE
        if not z[a] or rests or b - a < 24:
            return ALIVE
        return FROZEN if _is_frozen(z, a, b, step) or ends_with_a_jump(a, b) else ALIVE

    found = np.array([*map(kind_of, starts, stops)], int)
    for a, b, kind in zip(starts, stops, found, strict=True):
        same = z[starts] == z[a]
        share = np.sum((stops - starts)[same]) / n
        is_state = np.mean(found[same] == ALIVE) > 0.5 or (
            same.sum() >= 6 and share >= (0.1 if z[a] else 0.25)
        )
        is_no_state = z[a] != 0 and distance[a] > 1 and share < 0.5
        if kind and (is_no_state or not is_state):
            kinds[a + (kind == FROZEN and a > 0) : b] = kind
            if kind == CODE and distance[a] > 1 / 16:
                kinds[(z == z[a]) & (kinds == ALIVE)] = SHORT_CODE
    stays = [
        slice(a, b)
        for a, b in zip(*runs(distance > 1), strict=True)
        if b - a > LONGEST and 0 < a < b < n and distance[[a - 1, b]].max() < 0.5
    ]
    if len(stays) >= 6:
        return kinds
    for stay in stays:
        kinds[stay] = np.where(np.isin(kinds[stay], (ALIVE, SHORT_CODE)), FAR_OUT, kinds[stay])
    return kinds

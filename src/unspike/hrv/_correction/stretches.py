"""Stretches in which there is no sinus rhythm to restore."""

from functools import reduce

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from unspike._core.arrays import Flags, Floats, joined, long_runs, runs, spans
from unspike._kernels.beats import Kind
from unspike._kernels.moving import moving_median, moving_sum
from unspike.hrv._correction.account import Account

REASONS = (
    "the rhythm is too irregular to predict",
    "too many beats are missing or false",
    "a run of fast beats starts and stops abruptly",
)

_LONGEST_RUN = 400
_FLANK = 8
_ABRUPT = 0.85


def unusable(intervals: Floats, account: Account, noise: Floats) -> NDArray[np.uint8]:
    """For each input interval, 0 or its reason's place in REASONS, from 1. Steps stay whole."""
    kinds, means = account.kinds, account.means(intervals)
    repaired = np.log(means)
    # A sinus rhythm is smooth once it is repaired, or else predictable, as deep breathing is.
    rough = account.for_inputs(moving_median(abs(np.diff(repaired, prepend=repaired[0])), 40))
    unpredictable = (noise > np.maximum(0.085, 0.85 * rough)) | (
        _share(kinds != Kind.NORMAL, 40) > 0.45
    )
    faulty = np.isin(kinds, (Kind.MISSED, Kind.EXTRA, Kind.UNEXPLAINED, Kind.DROPOUT))
    # A cluster of these is short intervals too, but no fast run.
    misread = np.isin(kinds, (Kind.EXTRA, Kind.MISPLACED))
    found = [
        _grown(_lasting((rough > 0.09) & unpredictable), _lasting((rough > 0.06) & unpredictable)),
        _lasting(_share(faulty, 24) > 0.6),
        fast_runs(np.where(misread, account.for_inputs(means), intervals), kinds != Kind.NORMAL),
    ]
    reasons = account.for_inputs(np.select(found, np.arange(1, 4, dtype=np.uint8))[account.firsts])
    return np.where(kinds == Kind.DROPOUT, 0, reasons).astype(np.uint8)


def _share(mask: Flags, half: int) -> Floats:
    return moving_sum(mask.view("u1"), half, average=True)


def _lasting(mask: Flags) -> Flags:
    """Joins runs that are close, and drops those that are brief."""
    return long_runs(joined(mask, 31), min(24, len(mask) // 2))


def _grown(certain: Flags, possible: Flags) -> Flags:
    """The runs of `possible` in which a good part is `certain`."""
    starts, stops = runs(possible)
    totals = np.r_[0, np.cumsum(certain)]
    kept = totals[stops] - totals[starts] > 0.25 * (stops - starts)
    return certain | spans(len(possible), starts[kept], stops[kept])


def fast_runs(intervals: Floats, flagged: Flags) -> Flags:
    """Runs of fast beats that start and stop abruptly, as a sinus rhythm cannot.

    Steady ones look normal from within, so they are found from their ends.
    """
    n = len(intervals)
    if n < 6 * _FLANK:
        return np.zeros(n, bool)
    # A run's last three intervals are all well short of the next four.
    shifted = [intervals[k : n - _FLANK - 3 + k] for k in range(7)]
    ends = 3 + np.flatnonzero(
        reduce(np.maximum, shifted[:3]) < _ABRUPT * reduce(np.minimum, shifted[3:])
    )
    level = np.median(sliding_window_view(intervals, _FLANK)[ends], axis=1)
    # Going back, it begins where that level has held for a whole flank. A lone premature beat
    # with its pause does not interrupt the flank.
    paired = np.where(
        flagged, np.maximum(intervals, (intervals + np.roll(intervals, -1)) / 2), intervals
    )
    lengths = np.zeros(len(ends), np.intp)
    held = np.zeros(len(ends), np.intp)
    for back in range(1, _LONGEST_RUN):
        searching = np.flatnonzero(lengths == 0)
        if not searching.size:
            break
        slow = paired[(ends[searching] - back).clip(0)] > _ABRUPT * level[searching]
        held[searching] = np.where(slow, held[searching] + 1, 0)
        lengths[searching[held[searching] == _FLANK]] = max(back - _FLANK, 1)
    after = sliding_window_view(intervals, _FLANK)[ends]
    calm = np.median(abs(np.diff(after)), axis=1) < 0.3 * (level - intervals[ends - 1])
    real = calm & (lengths >= 3) & (ends - lengths >= 2 * _FLANK)
    starts, ends = (ends - lengths)[real], ends[real]
    before = sliding_window_view(intervals, 2 * _FLANK)[starts - 2 * _FLANK]
    usual = np.median(before, axis=1)
    spread = np.median(abs(before - usual[:, None]), axis=1)
    drop = np.minimum(usual, np.median(before[:, -3:], axis=1)) - np.minimum(
        intervals[starts], intervals[starts + 1]
    )
    real = (drop > 0.2 * usual) & (drop > 6 * spread)
    # Deep breathing can begin as abruptly, but is slow for half of each breath.
    fast = [
        np.mean(intervals[a:b] < _ABRUPT * u) > 0.55
        for a, b, u in zip(starts[real], ends[real], usual[real], strict=True)
    ]
    return spans(n, starts[real][fast], ends[real][fast] + 1)

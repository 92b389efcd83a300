"""Series of angles, such as a wind's direction, which wrap round a circle."""

import math

import numpy as np

from unspike._core.arrays import Floats
from unspike._core.rowwise import window_sums

_CIRCLES = (360.0, 2 * math.pi)
_ROUNDING = 1.001  # by which a value that is rounded may pass the circle's end
_WRAP, _HALF_TURN = 0.75, (0.35, 0.65)  # of a circle: a step that wraps, and one that cannot tell


def unwrapped(rows: Floats, circle: float, reach: int = 0) -> Floats:
    """With whole turns added, so that each row moves by the shortest way.

    The way follows the mean direction within `reach` samples, so that a spike adds no turn.
    """
    known = np.isfinite(rows)
    turns = np.where(known, rows, 0) / circle
    guide: Floats = turns
    if reach:
        padded = np.pad(known * np.exp(2j * np.pi * (turns % 1)), [(0, 0), (0, reach)])
        sums = window_sums(padded.ravel(), reach).reshape(padded.shape)[:, :-reach]
        guide = np.angle(sums) / (2 * np.pi)
    latest = np.maximum.accumulate(np.where(known, np.arange(rows.shape[1]), 0), axis=1)
    guide = np.unwrap(np.take_along_axis(guide, latest, axis=1), period=1, axis=1)
    return rows + circle * np.rint(guide - turns)


def wrapped(values: Floats, rows: Floats, circle: float) -> Floats:
    """From 0 up to the circle; or around 0, in a row whose angles mostly lie so."""
    is_centred = np.sum((rows < 0) & (rows >= -circle / 2), axis=1) > np.sum(
        rows > circle / 2, axis=1
    )
    low = np.where(is_centred, -circle / 2, 0)[:, None]
    with np.errstate(invalid="ignore"):
        return (values - low) % circle + low


def wrap_notes(rows: Floats) -> list[str]:
    """A note, if a row fills a circle and jumps from one end of it to the other."""
    low, high = np.fmin.reduce(rows, axis=1), np.fmax.reduce(rows, axis=1)
    extents = [b - a for a, b in zip(low.tolist(), high.tolist(), strict=True)]
    for circle in _CIRCLES:
        if not any(spans := [_WRAP * circle < extent <= _ROUNDING * circle for extent in extents]):
            continue
        is_centred = (low >= -_ROUNDING * circle / 2) & (high <= _ROUNDING * circle / 2)
        fills = spans & (is_centred | ((low >= 0) & (high <= _ROUNDING * circle)))
        if _wraps(rows[fills], circle):
            return [
                f"The series seems to be an angle that wraps round at {circle:g}. If so, say so "
                f"(circular={circle:g}, --circular {circle:g}), or values near the wrap may point "
                "the opposite way."
            ]
    return []


def _wraps(rows: Floats, circle: float) -> bool:
    known = ~np.isnan(rows)
    latest = np.maximum.accumulate(np.where(known, np.arange(rows.shape[1]), 0), axis=1)
    steps = abs(np.diff(np.take_along_axis(rows, latest, axis=1))) / circle
    wraps = np.sum(steps > _WRAP, axis=1)
    unclear = np.sum((steps > _HALF_TURN[0]) & (steps < _HALF_TURN[1]), axis=1)
    return bool(np.any(wraps > unclear))

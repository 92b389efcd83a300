"""Series of angles, such as a wind's direction, which wrap round a circle."""

import math

import numpy as np

from unspike._core.arrays import Floats
from unspike._core.numerics import window_sums
from unspike._kernels.toolbox.interpolation import wrapping_circle

_CIRCLES = (360.0, 2 * math.pi)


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
    if (circle := wrapping_circle(rows, _CIRCLES)) is None:
        return []
    return [
        f"The series seems to be an angle that wraps round at {circle:g}. If so, say so "
        f"(circular={circle:g}, --circular {circle:g}), or values near the wrap may point the "
        "opposite way."
    ]

"""Joins the pieces' beats into one list."""

import numpy as np
from numpy.typing import NDArray

from unspike._core.arrays import Floats, median
from unspike._kernels.signals.detector import Output
from unspike.hrv._detection.design import Design
from unspike.hrv._detection.pieces import Found

_FURTHEST_SHIFT = 4  # samples at the working rate; past that, two templates are of different beats


def joined(found: list[Found], design: Design) -> tuple[Floats, NDArray[np.float32]]:
    """The beats' times, and their judgements.

    Each piece has its own template, so its beats are all moved to agree with the piece before.
    """
    times = []
    outputs = []
    tail: Floats = np.zeros(0)  # the last piece's good beats
    start = -np.inf  # where that piece was cut
    for piece, following in zip(found, [*found[1:], None], strict=True):
        is_good = piece.outputs[:, Output.IS_WELL_TIMED] > 0
        own = piece.times + _shift(tail, piece.times[is_good], design)
        goes_on = following is not None and following.part == piece.part
        stop = _cut(own, piece.stop, design) if goes_on else np.inf
        kept = slice(*own.searchsorted([start, stop]))
        times.append(own[kept])
        outputs.append(piece.outputs[kept])
        tail, start = (own[is_good], stop) if goes_on else (np.zeros(0), -np.inf)
    return np.concatenate(times), np.concatenate(outputs)


def _shift(earlier: Floats, later: Floats, design: Design) -> float:
    """What to add to the later times, judging by the beats that both lists hold."""
    if not len(earlier) or not len(later):
        return 0
    reach = _FURTHEST_SHIFT / design.working_rate
    shared = earlier[earlier.searchsorted(later[0] - reach) :]
    distances = shared - later[later.searchsorted(shared - reach).clip(max=len(later) - 1)]
    distances = distances[abs(distances) < reach]
    return float(median(distances)) if len(distances) else 0


def _cut(times: Floats, near: float, design: Design) -> float:
    """A time at which no beat can fall on one side in one piece, and on the other in the next."""
    at = times.searchsorted(near)
    if not 0 < at < len(times) or times[at] - times[at - 1] > design.longest / design.working_rate:
        return near
    return float(times[at - 1] + times[at]) / 2

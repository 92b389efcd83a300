"""Tables with a row for each tick of a logger's clock, and not for each beat.

Such a logger either holds the latest interval and writes it again, or writes a filler until the
next beat. In both, the number of rows from one beat to the next is in proportion to the interval.
"""

from dataclasses import dataclass

import numpy as np

from unspike._core.arrays import Floats, Indices, median, positions
from unspike.hrv._readers.interval_timing import BLUETOOTH_TICKS, follows

EVERY_ROW = "If each row is one beat, say so (every_row=True, --every-row)"

_FEWEST_BEATS = 8
# Among real beats on a coarse clock, most runs of equal values have one row. Held values have none.
_MOST_LONE_ROWS = 0.1
_SHARE_IN_PROPORTION = 0.7  # the rest may be equal beats in a row, and dropouts
_SLACK = 1.25  # rows: one for the rounding to whole ticks, and some for the clock's jitter
_MOST_EQUAL_BEATS = 4  # in a row; a value that is held for longer means that the signal was lost
_JITTER = 0.25  # of a tick, by which a logger's stamps stray
# With a row for each beat, the stamps lag behind the beats by less than one tick, plus jitter.
_MOST_LAG = 2.0
# Equal neighbours, as a share of all and over those one step apart, that no real recording reaches.
_SUSPECT_SHARE = 0.2
_SUSPECT_RATIO = 10


@dataclass(frozen=True)
class Ticked:
    """Each beat's place among the values, and the time of one tick in the values' unit."""

    beats: Indices
    tick: float
    is_held: bool


def find_ticks(values: Floats) -> Ticked | None:
    """None if each value is a beat of its own."""
    is_new = np.r_[True, values[1:] != values[:-1]]
    negative = values[values < 0]
    # Some loggers flip the held value's sign at each beat. One negative value is a filler.
    values = abs(values) if (negative != negative[:1]).any() else values
    present = values > 0
    changes = np.flatnonzero(present & is_new)
    if len(changes) < _FEWEST_BEATS or len(values) < 2 * len(changes):
        return None
    if 2 * len(changes) > present.sum():  # fillers stand between the beats
        rows = np.flatnonzero(present)
        if (found := _in_proportion(values[rows], np.diff(rows))) is None:
            return None
        tick, _ = found
        return Ticked(rows, tick, is_held=False)
    if (found := _in_proportion(values[changes], np.diff(changes))) is None:
        return None
    # Equal beats in a row look like one, but for the time that they take.
    tick, spare = found
    written = np.add.reduceat(present, changes, dtype=np.intp)
    spare = np.r_[spare, 0] - (np.diff(changes, append=len(values)) - written)
    again = np.where(spare > _SLACK, np.rint(spare * tick / values[changes]), 0)
    counts = 1 + np.where(again < _MOST_EQUAL_BEATS, again, 0).astype(np.intp)
    firsts = np.repeat(changes, counts)
    later = np.rint(positions(counts) * values[firsts] / tick).astype(np.intp)
    return Ticked(firsts + np.minimum(later, np.repeat(written, counts) - 1), tick, is_held=True)


def _in_proportion(values: Floats, spacings: Indices) -> tuple[float, Floats] | None:
    """The tick, and the rows that each spacing has beyond its interval; if most have none.

    A value may stand where its interval ends, as is usual, or where it begins.
    """
    if np.mean(spacings == 1) > _MOST_LONE_ROWS or not np.isfinite(values).all():
        return None
    readings = []
    for intervals in (values[1:], values[:-1]):
        ticks = intervals / spacings
        ordinary = abs(ticks / median(ticks) - 1) < 0.4  # not two beats in one spacing
        if not ordinary.any():
            return None
        tick = float(intervals[ordinary].sum() / spacings[ordinary].sum())
        readings.append((tick, spacings - intervals / tick))
    tick, spare = min(readings, key=lambda reading: abs(reading[1]).clip(max=2 * _SLACK).mean())
    fitting = abs(spare) <= _SLACK + 0.01 * spacings
    return (tick, spare) if fitting.mean() >= _SHARE_IN_PROPORTION else None


def seems_held(values: Floats) -> bool:
    """Whether values repeat far more often than their resolution explains."""
    steps = abs(values[1:] - values[:-1])
    equal = np.count_nonzero(steps == 0) / len(steps) if len(steps) >= _FEWEST_BEATS else 0
    if not _SUSPECT_SHARE < equal < 1 or len(sizes := np.unique(steps[steps > 0])) < _FEWEST_BEATS:
        return False
    return bool(equal > _SUSPECT_RATIO / 2 * np.mean((steps > 0) & (steps < 1.5 * sizes[0])))


def ticks_regardless(stamps: Floats, intervals: Floats) -> bool:
    """Whether the stamps keep a rate of their own, whatever the heart does. Both are in ms.

    A strap's packets come at a fixed rate too, but now and then one holds two beats, or none.
    """
    steps = np.diff(stamps)
    if len(steps) < 2 * _FEWEST_BEATS or not (tick := median(steps)) > 0:
        return False
    regular = abs(steps - tick) <= _JITTER * tick
    if regular.mean() < 0.5 or follows(steps, intervals):
        return False
    firsts = np.flatnonzero(np.r_[True, ~regular])
    lengths = np.diff(firsts, append=len(stamps))
    astray = np.ones(len(firsts), bool)
    for scale in (1, BLUETOOTH_TICKS):
        lag = stamps - np.cumsum(intervals) / scale
        spread = np.maximum.reduceat(lag, firsts) - np.minimum.reduceat(lag, firsts)
        astray &= spread > _MOST_LAG * max(tick, median(intervals))
    return bool(2 * lengths[astray].sum() > len(stamps))

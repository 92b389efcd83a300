"""When a table's samples were taken, from its clock: their rate, their pauses, their unevenness."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from unspike._core.arrays import Floats, Indices, median
from unspike.hrv._detection.channel import Part
from unspike.outliers import running_median

_BLOCK = 512  # rows: several packets, and seldom a pause
_PACKETS_FROM = 4  # samples; a clock that often steps by so many stamps whole packets
# A pause is a step of over so many usual ones, which a line could not stand for.
_PAUSE_STEPS, _SHORTEST_PAUSE = 2.5, 0.04  # s
_JITTER_WINDOW = 9  # rows, whose median takes out the stamps' own jitter and rounding


def usual_period(stamps: Floats) -> float:
    """From one sample to the next, in the stamps' unit."""
    block = max(min(_BLOCK, (len(stamps) - 1) // 3), 1)
    return float(median(np.diff(stamps[::block]))) / block


def longest_usual_step(stamps: Floats) -> float:
    steps = np.diff(stamps)
    block = max(min(_BLOCK, (len(stamps) - 1) // 3), 1)
    return float(median(steps[: len(steps) // block * block].reshape(-1, block).max(axis=1)))


@dataclass(frozen=True, eq=False)
class Sampling:
    """Where the samples are uneven, `rows` has the fractional row of each on an even grid."""

    rate: float
    parts: tuple[Part, ...]
    rows: Floats | None = None
    goes_back: bool = False

    @classmethod
    def of(cls, stamps: Floats) -> "Sampling":
        """The stamps are in seconds, and rise on the whole."""
        period = usual_period(stamps)
        longest = longest_usual_step(stamps)
        in_packets = longest >= _PACKETS_FROM * period
        if in_packets:
            breaks = _lasting_jumps(stamps, period, longest)
        else:
            is_pause = abs(np.diff(stamps)) > max(_PAUSE_STEPS * longest, _SHORTEST_PAUSE)
            breaks = np.flatnonzero(is_pause) + 1
        spans = [*pairwise([0, *breaks.tolist(), len(stamps)])]
        period = _fitted_period(stamps[slice(*max(spans, key=np.diff))]) or period
        parts = []
        rows = []
        is_even = True
        goes_back = False
        count = 0
        origin = None
        end = 0.0
        for start, stop in spans:
            places = np.arange(stop - start)
            lags = (stamps[start:stop] - stamps[start]) / period - places
            if len(lags) > _JITTER_WINDOW and not in_packets:
                lags = running_median(lags, window=_JITTER_WINDOW).values
            if in_packets or np.ptp(lags) < 0.5:
                lag = float(median(lags))
                own = places * 1.0
            else:
                is_even = False
                lag = float(lags[0])
                true = np.maximum.accumulate(places + lags - lag)
                own = np.interp(np.arange(int(true[-1]) + 1), true, places)
            begins = stamps[start] + lag * period
            if origin is None or begins - origin < end:  # the first part, or a clock that was reset
                goes_back = origin is not None
                origin = begins - end
            parts.append(Part(count, count + len(own), float(begins - origin)))
            rows.append(start + own)
            count = count + len(own)
            end = parts[-1].seconds + len(own) * period
        return cls(1 / period, tuple(parts), None if is_even else np.concatenate(rows), goes_back)

    def evened(self, values: Floats) -> Floats:
        return values if self.rows is None else np.interp(self.rows, np.arange(len(values)), values)


def _fitted_period(stamps: Floats) -> float:
    """By least squares; 0 if they do not rise."""
    places = np.arange(len(stamps)) - (len(stamps) - 1) / 2
    return max(float(np.sum(places * (stamps - stamps[0])) / max(np.sum(places**2), 1)), 0)


def _lasting_jumps(stamps: Floats, period: float, packet: float) -> Indices:
    """The rows that follow a loss. A packet that is only late is followed by early ones."""
    steps = np.diff(stamps)
    found: list[int] = []
    lags = stamps - period * np.arange(len(stamps))
    rows = np.flatnonzero((steps > 1.5 * packet) | (steps < -packet)) + 1
    for row in rows.tolist():
        before = lags[max(row - _BLOCK, found[-1] if found else 0) : row].min()
        if abs(lags[row : row + _BLOCK].min() - before) > packet / 2:
            found.append(row)
    return np.array(found, np.intp)

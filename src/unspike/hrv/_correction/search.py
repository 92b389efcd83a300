"""Runs the beat model's search over a recording, in chunks."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from unspike import fourier
from unspike._core.arrays import Flags, Floats, Indices, median
from unspike._core.chunks import widest
from unspike._core.threads import run_in_threads
from unspike._kernels.beats import Decoder
from unspike.fourier._filters import START

# A fault that passes spoils RMSSD, and a false alarm only costs an interval or two.
FLAG_BELOW = 0.7

_CHUNK = 8192
# A chunk begins early enough to learn the rhythm, and ends late enough to see a fast run stop.
_LEAD_IN, _LEAD_OUT = 384, 128
_FIRST_BLOCK = 61  # intervals behind a chunk's first level; prime, as the Fourier methods need
_FIRST_PAIRS = 9
# As shares of the interval: a smaller step is rounding of the file, and a larger one is no tick.
_TICKS = (0.002, 0.06)
_TICK_QUANTILE = 0.03  # low, but above the odd step that a false beat leaves


@dataclass(eq=False, repr=False)
class Marks:
    """For each interval: its last beat's mark, the beats missed in it, the verdict that the marks
    at its ends give, and the probability that it is normal."""

    marks: NDArray[np.uint8]
    missed: NDArray[np.uint8]
    verdicts: NDArray[np.uint8]
    probability: Floats


@dataclass(eq=False, repr=False)
class Search:
    """Intervals and limits are in ms. Each chunk has its first level and its clock's tick."""

    intervals: Floats
    after_gap: Flags
    forbidden: NDArray[np.uint16]
    limits: tuple[float, float]
    max_missed: int
    chunks: Indices
    levels: Floats
    ticks: Floats

    @classmethod
    def of(
        cls,
        intervals: Floats,
        after_gap: Flags,
        forbidden: NDArray[np.uint16],
        limits: tuple[float, float],
        max_missed: int,
        method: str,
    ) -> "Search":
        # On a grid, so that seconds and milliseconds give the search the very same numbers.
        intervals = np.maximum(np.rint(intervals * 2**16), 1) / 2**16
        n = len(intervals)
        count = -(-n // _CHUNK)
        cuts = np.arange(count + 1) * n // count
        chunks = np.array(
            [
                np.maximum(cuts[:-1] - _LEAD_IN, 0),
                cuts[:-1],
                cuts[1:],
                np.minimum(cuts[1:] + _LEAD_OUT, n),
            ]
        ).T.copy()
        blocks = intervals[chunks[:, :1] + np.arange(min(n, _FIRST_BLOCK))]
        levels = _first_levels(blocks, method).clip(*limits)
        ticks = np.array(
            [
                _tick(intervals[a:b], level)
                for (_, a, b, _), level in zip(chunks, levels, strict=True)
            ]
        )
        return cls(intervals, after_gap, forbidden, limits, max_missed, chunks, levels, ticks)

    def run(self, parameters: Mapping[str, Any], threads: int | None) -> Marks:
        n, capacity = len(self.intervals), widest(self.chunks)
        found = np.empty(n, np.uint8), np.empty(n, np.uint8), np.empty(n, np.uint8), np.empty(n)
        starts = self.chunks, self.levels, self.ticks
        given = self.intervals, self.after_gap.view("u1"), self.forbidden
        run_in_threads(
            lambda job: Decoder(capacity, parameters, self.limits, self.max_missed, FLAG_BELOW).run(
                job, *starts, *given, *found
            ),
            len(self.chunks),
            threads,
            seconds=n * 1e-6,
            steps=len(self.chunks),
        )
        return Marks(*found)


def first_estimate(intervals: Floats, limits: tuple[float, float]) -> tuple[float, float]:
    """The level and the tick with which one chunk begins."""
    level = float(_first_levels(intervals[None, :_FIRST_BLOCK], "clean").clip(*limits)[0])
    return level, _tick(intervals, level)


def _first_levels(blocks: Floats, method: str) -> Floats:
    if method == "clean":  # only its start: a level needs no verdicts on single samples
        fit = fourier.biweight_filter(
            blocks, sweeps=START.sweeps, tolerance=START.tolerance, axis=1, threads=1
        )
    else:
        fit = getattr(fourier, method)(blocks, axis=1, threads=1)
    values: Any = getattr(fit, "values", fit)
    # Means of pairs, because the median of bigeminy is one of its two extremes.
    return median((values[:, 1:] + values[:, :-1])[:, :_FIRST_PAIRS] / 2)


def _tick(intervals: Floats, level: float) -> float:
    """The step of the recorder's clock, or 0 if it does not show."""
    steps = abs(intervals[1:] - intervals[:-1])
    steps = steps[steps > _TICKS[0] * level]
    if not len(steps):
        return 0.0
    rank = int(_TICK_QUANTILE * len(steps))
    tick = float(np.partition(steps, rank)[rank])
    return tick if tick < _TICKS[1] * level else 0.0

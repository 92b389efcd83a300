"""Cuts stretches into the segments of a spectrum, and puts those on even grids."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from unspike._core.arrays import Floats, Indices, positions
from unspike._core.threads import run_in_threads
from unspike._kernels.figures.gridding import MEANS, SPLINE, SPREAD, Gridder
from unspike.hrv._figures.stretches import Stretches
from unspike.hrv._figures.versions import Versions

Result = TypeVar("Result")

_LEAST_BEATS = 16
_BATCH_VALUES = 120_000  # on the grids at once, so that they stay in the processor's cache
_SPLINE_MARGIN = 24  # beats; a spline's reach falls by almost 4 with each
_FADE = 2.0  # of the shortest period; a hole's sharp edge would leak slow power into fast bands
_OVERLAP_SLACK = 0.05  # of half a segment; so little more of a stretch gets no segment of its own
_ROUNDING = 1e-9  # s


@dataclass(frozen=True)
class Plan:
    """How to estimate the frequencies up to `top`, on a grid of about `rate` points a second.

    Segments last `seconds` and overlap by half; None is the whole span, with no taper. They cover
    all of it, unless `drop_rest`. Holes up to `bridge` seconds get a straight line, and longer ones
    no weight. Unless the rate is `exact`, it rises a little, to a length that transforms quickly.
    """

    seconds: float | None
    top: float
    rate: float
    bridge: float
    drop_rest: bool = False
    exact: bool = False

    def lengths(self, stretches: Stretches) -> Floats:
        """Of each one's segments, in seconds."""
        return np.minimum(self.seconds or np.inf, stretches.spans)


@dataclass(eq=False, repr=False)
class Segments:
    """For each: the stretch that `owns` it; the kernel's description of it, and its clock; and
    the points in its grid."""

    owners: Indices
    table: Indices
    clocks: Floats
    counts: Indices

    def taking(self, which: NDArray[Any]) -> "Segments":
        return Segments(
            self.owners[which], self.table[which], self.clocks[which], self.counts[which]
        )

    @property
    def rows(self) -> Indices:
        """1 for a segment in which all versions are the same."""
        return self.table[:, 3]

    def by_version(self, values: NDArray[Any], versions: int) -> NDArray[Any]:
        """From a row of values for each of the `rows`, to one for each segment and version."""
        if versions == 1:
            return values[:, None]
        firsts = self.rows.cumsum() - self.rows
        return values[firsts[:, None] + np.arange(versions) % self.rows[:, None]]


@dataclass(eq=False, repr=False)
class Grids:
    """Segments of one length, as the kernel gives them."""

    segments: Segments
    series: Floats
    windows: Floats
    energy: Floats
    holed: Floats


@cache
def _quick_lengths() -> Indices:
    twos = 2 ** np.arange(1, 31)
    threes = 3 ** np.arange(4)
    fives = 5 ** np.arange(4)
    return np.sort(np.multiply.outer(np.multiply.outer(twos, threes), fives), axis=None)


def cut(stretches: Stretches, plan: Plan, spread: bool) -> Segments:
    """Those in which enough was seen. `spread` takes the beats themselves, and not a curve."""
    beats = stretches.beats
    seconds = plan.lengths(stretches)

    # For each stretch: the points in a segment, and how many segments it has, how far apart.
    least = np.maximum(int(plan.rate / plan.top) * 2, 2 * (plan.top * seconds).astype(np.intp) + 4)
    counts = np.maximum(np.ceil(seconds * plan.rate).astype(np.intp), least)
    if not plan.exact:
        counts = _quick_lengths()[_quick_lengths().searchsorted(counts)]
    steps = seconds / counts
    rest = stretches.spans - seconds
    shifts = np.where(seconds > 0, 2 * rest / seconds, 0)
    shifts = (shifts if plan.drop_rest else np.ceil(shifts - _OVERLAP_SLACK)).astype(np.intp)
    strides = counts // 2 if plan.drop_rest else rest / steps / np.maximum(shifts, 1)
    numbers = np.where(stretches.counts >= _LEAST_BEATS, shifts + 1, 0)

    # For each segment: its beats, and how to put them on its grid.
    owners = np.arange(len(stretches)).repeat(numbers)
    offsets = np.floor(positions(numbers) * strides[owners] + _ROUNDING)
    low = stretches.firsts[owners]
    high = stretches.ends[owners]
    steps = steps[owners]
    origins = beats.times[low] + offsets * steps
    firsts = beats.times.searchsorted(origins - _ROUNDING)
    stops = np.minimum(beats.times.searchsorted(origins + seconds[owners] + _ROUNDING), high)
    seen = beats.seen[stops] - beats.seen[firsts]
    usable = (stops - firsts >= _LEAST_BEATS) & (seen >= (stretches.min_coverage * seconds)[owners])
    # A slow grid takes each cell's mean, or the fast bands would alias into it.
    slow = steps * (stops - firsts) >= beats.elapsed[stops] - beats.elapsed[firsts]
    methods = np.where(spread, SPREAD, np.where(slow, MEANS, SPLINE))
    low, high = np.maximum(firsts - _SPLINE_MARGIN, low), np.minimum(stops + _SPLINE_MARGIN, high)
    same = stretches.single[owners] | (beats.varied[low] == beats.varied[high])
    table = np.array([low, high, methods, np.where(same, 1, len(beats.values))]).T.copy()
    clocks = np.array([origins, steps]).T.copy()
    return Segments(owners, table, clocks, counts[owners]).taking(usable)


def on_grids(
    beats: Versions, segments: Segments, plan: Plan, weighted: bool, use: Callable[[Grids], Result]
) -> Iterator[tuple[Segments, Result]]:
    """What `use` makes of each batch. The batches and their order do not depend on the threads."""
    if not len(segments.owners):
        return iter(())
    sizes = segments.counts * (segments.rows + 1)
    batches = _batches(segments, sizes)
    results: list[Any] = [None] * len(batches)
    most_beats = (segments.table[:, 1] - segments.table[:, 0]).max()
    shared = beats.times, beats.joined.view("u1"), beats.values, beats.varied, beats.varying

    def work(job: Any) -> None:
        count = 0
        for task in job:
            batch = batches[task]
            if count != batch.counts[0]:
                count = int(batch.counts[0])
                gridder = Gridder(
                    _taper(count) if plan.seconds else np.ones(count),
                    most_beats,
                    plan.bridge,
                    _FADE / plan.top,
                )
            series = np.empty((batch.rows.sum(), count))
            windows = np.empty((len(batch.rows), count))
            coverage = np.empty((len(windows), 2))
            given = *shared, batch.table, batch.clocks, weighted
            gridder.run(*given, series, windows, coverage)
            results[task] = use(Grids(batch, series, windows, *coverage.T))

    run_in_threads(work, len(batches), beats.threads, seconds=1.5e-8 * sizes.sum())
    return zip(batches, results, strict=True)


def _batches(segments: Segments, sizes: Indices) -> list[Segments]:
    """Each has grids of one length, with about `_BATCH_VALUES` in all."""
    if sizes.sum() <= _BATCH_VALUES and len(set(segments.counts.tolist())) == 1:
        return [segments]
    order = np.argsort(segments.counts, kind="stable")
    sizes = sizes[order]
    cuts = np.diff(segments.counts[order]) | np.diff((np.cumsum(sizes) - sizes) // _BATCH_VALUES)
    return [segments.taking(at) for at in np.split(order, np.flatnonzero(cuts) + 1)]


@lru_cache(maxsize=8)
def _taper(count: int) -> Floats:
    return np.sin(np.pi * np.arange(count) / count) ** 2


def add_by_owner(totals: Floats, owners: Indices, values: Floats) -> None:
    """`owners` are in order."""
    if len(owners):
        (firsts,) = np.concatenate([[True], owners[1:] != owners[:-1]]).nonzero()
        totals[owners[firsts], :, : values.shape[2]] += np.add.reduceat(values, firsts)

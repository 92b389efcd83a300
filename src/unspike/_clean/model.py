"""Runs the model of `clean` over rows, and gives a season to those that it makes likelier."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

import unspike._kernels.series.cuts as cuts
from unspike._core.arrays import Flags, Floats, Indices, long_runs_in_rows
from unspike._core.filter_settings import START
from unspike._core.periods import LONGEST_LOOK, periods_of_rows
from unspike._core.spectral_windows import tables
from unspike._core.threads import run_in_threads
from unspike._kernels.base.workspace import Job, instruction_set
from unspike._kernels.fourier.sweep import Filter
from unspike._kernels.series.chunks import ChunkCleaner
from unspike._kernels.series.description import Describer
from unspike._kernels.series.periods import MOST_PERIODS
from unspike._kernels.series.repair import Repair
from unspike._kernels.series.season import Season
from unspike._kernels.series.start import BLOCK

SIDES = {"both": 0, "high": 1, "low": -1}
USUAL_BURST = 12

_MEMORY = 6  # samples: the autoregression's reach, and so the longest gap that it can fill alone
# The log density, for each sample, that a season may lose and still be used, if it has such a gap
# to fill. It is what the noise in a season from eight cycles costs.
_FOR_GAPS = 0.15
_NEARLY = 0.005  # of a period, which is about the precision of one that is found
_WORTHWHILE = 5  # of log density; a smaller gain can be the luck of the search

# The last few that were used, of 3 MB each. Fresh memory takes a short call longer than its work.
_idle_cleaners: deque[tuple[tuple["Options", str], ChunkCleaner]] = deque(maxlen=4)


@dataclass(frozen=True)
class Options:
    threshold: float | None = None
    resolution: float | None = None
    side: str = "both"
    max_burst: int = USUAL_BURST
    threads: int | None = field(default=None, compare=False)

    @property
    def longest_burst(self) -> int:
        """A search that knew of no longer bursts than a small `max_burst` would replace parts."""
        return max(self.max_burst, USUAL_BURST)

    @property
    def stated_resolution(self) -> float:
        return -1 if self.resolution is None else self.resolution

    def cleaner(self, capacity: int) -> ChunkCleaner:
        start = Filter(tables(BLOCK, START.window)[0], START)
        return ChunkCleaner(capacity, start, self.threshold or 0, self.longest_burst)

    def repair(self) -> Repair:
        return Repair(SIDES[self.side], self.max_burst, self.threshold or 0)


@dataclass(frozen=True)
class Estimate:
    """What the model says of each sample: a flag, its expected value and the standard error of
    that; and each row's log density."""

    flags: NDArray[np.uint8]
    expected: Floats
    sigma: Floats
    evidence: Floats

    def cleaned(self, rows: Floats, at: Indices | slice) -> Floats:
        """Those of the rows with every flagged sample replaced, which will do for a trend."""
        return np.where(self.flags[at], self.expected[at], rows[at])

    def adopt(self, rows: Indices, other: "Estimate", chosen: Flags) -> None:
        for name, array in vars(self).items():
            array[rows] = getattr(other, name)[chosen]


@dataclass(frozen=True)
class Seasons:
    """Each row's periods, with NaN in the places that are not used, and its seasonal pattern."""

    periods: Floats
    patterns: Floats | None


def _idle_cleaner(key: tuple[Options, str]) -> ChunkCleaner | None:
    try:
        own_key, cleaner = _idle_cleaners.pop()
    except IndexError:
        return None
    return cleaner if own_key == key else None


def local_model(
    rows: Floats,
    options: Options,
    breaks: Flags | None = None,
    season: Floats | None = None,
    first: Callable[[], None] | None = None,
) -> Estimate:
    """`breaks` marks the samples after a gap in time. Each thread begins by calling `first`."""
    chunks, resolutions = cuts.chunks_of(rows), np.empty(len(rows))
    if options.resolution is None:
        Describer(rows.shape[1]).resolutions(rows, resolutions)
    else:
        resolutions[:] = options.resolution
    expected, sigma = np.empty_like(rows), np.empty_like(rows)
    flags, evidence = np.empty(rows.shape, np.uint8), np.empty(len(chunks))
    given = rows.ravel(), None if season is None else season.ravel(), breaks, resolutions
    found = expected.ravel(), sigma.ravel(), flags.ravel()

    def work(job: Job) -> None:
        if first:
            first()
        key = options, instruction_set()
        cleaner = _idle_cleaner(key) or options.cleaner(cuts.LONGEST + 2 * cuts.MARGIN)
        cleaner.run(job, chunks, *given, *found, evidence)
        _idle_cleaners.append((key, cleaner))

    run_in_threads(work, len(chunks), options.threads, seconds=rows.size * 5e-7, steps=len(chunks))
    if len(chunks) > len(rows):
        totals: Any = np.bincount(chunks[:, 0] // rows.shape[1], evidence)
        return Estimate(flags, expected, sigma, totals)
    return Estimate(flags, expected, sigma, evidence)


def repaired(
    rows: Floats,
    found: Estimate,
    seasons: Seasons,
    options: Options,
    breaks: Flags | None,
    times: Floats | None,
) -> tuple[Floats, Flags]:
    """The rows with their finite outliers replaced, and where. It confines `found.expected`."""
    values = np.empty_like(rows)
    given = rows, seasons.patterns, seasons.periods, breaks, times, options.stated_resolution
    run_in_threads(
        lambda job: options.repair().run(
            job, *given, found.expected, found.sigma, found.flags, values
        ),
        len(rows),
        options.threads,
        seconds=rows.size * 2e-8,
    )
    return values, found.flags.view(bool)


def with_best_seasons(
    rows: Floats, options: Options, breaks: Flags | None
) -> tuple[Estimate, Seasons]:
    """The periods that a row's spectrum shows are added in turn, if they make it likelier."""
    candidates = np.empty((len(rows), MOST_PERIODS))
    together = max(LONGEST_LOOK // rows.shape[1], 1)  # rows, whose spectra fit in the cache
    searches = Job(-(-len(rows) // together))

    def search() -> None:
        for task in searches:
            block = slice(task * together, (task + 1) * together)
            candidates[block] = periods_of_rows(rows[block])

    found = local_model(rows, options, breaks, first=search)
    if all(map(math.isnan, candidates[:, 0].tolist())):
        return found, Seasons(candidates[:, :0], None)
    used = np.full_like(candidates, np.nan)
    patterns = None
    for turn, candidate in enumerate(candidates.T):
        if not len(at := np.flatnonzero(candidate == candidate)):
            break
        patterns = np.zeros_like(rows) if patterns is None else patterns
        periods = used[at]
        trial_patterns = patterns[at]
        periods[:, turn] = candidate[at] = _commensurate(candidate[at], periods)
        is_broad = _fit_seasons(rows[at], found.cleaned(rows, at), periods, trial_patterns, options)
        if not len(at := at[is_broad]):
            continue
        trial = local_model(rows[at], options, breaks, trial_patterns[is_broad])
        has_gap = long_runs_in_rows(np.isnan(rows[at]), _MEMORY).any(axis=1)
        allowance = _FOR_GAPS * rows.shape[1] * (has_gap & np.isnan(used[at]).all(axis=1))
        better = trial.evidence + allowance > found.evidence[at] + _WORTHWHILE
        found.adopt(at[better], trial, better)
        used[at[better], turn] = candidate[at[better]]
        patterns[at[better]] = trial_patterns[is_broad][better]
    return found, Seasons(used, patterns)


def _commensurate(candidates: Floats, used: Floats) -> Floats:
    """A period that nearly divides one in use, as a day does a week, is made to divide it."""
    for longer in used.T:
        exact = longer / np.rint(longer / candidates).clip(1)
        candidates = np.where(abs(exact / candidates - 1) < _NEARLY, exact, candidates)
    return candidates


def with_given_seasons(
    rows: Floats, options: Options, breaks: Flags | None, periods: list[float]
) -> tuple[Estimate, Seasons]:
    seasons = Seasons(np.tile(periods, (len(rows), 1)), np.zeros_like(rows))
    assert seasons.patterns is not None
    cleaned = local_model(rows, options, breaks).cleaned(rows, slice(None))
    _fit_seasons(rows, cleaned, seasons.periods, seasons.patterns, options)
    return local_model(rows, options, breaks, seasons.patterns), seasons


def _fit_seasons(
    rows: Floats, cleaned: Floats, periods: Floats, patterns: Floats, options: Options
) -> Flags:
    """Replaces the `patterns`. Returns, for each row, whether the change is more than a glitch."""
    is_broad = np.empty(len(rows), bool)
    rising = np.sort(periods, axis=1)
    run_in_threads(
        lambda job: Season(rows.shape[1]).run(
            job, rows, cleaned, rising, patterns, is_broad.view(np.uint8)
        ),
        len(rows),
        options.threads,
        seconds=rows.size * 5e-8,
    )
    return is_broad

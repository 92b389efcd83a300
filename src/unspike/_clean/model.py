"""Runs the model of `clean` over rows, with or without a season."""

from dataclasses import dataclass

import numpy as np

from unspike._core.arrays import Flags, Floats, long_runs
from unspike._core.chunks import row_chunks, widest
from unspike._core.rowwise import unit_of
from unspike._core.seasons import find_periods, season_of
from unspike._core.threads import run_in_threads
from unspike._kernels.chunks import ChunkCleaner
from unspike._kernels.start import BLOCK
from unspike._kernels.sweep import Filter
from unspike.fourier._filters import START
from unspike.fourier._windows import tables

_MEMORY = 6  # samples: the autoregression's reach, and so the longest gap that it can fill alone
# The log density, for each sample, that a season may lose and still be used, if it has such a gap
# to fill. It is what the noise in a season from eight cycles costs.
_FOR_GAPS = 0.15
# A peak that takes less of its cycle than this is as likely a glitch that recurs, and is no season.
_NARROWEST = 0.015
_WORTHWHILE = 5  # of log density; a smaller gain can be the luck of the search


@dataclass(frozen=True)
class Options:
    threshold: float | None
    resolution: float | None
    longest_burst: int
    threads: int | None


@dataclass(frozen=True)
class Estimate:
    """Each sample's expected value and standard error, and whether a finite one is an outlier.

    `evidence` is each row's log density.
    """

    expected: Floats
    sigma: Floats
    outlier: Flags
    evidence: Floats


def local_model(rows: Floats, options: Options, season: Floats | None = None) -> Estimate:
    chunks = row_chunks(*rows.shape)
    capacity, weights = widest(chunks), tables(BLOCK, START.window)[0]
    expected, sigma, outlier = np.empty_like(rows), np.empty_like(rows), np.zeros(rows.shape, bool)
    evidence, resolution = (
        np.zeros(len(chunks)),
        -1 if options.resolution is None else options.resolution,
    )
    given = (
        (rows.ravel(), np.zeros(0)) if season is None else ((rows - season).ravel(), season.ravel())
    )
    found = expected.ravel(), sigma.ravel(), outlier.ravel().view("u1"), evidence
    run_in_threads(
        lambda job: ChunkCleaner(
            capacity,
            Filter(weights, START),
            options.threshold or 0,
            resolution,
            options.longest_burst,
        ).run(job, chunks, *given, *found),
        len(chunks),
        options.threads,
        seconds=rows.size * 3e-6,
        steps=len(chunks),
    )
    expected += 0 if season is None else season
    return Estimate(expected, sigma, outlier, evidence.reshape(len(rows), -1).sum(axis=1))


def with_season(
    y: Floats, plain: Estimate, row: int, periods: list[float] | None, options: Options
) -> tuple[list[float], Floats | None]:
    """Gives this row of `plain` a season, and returns its periods and values.

    With no `periods`, those that the spectrum shows are added while they make the row likelier.
    """
    used: list[float] = []
    unit, chosen = unit_of(y), None
    rough = np.where(plain.outlier[row], plain.expected[row], y) / unit
    if not np.isfinite(rough).any():
        return [], None
    candidates = [periods] if periods else [[period] for period in find_periods(y / unit)]
    for more in candidates:
        with np.errstate(over="ignore", invalid="ignore"):
            season = unit * season_of(y / unit, rough, used + more)
            if not np.isfinite((y - season)[np.isfinite(y)]).all():
                continue
        added = abs(season - (0 if chosen is None else chosen))
        if (
            not periods
            and np.mean(added >= np.quantile(added, 1 - _NARROWEST / 4) / 2) < _NARROWEST
        ):
            continue
        trial = local_model(y[None], options, season[None])
        allowance = _FOR_GAPS * len(y) * (not used and long_runs(np.isnan(y), _MEMORY).any())
        if periods or trial.evidence[0] + allowance > plain.evidence[row] + _WORTHWHILE:
            used, chosen = used + more, season
            for name in Estimate.__annotations__:
                getattr(plain, name)[row] = getattr(trial, name)[0]
    return used, chosen

"""`clean`: the default outlier remover."""

import numpy as np
from numpy.typing import ArrayLike

from unspike._core.arrays import Flags, Floats, batch, long_runs, representable
from unspike._core.checks import integer, number
from unspike._core.chunks import row_chunks, widest
from unspike._core.errors import ArgumentError
from unspike._core.results import Cleaned, studentise
from unspike._core.threads import run_in_threads
from unspike._kernels.chunks import ChunkCleaner
from unspike._kernels.start import BLOCK
from unspike._kernels.sweep import Filter
from unspike.fourier._filters import FilterSettings
from unspike.fourier._windows import tables

# The names that `method=` and --method take.
METHODS = (
    "clean",
    "repeated_median_filter",
    "biweight_filter",
    "repeated_median_cleaner",
    "biweight_cleaner",
)
START = FilterSettings(biweight=True, sweeps=1, tolerance=1e-3)


def clean(
    y: ArrayLike,
    *,
    threshold: float | None = None,
    max_gap: int | None = 10,
    resolution: float | None = None,
    axis: int | None = None,
    threads: int | None = None,
) -> Cleaned:
    """Find and repair outliers and short gaps, in a series of any length, without tuning.

    Parameters
    ----------
    y
        The series. NaN is a missing sample, and infinity an outlier.
    threshold
        Samples whose absolute score exceeds this are replaced. By default it follows the share of
        outliers nearby, from 4.3 where there are none to 2.9 at 30%: the point at which an outlier
        becomes the likelier explanation.
    max_gap
        Runs of NaN longer than this stay NaN. None fills them all.
    resolution
        The step to which `y` was rounded; the noise is never taken to be much smaller. By default,
        the smallest step that keeps recurring in data with ties. Pass 0 for no floor.
    axis
        For 2-D input, the axis along which each series runs.
    threads
        Default: ``UNSPIKE_THREADS``, or else every processor. It never changes the result.

    Notes
    -----
    The biweight filter in blocks of 31 gives a high-breakdown start. An autoregression whose
    coefficients, level and noise drift is then fitted to the accepted samples, and samples are
    flagged or readmitted by their leave-one-out residuals. A change of level that lasts about 20
    samples is signal. Time and memory are linear in the length.

    Rescaling or shifting `y` does not change which samples are repaired. Gaps longer than 32
    samples, if `max_gap` allows them, are bridged by straight lines and have no `sigma`.

    Examples
    --------
    >>> y = np.sin(np.arange(200) / 5) + np.random.default_rng(0).normal(0, 0.05, 200)
    >>> y[[30, 31, 120]] = 4, np.nan, -np.inf
    >>> np.flatnonzero(unspike.clean(y).changed).tolist()
    [30, 31, 120]
    """
    series = batch(y, axis, shortest=1, allow="any")
    settings = {
        "threshold": threshold if threshold is None else number("threshold", threshold, 1, 1e6),
        "max_gap": max_gap if max_gap is None else integer("max_gap", max_gap, 0),
        "resolution": resolution if resolution is None else number("resolution", resolution, 0),
    }
    rows = series.rows
    expected, sigma, changed = local_model(rows, threshold, resolution, threads)
    finite = np.isfinite(rows)
    for row in np.flatnonzero(~finite.all(axis=1)):
        repair = ~finite[row] & ~long_runs(np.isnan(rows[row]), max_gap)
        if repair.any() and not finite[row].any():
            raise ArgumentError("y", "has no finite sample from which to repair the others")
        changed[row] |= repair
        expected[row, ~finite[row] & ~repair] = sigma[row, ~finite[row] & ~repair] = np.nan
        if (bridged := np.flatnonzero(repair & np.isnan(expected[row]))).size:
            known = np.flatnonzero(finite[row])
            ends = np.where(changed[row], expected[row], rows[row])[known]
            expected[row, bridged] = np.interp(bridged, known, ends)
    values = rows.copy()
    values[changed] = representable(expected[changed])
    arrays = values, changed, studentise(rows, expected, sigma), expected, sigma
    values, changed, score, expected, sigma = map(series.restore, arrays)
    return Cleaned(values, changed, score, expected, sigma, settings)


def local_model(
    rows: Floats, threshold: float | None, resolution: float | None, threads: int | None
) -> tuple[Floats, Floats, Flags]:
    """Each sample's expected value and standard error, and whether a finite one is an outlier."""
    chunks = row_chunks(*rows.shape)
    capacity = widest(chunks)
    weights, _ = tables(BLOCK, START.window)
    expected, sigma, outlier = np.empty_like(rows), np.empty_like(rows), np.zeros(rows.shape, bool)
    run_in_threads(
        lambda job: ChunkCleaner(
            capacity,
            Filter(weights, START),
            threshold or 0,
            -1 if resolution is None else resolution,
        ).run(
            job, chunks, rows.ravel(), expected.ravel(), sigma.ravel(), outlier.ravel().view("u1")
        ),
        len(chunks),
        threads,
        seconds=rows.size * 2e-6,
        steps=len(chunks),
    )
    return expected, sigma, outlier

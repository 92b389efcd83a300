"""Sample, approximate and multiscale entropy, from exact counts of matching templates."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from unspike._core.arrays import Floats, Indices, positions
from unspike._core.threads import run_in_threads
from unspike._kernels.figures.matches import TEMPLATES_PER_TASK, count, neighbourhoods
from unspike.hrv._figures.settings import Settings
from unspike.hrv._figures.versions import Figures, Versions, absent

SCALES = range(1, 21)
_FEWEST = 50  # values; with fewer, a handful of matches decides the figure
_MOST = 500_000  # intervals, since the time can grow with their square
_VALUES = 100_000  # versions times intervals, for the same reason
_FEWEST_VERSIONS = 4


@dataclass(eq=False, repr=False)
class Matches:
    """For each distinct template: how often it occurs, and whether a value follows it.

    `shorter` and `longer` count the templates that match it, without and with that value, itself
    included.
    """

    weights: NDArray[np.int32]
    extends: NDArray[np.bool_]
    shorter: NDArray[np.int64]
    longer: NDArray[np.int64]


def count_matches(
    ranks: NDArray[np.int32], near: NDArray[np.int32], threads: int | None
) -> Matches:
    """`ranks` has a template in each column."""
    ranks = ranks[:, np.lexsort(ranks[::-1])]
    distinct = np.flatnonzero(np.r_[True, (ranks[:, 1:] != ranks[:, :-1]).any(axis=0)])
    weights = np.diff(distinct, append=ranks.shape[1]).astype(np.int32)
    ranks = np.ascontiguousarray(ranks[:, distinct])
    firsts = np.searchsorted(ranks[0], np.arange(near.shape[1] + 1))
    counts = np.empty((2, len(distinct)), np.int64)
    tasks = -(-len(distinct) // TEMPLATES_PER_TASK)
    run_in_threads(
        lambda job: count(job, ranks, weights, near, firsts, counts),
        tasks,
        threads,
        seconds=len(distinct) ** 2 * 1e-10,
        steps=tasks,
    )
    return Matches(weights, ranks[-1] >= 0, counts[0], counts[1])


def entropies(
    x: Floats, lengths: Indices, dimension: int, tolerance: float, kubios: bool, threads: int | None
) -> tuple[float, float]:
    """Sample and approximate entropy, or NaN. No template spans two runs, of these lengths."""
    left = np.repeat(np.cumsum(lengths), lengths) - np.arange(len(x))
    starts = np.flatnonzero(left >= dimension)
    ends_run = left[starts] == dimension
    total = len(starts)
    extending = int(np.sum(~ends_run))
    if extending < 2:
        return np.nan, np.nan
    levels, rank = np.unique(x, return_inverse=True)
    near = neighbourhoods(levels, tolerance)
    ranks = np.r_[rank, -1].astype(np.int32)[starts + np.arange(dimension + 1)[:, None]]
    ranks[-1, ends_run] = -1
    found = count_matches(ranks, near, threads)
    weights = found.weights.astype(np.int64)
    extends = found.extends
    approximate = np.average(np.log(found.shorter / total), weights=weights) - np.average(
        np.log(found.longer[extends] / extending), weights=weights[extends]
    )
    longer = weights @ found.longer - extending
    shorter = weights @ found.shorter - total
    if kubios:  # each count is a share of all the pairs of templates of its length
        shorter *= extending * (extending - 1) / (total * (total - 1))
    else:  # Richman and Moorman leave out the templates that no value follows
        last = count_matches(ranks[:, ends_run], near, threads)
        with_a_last = weights[~extends] @ found.shorter[~extends]
        shorter += total - extending - 2 * with_a_last + last.weights @ last.shorter
    return float(np.log(shorter / longer)) if longer else np.nan, approximate


def figures(beats: Versions, settings: Settings) -> Figures:
    scaled = [f"multiscale_entropy_{scale}" for scale in SCALES]
    found = absent(f"needs {_FEWEST} intervals", "sample_entropy", "approximate_entropy")
    found |= {
        name: f"needs {_FEWEST * s} intervals" for s, name in zip(SCALES, scaled, strict=True)
    }
    if len(beats) > _MOST:
        return absent(f"the limit is {_MOST:,} intervals; use windows or periods", *found)
    if len(beats) < _FEWEST:
        return found
    rows = beats.on_the_clock()[: max(_FEWEST_VERSIONS, _VALUES // len(beats))]
    if not np.ptp(rows, axis=1).all():
        return absent("the intervals do not vary", *found)
    starts, stops = beats.runs
    for scale, name in zip(SCALES, scaled, strict=True):
        lengths = (stops - starts) // scale
        if lengths.sum() < _FEWEST:
            break
        firsts = np.repeat(starts, lengths) + scale * positions(lengths)
        results = []
        for row in rows:
            coarse = row[firsts[:, None] + np.arange(scale)].mean(axis=1)
            tolerance = settings.entropy_tolerance * row.std(ddof=1)  # the same at every scale
            results.append(
                entropies(
                    coarse,
                    lengths,
                    settings.entropy_dimension,
                    tolerance,
                    settings.kubios,
                    beats.threads,
                )
            )
        sample, approximate = (
            "too few templates match" if np.isnan(values).any() else values
            for values in np.transpose(results)
        )
        found[name] = sample
        if scale == 1:
            found |= {"sample_entropy": sample, "approximate_entropy": approximate}
    return found

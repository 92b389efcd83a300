"""Fills the gaps that `clean` may fill."""

import copy
from collections.abc import Callable

import numpy as np

from unspike._clean.model import Estimate, Seasons
from unspike._core.arrays import Flags, Floats, long_runs_in_rows, runs
from unspike._core.errors import ArgumentError
from unspike._core.imputation import impute
from unspike._core.numerics import bridge, unit_of
from unspike._kernels.series.guarantees import USUAL_GAP
from unspike._kernels.series.periods import MOST_PERIODS

_LONGEST_SHOULDER = 32  # samples
_CALM = 64  # samples before a shoulder, whose steps show what is usual
_STEEP = 5  # times the upper quartile of those steps
_RETURN = 0.3  # of the shoulders' height, by which the levels beyond them may differ


def impute_long_gaps(
    rows: Floats,
    found: Estimate,
    seasons: Seasons,
    periods: list[float] | None,
    max_gap: int | None,
    repair: Callable[[Estimate], Floats],
) -> Seasons:
    """Puts their estimates in `found`, if they may be filled. Periods of None are found, and those
    of a row that had none are returned with the `seasons`. `repair` gives the cleaned rows."""
    if max_gap is not None and max_gap <= USUAL_GAP:
        return seasons
    unknown = ~np.isfinite(rows)
    wanted = long_runs_in_rows(unknown, USUAL_GAP) & ~long_runs_in_rows(np.isnan(rows), max_gap)
    if not wanted.any():
        return seasons
    cleaned = repair(copy.deepcopy(found))
    used = seasons.periods
    used = used if used.size else np.full((len(rows), MOST_PERIODS), np.nan)
    for row in np.flatnonzero(wanted.any(axis=1) & ~unknown.all(axis=1)):
        y = np.where(np.isfinite(cleaned[row]), cleaned[row], np.nan)
        unit, at = unit_of(y), wanted[row]
        filled = impute(y / unit, periods)
        with np.errstate(over="ignore"):
            found.expected[row, at] = unit * filled.values[at]
            found.sigma[row, at] = unit * filled.sigma[at]
        if np.isnan(used[row]).all():
            used[row, : len(filled.periods)] = filled.periods
    return Seasons(used, seasons.patterns)


def fill_gaps(
    rows: Floats, values: Floats, changed: Flags, found: Estimate, max_gap: int | None
) -> None:
    """Replaces infinities and the gaps that may be filled, and marks them as changed."""
    finite = np.isfinite(rows)
    left = long_runs_in_rows(np.isnan(rows), max_gap)
    filled = ~finite & ~left
    if (filled.any(axis=1) & ~finite.any(axis=1)).any():
        raise ArgumentError(
            "y",
            "has no finite sample from which to repair the others",
            "check that it is the right series",
        )
    found.expected[left] = found.sigma[left] = np.nan
    unmodelled = filled & np.isnan(found.expected)  # infinities in or beside a long gap
    for row in np.flatnonzero(unmodelled.any(axis=1)):
        line = bridge(np.where(finite[row], values[row], np.nan))
        found.expected[row, unmodelled[row]] = line[unmodelled[row]]
    values[filled] = found.expected[filled]
    changed |= filled


def without_shoulders(rows: Floats, longest_burst: int, max_gap: int | None) -> Floats:
    """Beside the long gaps that will be filled, the bad samples become infinite, and so outliers.

    Those beside a shorter gap make a steep excursion, which the model finds.
    """
    if (max_gap is not None and max_gap <= longest_burst) or not (missing := np.isnan(rows)).any():
        return rows
    gaps = long_runs_in_rows(missing, longest_burst) & ~long_runs_in_rows(missing, max_gap)
    rows = rows.copy()
    for row in np.flatnonzero(gaps.any(axis=1)):
        with np.errstate(over="ignore", invalid="ignore"):
            rows[row, _shoulders(rows[row], np.isfinite(rows[row]), gaps[row])] = np.inf
    return rows


def _shoulders(y: Floats, finite: Flags, gaps: Flags) -> Flags:
    """The samples that plunge into a gap and climb out of it, as a pupil's do in a blink."""
    bad = np.zeros(len(y), bool)
    reach = _LONGEST_SHOULDER + _CALM
    for start, stop in zip(*runs(gaps), strict=True):
        before = np.arange(start - 1, max(start - reach, -1), -1)
        after = np.arange(stop, min(stop + reach, len(y)))
        places = [at[finite[at]] for at in (before, after)]
        if min(map(len, places)) <= _LONGEST_SHOULDER:
            continue
        lengths = [_steep_length(y[at]) for at in places]
        edges = [y[at[0]] for at in places]
        levels = [y[at[length]] for at, length in zip(places, lengths, strict=True)]
        heights = np.subtract(edges, levels)
        is_one_way = np.sign(heights).prod() > 0
        if is_one_way and abs(levels[0] - levels[1]) < _RETURN * abs(heights).max():
            for at, length in zip(places, lengths, strict=True):
                bad[at[:length]] = True
    return bad


def _steep_length(outwards: Floats) -> int:
    """How many samples from the edge of a gap lead steeply, and one way, to a calm level."""
    steps = np.diff(outwards)
    limit = _STEEP * np.quantile(abs(steps[_LONGEST_SHOULDER - 1 :]), 0.75)
    is_steep = steps[:_LONGEST_SHOULDER] * np.sign(steps[0]) > limit
    return int(np.argmin(is_steep)) if limit else 0

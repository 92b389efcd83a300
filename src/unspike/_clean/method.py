"""`clean`: the default outlier remover."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from unspike._clean.breaks import find_breaks
from unspike._clean.dead import DEAD, dead_note, find_dead, without_dead
from unspike._clean.model import (
    SIDES,
    USUAL_BURST,
    Estimate,
    Options,
    Seasons,
    local_model,
    with_best_seasons,
    with_given_seasons,
)
from unspike._core.angles import unwrapped, wrap_notes, wrapped
from unspike._core.arrays import Axis, Flags, Floats, batch, long_runs_in_rows, representable
from unspike._core.checks import choice, integer, number, positive
from unspike._core.choices import Dead, Side
from unspike._core.errors import ArgumentError
from unspike._core.results import Cleaned, studentise
from unspike._core.series_method import series_method
from unspike._kernels.base.workspace import survey
from unspike._kernels.series.periods import FEWEST_CYCLES

_LONGEST_BURST = 1000
_ANGLE_REACH = 3  # samples on each side, whose mean direction three wild ones cannot turn round
# Faults in a working instrument seldom reach this share, and a misfit soon does.
_SUSPECT_SHARE = 0.1
_SUSPECT_COUNT = 20
_RUN_WEIGHT = 3  # a sample in a run of three or more counts as this many, being more often signal


@series_method
def clean(
    y: ArrayLike,
    *,
    side: Side = "both",
    period: Literal["auto"] | float | Sequence[float] | None = "auto",
    max_burst: int = USUAL_BURST,
    threshold: float | None = None,
    max_gap: int | None = 10,
    resolution: float | None = None,
    dead: Dead = "missing",
    circular: float | None = None,
    times: ArrayLike | None = None,
    axis: Axis = None,
    threads: int | None = None,
) -> Cleaned:
    """Find and repair outliers and short gaps, in a series of any length, without tuning.

    Parameters
    ----------
    y
        The series. NaN is a missing sample, and infinity an outlier.
    side : {"both", "high", "low"}
        Replace only the outliers on this side, as for cosmic rays on a light curve with transits.
    period
        The season's length in samples, or several, or None. By default, those that stand clear in
        the robust spectrum and make the series likelier. ``settings["period"]`` lists them.
    max_burst
        The longest run of samples that may be replaced, up to 1,000. A longer one is left whole.
    threshold
        Replace every single sample whose absolute score exceeds this. By default a sample is
        replaced where an outlier is the likelier explanation, which depends on how common they are.
    max_gap
        Runs of NaN longer than this stay NaN. None fills them all.
    resolution
        The step to which `y` was rounded; the noise is never taken to be much smaller. By default,
        the smallest step that keeps recurring in data with ties. Pass 0 for no floor.
    dead : {"missing", "keep"}
        What becomes of a long run of one code, a frozen reading, or a long stay far outside the
        range. By default it counts as NaN, and a note says where.
    circular
        For angles, the whole circle: 360 for degrees.
    times
        Each sample's time, as a number or a date. By default, a pandas index of dates. No sample
        is judged against one from before a gap in time.
    axis
        For 2-D input, the axis along which each series runs.
    threads
        Default: ``UNSPIKE_THREADS``, or else every processor. It never changes the result.

    Returns
    -------
    Cleaned
        Its `values` are the repaired series, and `changed` marks the repairs.

    See Also
    --------
    Stream : Cleans samples as they arrive.
    unspike.hrv.correct : For RR intervals, whose sum must be kept.
    unspike.outliers.hampel : Faster, for rare single spikes in a slow signal.

    Notes
    -----
    Short excursions that leave and return steeply are faults. The rest is fitted, from a
    high-breakdown start, by an autoregression whose coefficients, level and noise drift. A search
    then weighs, for every sample, an outlier against a burst that shares one offset, a step in the
    level, and a real event. A repair stays within what its neighbours allow. Time and memory are
    linear in the length.

    Rescaling `y` does not change which samples are repaired, nor does shifting it, except that a
    series may rest at zero. Gaps longer than 32 samples, if `max_gap` allows them, are bridged by
    straight lines, plus any season, and have no `sigma`.

    Examples
    --------
    >>> y = np.sin(np.arange(200) / 5) + np.random.default_rng(0).normal(0, 0.05, 200)
    >>> y[[30, 31, 120]] = 4, np.nan, -np.inf
    >>> np.flatnonzero(unspike.clean(y).changed).tolist()
    [30, 31, 120]
    """
    series = batch(y, axis, shortest=1, allow="any")
    settings: dict[str, Any] = {
        "threshold": threshold if threshold is None else number("threshold", threshold, 1, 1e6),
        "max_gap": max_gap if max_gap is None else integer("max_gap", max_gap, 0),
        "resolution": resolution if resolution is None else number("resolution", resolution, 0),
        "side": choice("side", side, SIDES),
        "max_burst": integer("max_burst", max_burst, 1, _LONGEST_BURST),
        "dead": choice("dead", dead, DEAD),
        "circular": circular if circular is None else positive("circular", circular),
    }
    periods = _periods(period, series.length)
    times = series.dates if times is None else times
    breaks = None if times is None else find_breaks(times, series.length)
    options = Options(threshold, resolution, side, max_burst, threads)

    given = series.rows
    kinds = find_dead(given, options.longest_burst, threads) if dead == "missing" else None
    rows = given if kinds is None else without_dead(given, kinds)
    notes = [] if kinds is None else [dead_note(given, kinds)]
    if circular is None:
        notes += wrap_notes(rows)
    else:
        rows = unwrapped(rows, circular, _ANGLE_REACH)
    if period is None:
        found = local_model(rows, options, breaks)
        seasons = Seasons(rows[:, :0], None)
    elif periods is None:
        found, seasons = with_best_seasons(rows, options, breaks)
    else:
        found, seasons = with_given_seasons(rows, options, breaks, periods)
    settings["period"] = _listed(seasons.periods)
    notes += _misfit_notes(found.outlier)
    _fill(rows, found, seasons.patterns, max_gap)

    values = found.values
    changed = found.outlier
    expected = found.expected
    representable(values[changed])
    score = studentise(given if circular is None else rows, expected, found.sigma)
    if kinds is not None:
        changed |= kinds != 0
    if circular is not None:
        expected = wrapped(expected, given, circular)
        values = np.where(changed, expected, given)
    arrays = map(series.restore, (values, changed, score, expected, found.sigma))
    original = series.restore(given.copy())
    return Cleaned(*arrays, settings, tuple(notes), original)  # type: ignore[call-arg]


def without_remedies(notes: Sequence[str]) -> tuple[str, ...]:
    """The notes of `clean`, for a caller that lacks the options which their last sentences name."""
    return tuple(note.rpartition(". ")[0] + "." for note in notes)


def _periods(period: Any, length: int) -> list[float] | None:
    if period is None or isinstance(period, str):
        if period not in (None, "auto"):
            raise ArgumentError("period", f"must be 'auto', None or a number, not {period!r}")
        return None
    periods = [number("period", p, 2) for p in np.ravel(period).tolist()]
    if not periods or max(periods) * FEWEST_CYCLES > length:
        raise ArgumentError("period", f"must fit {FEWEST_CYCLES} times into the {length:,} samples")
    return periods


def _listed(periods: Floats) -> list[float] | tuple[list[float], ...]:
    """One list, or one for each row if they differ."""
    if not periods.size or np.isnan(periods).all():
        return []
    used = [[period for period in row if period == period] for row in periods.tolist()]
    return used[0] if all(row == used[0] for row in used) else tuple(used)


def _fill(rows: Floats, found: Estimate, seasons: Floats | None, max_gap: int | None) -> None:
    """Replaces infinities and short gaps in `found.values`, and marks them as outliers."""
    if survey(rows)[0]:
        return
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
    unmodelled = filled & np.isnan(found.expected)
    for row in np.flatnonzero(unmodelled.any(axis=1)):
        at = np.flatnonzero(unmodelled[row])
        known = np.flatnonzero(finite[row])
        season = np.zeros(rows.shape[1]) if seasons is None else seasons[row]
        ends = found.values[row, known]
        line = np.interp(at, known, ends - season[known]) + season[at]
        found.expected[row, at] = line.clip(ends.min(), ends.max())
    found.values[filled] = found.expected[filled]
    found.outlier[filled] = True


def _misfit_notes(replaced: Flags) -> tuple[str, ...]:
    least = max(_SUSPECT_SHARE * replaced.shape[1] / _RUN_WEIGHT, _SUSPECT_COUNT)
    if np.count_nonzero(replaced) < least or (counts := replaced.sum(axis=1)).max() < least:
        return ()
    weighted = counts + (_RUN_WEIGHT - 1) * long_runs_in_rows(replaced, 2).sum(axis=1)
    counts *= (weighted >= _SUSPECT_SHARE * replaced.shape[1]) & (counts >= _SUSPECT_COUNT)
    if not counts.any():
        return ()
    which = "the series" if len(counts) == 1 else f"series {counts.argmax()}"
    return (
        f"{counts.max() / replaced.shape[1]:.0%} of {which} was replaced. Unless that many samples "
        "are faulty, the model does not fit. Plot the result, and give the season (period=, "
        "--period), clean one side (side=, --side), or keep runs (max_burst=, --max-burst).",
    )

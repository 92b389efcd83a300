"""`clean`: the default outlier remover."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from unspike._clean.flatlines import DEAD, dead_note, find_dead, without_dead
from unspike._clean.gaps import fill_gaps, impute_long_gaps, without_shoulders
from unspike._clean.model import (
    SIDES,
    USUAL_BURST,
    Options,
    Seasons,
    local_model,
    repaired,
    with_best_seasons,
    with_given_seasons,
)
from unspike._clean.notes import misfit_notes, ragged_notes
from unspike._clean.timestamps import read_clock
from unspike._core.angles import unwrapped, wrap_notes, wrapped
from unspike._core.arrays import Axis, Floats, batch, representable
from unspike._core.checks import choice, integer, number, positive
from unspike._core.choices import Dead, Replacement, Side
from unspike._core.deferred import deferred
from unspike._core.errors import ArgumentError
from unspike._core.results import Cleaned, reasons_for, studentise
from unspike._core.series_method import series_method
from unspike._kernels.base.workspace import survey
from unspike._kernels.series.guarantees import USUAL_GAP
from unspike._kernels.series.periods import FEWEST_CYCLES

_LONGEST_BURST = 1000
_ANGLE_REACH = 3  # samples on each side, whose mean direction three wild ones cannot turn round
REPLACEMENTS = ("estimate", "nan")


@series_method
def clean(
    y: ArrayLike,
    *,
    lower: float | None = None,
    upper: float | None = None,
    missing: ArrayLike = (),
    replace: Replacement = "estimate",
    side: Side = "both",
    period: Literal["auto"] | float | Sequence[float] | None = "auto",
    max_burst: int = USUAL_BURST,
    threshold: float | None = None,
    max_gap: int | None = USUAL_GAP,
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
    y : array_like
        The series. NaN is a missing sample, and infinity is an outlier.
    lower : float, optional
        The least value that is physically possible. A sample below it counts as missing, and no
        repair passes it.
    upper : float, optional
        The same for the greatest value.
    missing : float or sequence of float, default ()
        Codes that stand for a missing sample, such as -9999.
    replace : {"estimate", "nan"}, default "estimate"
        With "nan" the same samples are found, but each becomes NaN, and no gap is filled.
    side : {"both", "high", "low"}, default "both"
        Replace only the outliers on this side, as for cosmic rays on a light curve with transits.
    period : "auto", float, sequence of float or None, default "auto"
        The season's length in samples, or several lengths, or None for no season. By default,
        periods are used if they stand out in the robust spectrum and improve the fit.
        ``settings["period"]`` lists them.
    max_burst : int, default 12
        The longest run of outliers that may be replaced, up to 1,000. A longer one is kept.
    threshold : float, optional
        Replace every single sample whose absolute score exceeds this. By default a sample is
        replaced where an outlier is the likelier explanation, which depends on how common they are.
    max_gap : int or None, default 10
        Runs of NaN that are longer than this stay NaN. None fills them all.
    resolution : float, optional
        The step to which `y` was rounded; the noise is never taken to be much smaller. By default,
        the smallest step that keeps recurring in data with ties. Pass 0 for no floor.
    dead : {"missing", "keep"}, default "missing"
        What to do with a flatline or stuck value: a long run of one error code, a frozen reading,
        or a long excursion far outside the range. By default it counts as NaN, and a note says
        where.
    circular : float, optional
        For angles, the size of the whole circle: 360 for degrees.
    times : array_like of shape (n,), optional
        Each sample's time, as a number or a date. By default, the pandas index, if it holds dates.
        No sample is compared with one from before a gap in time, and each repair is made for its
        own time.
    axis : int or str, optional
        For several series, the axis or dimension along which each runs.
    threads : int, optional
        The number of threads, which never changes the result. Default: ``UNSPIKE_THREADS``, or else
        every processor.

    Returns
    -------
    Cleaned
        Its `values` are the repaired series, `changed` marks the repairs, and `reasons` says why.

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
    level, and a real event. Time and memory are linear in the length.

    Whatever the series, a sample between its neighbours in a rise or a fall is kept, a repair stays
    within what its neighbours allow, and a lone spike far outside everything else is repaired.

    Rescaling `y` does not change which samples are repaired, nor does shifting it, except that a
    series may rest at zero. Gaps longer than 10 samples, if `max_gap` allows them, are filled as
    `unspike.fill.autoregressive` does, within the guarantees.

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
    limits = _limits(lower, upper)
    codes = _codes(missing)
    stated = {"lower": lower, "upper": upper, "missing": codes or None}
    settings |= stated | {"replace": choice("replace", replace, REPLACEMENTS)}
    periods = stated_periods(period, series.length, FEWEST_CYCLES)
    times = series.dates if times is None else times
    breaks, clock = (None, None) if times is None else read_clock(times, series.length)
    options = Options(threshold, resolution, side, max_burst, threads)

    rows = given = (series := series.owned()).rows
    causes: dict[str, Any] = {}
    if lower is not None or upper is not None:
        causes["limit"] = np.isfinite(given) & ((given < limits[0]) | (given > limits[1]))
    if codes:
        causes["missing"] = np.isin(given, codes)
    for is_cause in causes.values():
        rows = np.where(is_cause, np.nan, rows)
    notes = []
    if dead == "missing" and (kinds := find_dead(rows, options.longest_burst, threads)) is not None:
        notes.append(dead_note(given, kinds))
        rows, causes["dead"] = without_dead(rows, kinds), kinds != 0
    if circular is None:
        notes += wrap_notes(rows)
    else:
        rows = unwrapped(rows, circular, _ANGLE_REACH)
    rows = without_shoulders(rows, options.longest_burst, max_gap)
    if period is None:
        found = local_model(rows, options, breaks)
        seasons = Seasons(rows[:, :0], None)
    elif periods is None:
        found, seasons = with_best_seasons(rows, options, breaks)
    else:
        found, seasons = with_given_seasons(rows, options, breaks, periods)
    if has_gaps := not survey(rows)[0]:
        seasons = impute_long_gaps(
            rows,
            found,
            seasons,
            [] if period is None else periods,
            max_gap,
            lambda own: repaired(rows, own, seasons, options, breaks, clock)[0],
        )
    settings["period"] = _listed(seasons.periods)
    values, changed = repaired(rows, found, seasons, options, breaks, clock)
    notes += misfit_notes(changed) + ragged_notes(values, options.longest_burst)
    if has_gaps:
        fill_gaps(rows, values, changed, found, max_gap)

    expected, sigma = found.expected, found.sigma
    representable(values[changed])
    score = studentise(given if circular is None else rows, expected, sigma)
    for is_cause in causes.values():
        changed |= is_cause
    if circular is not None:
        expected = wrapped(expected, given, circular)
        values = np.where(changed, expected, given)
    if "limit" in causes:
        values, expected = values.clip(*limits), expected.clip(*limits)
    if replace == "nan":
        changed &= ~np.isnan(given)
        values = np.where(changed, np.nan, given)
    arrays = {"values": values, "changed": changed.copy(), "score": score, "expected": expected}
    ready = {name: series.restore(own) for name, own in (arrays | {"sigma": sigma}).items()}
    return deferred(
        Cleaned,
        ready
        | {"settings": settings, "notes": tuple(notes), "original": series.restore(given.copy())},
        reasons=lambda: series.restore(reasons_for(changed, given, causes)),
    )


def _limits(lower: float | None, upper: float | None) -> tuple[float, float]:
    low = -np.inf if lower is None else number("lower", lower)
    return low, np.inf if upper is None else number("upper", upper, low)


def _codes(missing: Any) -> tuple[float, ...]:
    if missing is None or (type(missing) is tuple and not missing):
        return ()
    given = [*missing] if isinstance(missing, set | frozenset) else missing
    codes = np.ravel(np.array(given, object)).tolist()
    return tuple(number("missing", code) for code in codes if code == code)


def without_remedies(notes: Sequence[str]) -> tuple[str, ...]:
    """The notes of `clean`, for a caller that lacks the options which their last sentences name."""
    return tuple(note.rpartition(". ")[0] + "." for note in notes)


def stated_periods(period: Any, length: int, cycles: int) -> list[float] | None:
    if period is None or isinstance(period, str):
        if period not in (None, "auto"):
            raise ArgumentError("period", f"must be 'auto', None or a number, not {period!r}")
        return None
    periods = [number("period", p, 2) for p in np.ravel(period).tolist()]
    if not periods or max(periods) * cycles > length:
        raise ArgumentError("period", f"must fit {cycles} times into the {length:,} samples")
    return periods


def _listed(periods: Floats) -> list[float] | tuple[list[float], ...]:
    """One list, or one for each row if they differ."""
    if not periods.size or np.isnan(periods).all():
        return []
    used = [[period for period in row if period == period] for row in periods.tolist()]
    return used[0] if all(row == used[0] for row in used) else tuple(used)

"""`clean`: the default outlier remover."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from unspike._clean.model import Estimate, Options, local_model, with_season
from unspike._clean.support import allowed_range, events
from unspike._core.arrays import Flags, Floats, batch, long_runs, representable
from unspike._core.checks import choice, integer, number
from unspike._core.errors import ArgumentError
from unspike._core.results import Cleaned, studentise
from unspike._core.seasons import FEWEST_CYCLES

_USUAL_BURST, _LONGEST_BURST = 12, 1000
# Faults in a working instrument seldom reach this share, and a misfit soon does.
_SUSPECT_SHARE, _SUSPECT_COUNT = 0.1, 20
_RUN_WEIGHT = 3  # a sample in a run of three or more counts as this many, being more often signal


def clean(
    y: ArrayLike,
    *,
    side: str = "both",
    period: str | float | Sequence[float] | None = "auto",
    max_burst: int = _USUAL_BURST,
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
    axis
        For 2-D input, the axis along which each series runs.
    threads
        Default: ``UNSPIKE_THREADS``, or else every processor. It never changes the result.

    Notes
    -----
    The biweight filter in blocks of 31 gives a high-breakdown start for an autoregression whose
    coefficients, level and noise drift. A search then weighs, for every sample, an outlier against
    a burst that shares one offset, a step in the level, and a real event, which carries on where an
    outlier leaves at once. Time and memory are linear in the length.

    Rescaling or shifting `y` does not change which samples are repaired. Gaps longer than 32
    samples, if `max_gap` allows them, are bridged by straight lines, plus any season, and have no
    `sigma`.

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
        "side": choice("side", side, ("both", "high", "low")),
        "max_burst": integer("max_burst", max_burst, 1, _LONGEST_BURST),
    }
    periods, rows = _periods(period, series.length), series.rows
    # A search that knew of no longer bursts would replace parts of them.
    options = Options(threshold, resolution, max(max_burst, _USUAL_BURST), threads)
    found, values, used = local_model(rows, options), rows.copy(), []
    for row, own in enumerate(rows):
        cycles, season = (
            ([], None) if period is None else with_season(own, found, row, periods, options)
        )
        used.append(cycles)
        _repair(values[row], found, row, season, settings)
    settings["period"] = used[0] if all(cycles == used[0] for cycles in used) else tuple(used)
    score = studentise(rows, found.expected, found.sigma)
    notes, restore = _notes(found.outlier & np.isfinite(rows)), series.restore
    return Cleaned(
        restore(values),
        restore(found.outlier),
        restore(score),
        restore(found.expected),
        restore(found.sigma),
        settings,
        notes,
    )


def _periods(period: Any, length: int) -> list[float] | None:
    if period is None or isinstance(period, str):
        if period not in (None, "auto"):
            raise ArgumentError("period", f"must be 'auto', None or a number, not {period!r}")
        return None
    periods = [number("period", p, 2) for p in np.ravel(period).tolist()]
    if not periods or max(periods) * FEWEST_CYCLES > length:
        raise ArgumentError("period", f"must fit {FEWEST_CYCLES} times into the {length:,} samples")
    return periods


def _repair(
    y: Floats, found: Estimate, row: int, season: Floats | None, settings: dict[str, Any]
) -> None:
    """Changes y, and makes this row of `found.outlier` say where."""
    expected, changed, finite = found.expected[row], found.outlier[row], np.isfinite(y)
    if changed.any() and settings["threshold"] is None:
        changed &= ~events(y)
    accepted = finite & ~changed
    if changed.any():
        changed &= ~long_runs(changed, settings["max_burst"])
        if settings["side"] != "both":
            changed &= (y > expected) == (settings["side"] == "high")
    if not finite.all():
        repair = ~finite & ~long_runs(np.isnan(y), settings["max_gap"])
        if repair.any() and not finite.any():
            raise ArgumentError("y", "has no finite sample from which to repair the others")
        expected[~finite & ~repair] = found.sigma[row, ~finite & ~repair] = np.nan
        if (bridged := np.flatnonzero(repair & np.isnan(expected))).size:
            pattern = np.zeros(len(y)) if season is None else season
            ends = (np.where(changed, expected, y) - pattern)[finite]
            expected[bridged] = np.interp(bridged, np.flatnonzero(finite), ends) + pattern[bridged]
        changed |= repair
    if changed.any():
        y[changed] = expected[changed] = representable(
            expected[changed].clip(*allowed_range(y[accepted]))
        )


def _notes(replaced: Flags) -> tuple[str, ...]:
    counts = replaced.sum(axis=1)
    in_runs = long_runs(np.pad(replaced, [(0, 0), (0, 1)]).ravel(), 2).reshape(len(replaced), -1)
    weighted = counts + (_RUN_WEIGHT - 1) * in_runs.sum(axis=1)
    counts *= (weighted >= _SUSPECT_SHARE * replaced.shape[1]) & (counts >= _SUSPECT_COUNT)
    if not counts.any():
        return ()
    which = "the series" if len(counts) == 1 else f"series {counts.argmax()}"
    return (
        f"{counts.max() / replaced.shape[1]:.0%} of {which} was replaced. Unless that many samples "
        "are faulty, the model does not fit: plot the result, and give the season (period=, "
        "--period), clean one side (side=, --side), or keep runs (max_burst=, --max-burst).",
    )

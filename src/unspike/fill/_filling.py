"""What the fills share: long gaps, angles, and a note on values that leave the data's range."""

from dataclasses import replace

import numpy as np

from unspike._core.angles import unwrapped, wrap_notes, wrapped
from unspike._core.arrays import Batch, Flags, Floats, long_runs_in_rows
from unspike._core.checks import integer, positive
from unspike._core.results import Filled
from unspike._core.rowwise import Method, fit_rows

_RECURRENCES = 3  # of its least or greatest value, that show a series to be bounded there
_MARGIN = 0.1  # of its range, by which a series with no bound may plausibly have passed it
_ROUNDING = 1e-9  # of its range


def filled(series: Batch, max_gap: int | None, circular: float | None, method: Method) -> Filled:
    if max_gap is not None:
        integer("max_gap", max_gap, 0)
    rows = series.rows
    if circular is not None:
        series = replace(series, rows=unwrapped(rows, positive("circular", circular)))
    estimate, sigma, settings, notes = fit_rows(series, method)
    missing = np.isnan(rows)
    changed = missing & ~long_runs_in_rows(missing, max_gap)
    if circular is not None:
        estimate = wrapped(estimate, rows, circular)
    elif changed.any():
        notes += (*wrap_notes(rows), *_range_notes(rows, estimate, changed))
    errors = None if sigma is None else series.restore(np.where(missing & ~changed, np.nan, sigma))
    values = series.restore(np.where(changed, estimate, rows))
    settings |= {"max_gap": max_gap, "circular": circular}
    return Filled(values, series.restore(changed), errors, settings, notes)


def _range_notes(rows: Floats, estimate: Floats, changed: Flags) -> list[str]:
    """An extreme that recurs is a bound, and so is zero if no known sample crosses it."""
    notes = []
    for sign, way in ((1, "below"), (-1, "above")):
        known = sign * rows
        fills = sign * estimate
        least = np.nanmin(known, axis=1, keepdims=True)
        half_range = np.nanmax(known, axis=1, keepdims=True) / 2 - least / 2
        recurs = np.sum(known == least, axis=1, keepdims=True) >= _RECURRENCES
        with np.errstate(over="ignore"):
            bound = np.where(recurs, least, least - 2 * _MARGIN * half_range)
            bound = np.where(least >= 0, bound.clip(0), bound)
            beyond = changed & (fills < bound - _ROUNDING * (half_range + abs(least)))
        if beyond.any():
            notes.append(
                f"{beyond.sum():,} filled value(s) lie {way} the range of the known ones, as far "
                f"as {sign * fills[beyond].min():.4g}. If that cannot be, clip them, or fill "
                "linearly."
            )
    return notes

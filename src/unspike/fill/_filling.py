"""What the fills share: long gaps, angles, and a note on values that leave the data's range."""

import numpy as np

from unspike._core.angles import unwrapped, wrap_notes, wrapped
from unspike._core.arrays import Batch, Flags, Floats, long_runs_in_rows
from unspike._core.checks import integer, positive
from unspike._core.deferred import deferred
from unspike._core.numerics import extremes, interpolated
from unspike._core.results import Filled
from unspike._core.rowwise import Fit, Method, fit_rows, notes_of, now, settings_of
from unspike._kernels.toolbox.interpolation import Curve

_RECURRENCES = 3  # of its least or greatest value, that show a series to be bounded there
_MARGIN = 0.1  # of its range, by which a series with no bound may plausibly have passed it
_ROUNDING = 1e-9  # of its range
_WITHIN_RANGE = (Curve.CONSTANT, Curve.LINEAR)


def filled(
    series: Batch, max_gap: int | None, circular: float | None, method: Method | Curve
) -> Filled:
    if max_gap is not None:
        integer("max_gap", max_gap, 0)
    rows = series.rows
    if circular is not None:
        series = series.with_rows(unwrapped(rows, positive("circular", circular)))
    if is_curve := isinstance(method, Curve):
        fit = fit_rows(series, lambda rows, _: Fit(interpolated(rows, method)), scale_free=True)
    else:
        fit = fit_rows(series, method)
    missing = np.isnan(rows)
    changed = missing if max_gap is None else missing & ~long_runs_in_rows(missing, max_gap)
    values = fit.estimate if circular is None else wrapped(fit.estimate, rows, circular)
    if not (is_curve and series.is_moderate and max_gap is None and circular is None):
        values = np.where(changed, values, rows)
    notes = notes_of(series, fit) if fit.notes else ()
    if circular is None and not series.is_finite and (max_gap is None or changed.any()):
        notes += (*wrap_notes(rows),)
        if method not in _WITHIN_RANGE:
            notes += (*_range_notes(rows, values, changed),)
    sigma = None
    if fit.companion is not None:
        sigma = series.restore(np.where(missing & ~changed, np.nan, now(fit.companion)))
    settings = settings_of(fit) | {"max_gap": max_gap, "circular": circular}
    arrays = {"values": series.restore(values), "changed": series.restore(changed), "sigma": sigma}
    return deferred(Filled, arrays | {"settings": settings, "notes": notes})


def _range_notes(rows: Floats, estimate: Floats, changed: Flags) -> list[str]:
    """An extreme that recurs is a bound, and so is zero if no known sample crosses it."""
    if not (is_wider := (extremes(estimate) != extremes(rows)).any(axis=0)).any():
        return []
    rows, estimate, changed = rows[is_wider], estimate[is_wider], changed[is_wider]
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

"""`clean` on one chunk, from the twins of its stages."""

import numpy as np

from unspike._core.arrays import Flags, Floats, long_runs
from unspike.reference.series.judge import Judge
from unspike.reference.series.local_ar import LocalModel
from unspike.reference.series.repair import learn_support, repair
from unspike.reference.series.screen import (
    break_levels,
    inside,
    set_points,
    steep_excursions,
    typical_step,
)
from unspike.reference.series.start import find_resolution, find_shifts, fit_blocks, normalise


def clean_chunk(y: Floats, breaks: Flags | None = None) -> tuple[Floats, Floats, Flags]:
    """Each sample's estimate and its error, and which finite ones are replaced."""
    idle = np.cumsum(y != 0) == 0
    idle &= idle.sum() >= 2
    kept = np.flatnonzero(~long_runs(~np.isfinite(y), 32) & ~idle)
    known = np.isfinite(y[kept])
    seen = np.maximum(np.cumsum(known) - 1, 0)  # for each modelled sample, the last known one
    broken = np.diff(kept[known], prepend=kept[0]) > 33
    broken |= False if breaks is None else breaks[kept[known]]

    z, centre, unit = normalise(y[kept][known])
    resolution = find_resolution(z)
    offset = break_levels(z, broken)
    offset += set_points(z - offset, resolution)
    z = z - offset
    step = typical_step(z)
    excursions = steep_excursions(z)
    gross = inside(excursions, len(z))
    z = np.interp(np.arange(len(z)), np.flatnonzero(~gross), z[~gross])
    shifted, shifts = find_shifts(z, resolution, step)
    z = z - shifts
    offset = offset + shifts
    fitted, spread, cutoff, disturbed = fit_blocks(z, resolution)

    floor = max(0.6 * resolution, 1e-3)
    missing = ~known | gross[seen]
    z = z[seen]
    fitted = fitted[seen]
    spread = np.maximum(spread[seen], floor)
    unknown = missing | (abs(z - fitted) > cutoff[seen] * spread)
    restart = (shifted | broken)[seen] & known
    start = np.where(unknown, fitted, z)
    model = LocalModel(z, start, unknown, missing, restart, spread**2, floor**2)
    model.follow_level(fitted + offset[seen])
    if not (quiet := disturbed < 0.25):
        model.refine()
    Judge(model, 12, np.abs([excursion.height for excursion in excursions])).settle(quiet)

    in_burst = (model.burst != 0) & ~model.unknown
    estimate = np.where(in_burst, model.filled, model.expected) + model.offset + offset[seen]
    expected, sigma = np.where([idle, idle], 0, np.nan)
    judged, screened = np.zeros((2, len(y)), bool)
    expected[kept] = centre + unit * estimate
    sigma[kept] = unit * np.sqrt(model.variance)
    judged[kept] = in_burst | (model.unknown & ~missing)
    screened[kept] = gross[seen] & known
    support = learn_support(y, expected, sigma, judged | screened, unit * step)
    replaced, expected = repair(y, expected, sigma, judged, screened, support, breaks)
    return expected, sigma, replaced

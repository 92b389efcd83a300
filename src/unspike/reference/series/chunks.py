"""`clean` on one chunk, from the reference implementations of its stages."""

import itertools

import numpy as np

from unspike._core.arrays import Flags, Floats, long_runs
from unspike.reference.series.description import find_resolution
from unspike.reference.series.judge import Judge
from unspike.reference.series.local_ar import LocalModel
from unspike.reference.series.screen import (
    break_levels,
    inside,
    set_points,
    steep_excursions,
    typical_step,
)
from unspike.reference.series.start import find_shifts, fit_blocks, normalise


def clean_chunk(y: Floats, breaks: Flags | None = None) -> tuple[Floats, Floats, Flags, Flags]:
    """Each sample's estimate and its error; which the search flags, and which the screen does."""
    idle = np.cumsum(y != 0) == 0
    idle &= idle.sum() >= 2
    kept = np.flatnonzero(~long_runs(~np.isfinite(y), 32) & ~idle)
    known = np.isfinite(y[kept])
    seen = np.maximum(np.cumsum(known) - 1, 0)  # for each modelled sample, the last known one
    broken = np.diff(kept[known], prepend=kept[0]) > 33
    broken |= False if breaks is None else breaks[kept[known]]

    z, centre, unit = normalise(y[kept][known])
    resolution = np.rint(2**22 * find_resolution(y) / unit) / 2**22
    offset = break_levels(z, broken)
    offset += set_points(z - offset, resolution)
    z = z - offset
    step = typical_step(z)
    excursions, z = steep_excursions(z)
    gross = inside(excursions, len(z))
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
    sizes = np.abs([excursion.height for excursion in excursions])
    Judge(model, 12, sizes, sum(excursion.is_offset for excursion in excursions)).settle(quiet)

    in_burst = (model.burst != 0) & ~model.unknown
    levels = model.offset + offset[seen]
    estimate = np.where(in_burst, model.filled, model.expected) + levels
    for a, b in itertools.pairwise(np.flatnonzero(known)):
        if levels[a] != levels[b]:
            first, last = (model.filled + levels)[[a, b]].tolist()
            estimate[a + 1 : b] = np.linspace(first, last, int(b - a) + 1)[1:-1]
    expected, sigma = np.where([idle, idle], 0, np.nan)
    judged, screened = np.zeros((2, len(y)), bool)
    expected[kept] = centre + unit * estimate
    sigma[kept] = unit * np.sqrt(model.variance)
    judged[kept] = in_burst | (model.unknown & ~missing)
    screened[kept] = gross[seen] & known
    return expected, sigma, judged, screened

"""The notes that tell when `clean` may have changed too much, or left something that is wrong."""

import numpy as np

from unspike._core.arrays import Flags, Floats, long_runs_in_rows
from unspike._kernels.series.ragged import ragged_stretches

# Faults in a working instrument seldom reach this share, and a misfit soon does.
_SUSPECT_SHARE = 0.1
_SUSPECT_COUNT = 20
_RUN_WEIGHT = 3  # a sample in a run of three or more counts as this many, being more often signal
_LISTED = 5  # segments that a note names


def misfit_notes(replaced: Flags) -> list[str]:
    least = max(_SUSPECT_SHARE * replaced.shape[1] / _RUN_WEIGHT, _SUSPECT_COUNT)
    if np.count_nonzero(replaced) < least or (counts := replaced.sum(axis=1)).max() < least:
        return []
    weighted = counts + (_RUN_WEIGHT - 1) * long_runs_in_rows(replaced, 2).sum(axis=1)
    counts *= (weighted >= _SUSPECT_SHARE * replaced.shape[1]) & (counts >= _SUSPECT_COUNT)
    if not counts.any():
        return []
    which = "the series" if len(counts) == 1 else f"series {counts.argmax()}"
    return [
        f"{counts.max() / replaced.shape[1]:.0%} of {which} was replaced. Unless that many samples "
        "are faulty, the model does not fit. Plot the result, and give the season (period=, "
        "--period), clean one side (side=, --side), or keep runs (max_burst=, --max-burst)."
    ]


def ragged_notes(values: Floats, longest: int) -> list[str]:
    """Of the cleaned rows. A segment of up to `longest` samples has been judged already."""
    if not (stretches := ragged_stretches(values, longest)):
        return []
    places = ", ".join(
        f"{start} to {stop - 1}" + (f" of series {row}" if len(values) > 1 else "")
        for row, start, stop in stretches[:_LISTED]
    )
    more = f", and {len(stretches) - _LISTED:,} more" if len(stretches) > _LISTED else ""
    return [
        f"Samples {places}{more} are far more ragged than those around them, and were kept because "
        "they may be real. If they are a fault, set them to NaN, give limits (lower=, upper=, "
        "--lower, --upper), or allow longer bursts (max_burst=, --max-burst)."
    ]

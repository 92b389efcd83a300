"""The counts and sums behind DFA and the entropies."""

import numpy as np
from numpy.typing import NDArray

from unspike._core.arrays import Floats, Indices


def mean_squares(
    values: Floats, starts: Indices, stops: Indices, smallest: int, largest: int
) -> Floats:
    """For each row and box size, the mean squared distance of the running sum from its line."""
    out = np.empty((len(values), largest - smallest + 1))
    for size in range(smallest, largest + 1):
        firsts = [
            at for a, b in zip(starts, stops, strict=True) for at in range(a, b - size + 1, size)
        ]
        design = np.vander(np.arange(size), 2)
        for row, x in enumerate(values):
            profiles = np.array([np.cumsum(x[at : at + size]) for at in firsts]).T
            lines = design @ np.linalg.lstsq(design, profiles, rcond=None)[0]
            out[row, size - smallest] = np.mean((profiles - lines) ** 2)
    return out


def count_matches(templates: Floats, tolerance: float) -> NDArray[np.intp]:
    """For each row, the rows within the tolerance of it in every value, itself included."""
    return np.array([np.sum((abs(templates - row) <= tolerance).all(axis=1)) for row in templates])

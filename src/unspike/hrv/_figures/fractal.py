"""Detrended fluctuation analysis."""

import numpy as np

from unspike._core.arrays import Floats
from unspike._kernels.fluctuation import mean_squares
from unspike.hrv._figures.settings import Settings
from unspike.hrv._figures.versions import Figures, Versions

_FEWEST_BOXES = 4


def exponents(beats: Versions, settings: Settings) -> Figures:
    return {
        "dfa_alpha1": _exponent(beats, *settings.dfa_short),
        "dfa_alpha2": _exponent(beats, *settings.dfa_long),
    }


def _exponent(beats: Versions, smallest: int, largest: int) -> Floats | str:
    """With linear detrending, in boxes that never overlap or span a long loss."""
    starts, stops = beats.runs
    if ((stops - starts) // largest).sum() < _FEWEST_BOXES:
        return f"needs {_FEWEST_BOXES} runs of {largest} intervals"
    values = np.ascontiguousarray(beats.values)
    varies = (values != values[0]).any(axis=0).view("u1")
    squares = mean_squares(values, varies, starts, stops, smallest, largest)
    if squares.min() < 1e-18:
        return "the intervals do not vary"
    sizes = np.log(np.arange(smallest, largest + 1))
    sizes -= sizes.mean()
    return np.sum(sizes * np.log(squares), axis=1) / np.sum(sizes**2) / 2

"""Heart rate turbulence, with the filters of the ISHNE consensus (Bauer et al., 2008)."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from unspike.hrv._figures.settings import Settings
from unspike.hrv._figures.versions import Figures, Versions, absent

_BEFORE, _AFTER, _SLOPE = 5, 15, 5  # intervals
_FEWEST = 5  # premature beats
# The least prematurity and pause, and the most that a sinus interval may stray, as shares of the
# mean interval before.
_MARGIN = 0.2
_LARGEST_STEP = 200  # ms


def figures(beats: Versions, settings: Settings) -> Figures:
    sinus = np.r_[:_BEFORE, _BEFORE + 2 : _BEFORE + 2 + _AFTER]
    at = beats.starts_of(_BEFORE + 2 + _AFTER)
    at = at[~np.isnan(beats.recorded[at + _BEFORE])]
    at = at[beats.normal[at[:, None] + sinus].all(axis=1)]
    around = beats.intervals[0, at[:, None] + sinus]
    before, after = around[:, :_BEFORE], around[:, _BEFORE:]
    reference = before.mean(axis=1)
    fit = (
        (beats.recorded[at + _BEFORE] <= (1 - _MARGIN) * reference)
        & (beats.recorded[at + _BEFORE + 1] >= (1 + _MARGIN) * reference)
        & (abs(around / reference[:, None] - 1) <= _MARGIN).all(axis=1)
        & (abs(np.c_[np.diff(before), np.diff(after)]) <= _LARGEST_STEP).all(axis=1)
    )
    if fit.sum() < _FEWEST:
        reason = f"needs {_FEWEST} lone premature beats with a full pause"
        return absent(reason, "turbulence_onset", "turbulence_slope")
    onsets = after[fit, :2].sum(axis=1) / before[fit, -2:].sum(axis=1) - 1
    ramp = np.arange(_SLOPE) - (_SLOPE - 1) / 2
    slopes = np.sum(sliding_window_view(after[fit].mean(axis=0), _SLOPE) * ramp, axis=1)
    return {
        "turbulence_onset": np.array([100 * onsets.mean()]),
        "turbulence_slope": np.array([slopes.max() / np.sum(ramp**2)]),
    }

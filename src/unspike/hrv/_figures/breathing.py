"""The breathing rate, from the peak that sinus arrhythmia leaves in the spectrum."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from unspike.hrv._figures.settings import Settings
from unspike.hrv._figures.versions import Figures, Versions, absent

# Breathing wanders, so the spectrum is averaged over this share of the HF band's width.
_WIDTH = 0.16
# How many times the lowest point between it and the LF band the peak must be. In five minutes of
# noise with no breathing in it, about one spectrum in ten has such a peak.
_PROMINENCE = 2.5


def rate(beats: Versions, settings: Settings) -> Figures:
    """In breaths a minute. Slower breathing than the HF band cannot be told from the LF waves."""
    if "welch" not in beats.spectra:
        return absent("needs the HF band", "breathing_rate")
    (frequencies, power), (low, high) = beats.spectra["welch"], settings.bands["hf"]
    half = max(round(_WIDTH * (high - low) / frequencies[1] / 2), 1)
    windows = sliding_window_view(
        np.pad(power, [(0, 0), (half, half)], "edge"), 2 * half + 1, axis=1
    )
    first, stop = np.searchsorted(frequencies, [low, high])
    first = max(first - 2 * half, 1)  # a peak at the band's edge has its foot below it
    smooth = windows.mean(axis=2)[:, first:stop]
    clear = (smooth > _PROMINENCE * np.minimum.accumulate(smooth, axis=1)) & (
        frequencies[first:stop] >= low
    )
    if not clear.size or clear.any(axis=1).mean() <= 0.5:
        return absent("the HF band has no clear peak", "breathing_rate")
    rows = np.flatnonzero(clear.any(axis=1))
    top = first + (smooth * clear)[rows].argmax(axis=1)
    near = (top[:, None] + np.arange(-half, half + 1)) * frequencies[1]
    return {"breathing_rate": 60 * np.average(near, axis=1, weights=windows[rows, top])}

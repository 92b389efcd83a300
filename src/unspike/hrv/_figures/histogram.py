"""Figures of the intervals' histogram."""

import numpy as np

from unspike._core.arrays import Floats, Indices
from unspike._kernels.figures.moments import BIN_SLACK
from unspike.hrv._figures.detrending import detrended
from unspike.hrv._figures.settings import Settings
from unspike.hrv._figures.versions import Figures, Versions, absent

FEWEST = 100
TOO_FEW = f"needs {FEWEST} normal intervals"
_BAEVSKY_BIN = 50  # ms
_KUBIOS_SMOOTHNESS = 500
_MOST_BINS = 2000  # the fit of a triangle takes their square


def _bins(values: Floats, width: float) -> Indices:
    return np.floor(values / width + BIN_SLACK).astype(np.int64)


def _tallest(values: Floats, width: float) -> tuple[int, int]:
    """The fullest bin, and its count."""
    bins, counts = np.unique(_bins(values, width), return_counts=True)
    return bins[counts.argmax()], counts.max()


def tinn(beats: Versions, settings: Settings) -> Figures:
    """The base of the triangle that fits the histogram best, with its apex on the fullest bin."""
    if len(beats) < FEWEST:
        return absent(TOO_FEW, "tinn")
    if np.ptp(beats.values) > _MOST_BINS * settings.bin_width:
        return absent(f"the intervals span over {_MOST_BINS:,} bins", "tinn")
    bases = []
    for row in beats.values:
        bins = _bins(row, settings.bin_width)
        counts = np.bincount(bins - bins.min())
        apex = counts.argmax()
        bases.append(_foot(counts[apex:]) + _foot(counts[apex::-1]))
    return {"tinn": settings.bin_width * np.array(bases)}


def _foot(counts: Indices) -> int:
    """How many bins from the first the best straight flank reaches zero."""
    distance = np.arange(len(counts))
    flanks = counts[0] * (1 - distance / (distance[:, None] + 1)).clip(0)
    return int(np.argmin(((flanks - counts) ** 2).sum(axis=1))) + 1


def stress_index(beats: Versions, settings: Settings) -> Figures:
    """Baevsky's: the mode's share in percent, over twice the mode times the range, in seconds."""
    if len(beats) < FEWEST:
        return absent(TOO_FEW, "stress_index")
    if not np.ptp(beats.intervals, axis=1).all():
        return absent("the intervals do not vary", "stress_index")
    if settings.kubios and not settings.detrend:
        beats = detrended(beats, _KUBIOS_SMOOTHNESS, settings)
    fullest, count = np.transpose([_tallest(row, _BAEVSKY_BIN) for row in beats.values])
    mode = np.median(beats.values, axis=1) if settings.kubios else (fullest + 0.5) * _BAEVSKY_BIN
    index = 100 * count / len(beats) / (2 * mode * np.ptp(beats.values, axis=1) / 1e6)
    return {"stress_index": np.sqrt(index) if settings.kubios else index}

"""Statistics of the intervals and of their successive differences."""

import numpy as np

from unspike._core.arrays import Floats
from unspike.hrv._figures.settings import Settings
from unspike.hrv._figures.versions import Figures, Versions, absent

SLACK = 0.97  # a five-minute window's beats span a little less than five minutes
DETRENDED = "detrending removes the slow changes that this measures"


def levels(beats: Versions, settings: Settings) -> Figures:
    if len(beats) < 2:
        return absent("needs 2 normal intervals", "mean_nn", "mean_hr", "sdnn")
    mean = beats.intervals.mean(axis=1)
    return {
        "mean_nn": mean,
        "mean_hr": 60_000 / mean,
        "sdnn": beats.values.std(1, ddof=settings.ddof),
    }


def differences(beats: Versions, settings: Settings) -> Figures:
    earlier, later = beats.pairs()
    if earlier.shape[1] < 2:
        reason = "needs 2 pairs of adjacent normal intervals"
        return absent(reason, "rmssd", "sdsd", "pnn50", "sd1", "sd2")
    steps = later - earlier
    # Exactly 50 ms is common in quantised data, and must not count through rounding.
    large = np.sum(abs(steps) > settings.pnn_threshold + 1e-6, axis=1)
    count = steps.shape[1] if settings.pnn_denominator == "differences" else len(beats)
    sdsd = steps.std(axis=1, ddof=settings.ddof)
    return {
        "rmssd": np.sqrt(np.mean(steps**2, axis=1)),
        "sdsd": sdsd,
        "pnn50": 100 * large / count,
        "sd1": sdsd / np.sqrt(2),
        "sd2": (later + earlier).std(axis=1, ddof=settings.ddof) / np.sqrt(2),
    }


def segments(beats: Versions, settings: Settings) -> Figures:
    length = settings.sdann_segment
    none = absent(f"needs 2 usable segments of {length:g} s", "sdann", "sdnn_index")
    if not len(beats) or beats.stop - beats.start < (1 + SLACK) * length:
        return none
    numbers = np.ceil((beats.times - beats.start) / length)
    firsts = np.flatnonzero(np.diff(numbers, prepend=-1))
    counts = np.diff(firsts, append=len(beats))

    def sums(values: Floats) -> Floats:
        return np.add.reduceat(values, firsts, axis=-1)

    whole = (numbers[firsts] - 1 + SLACK) * length <= beats.stop - beats.start
    covered = sums(beats.intervals[0] * beats.normal) / 1000
    usable = whole & (covered >= settings.min_coverage * length) & (counts > 1)
    if usable.sum() < 2:
        return none
    means = sums(beats.values) / counts
    squares = sums((beats.values - np.repeat(means, counts, axis=1)) ** 2)[:, usable]
    return {
        "sdann": DETRENDED if settings.detrend else means[:, usable].std(1, ddof=settings.ddof),
        "sdnn_index": np.sqrt(squares / (counts[usable] - settings.ddof)).mean(axis=1),
    }


def extremes(beats: Versions, settings: Settings) -> Figures:
    """Of the heart rate, averaged over a few beats in a row."""
    length = settings.hr_beats
    if not len(starts := beats.starts_of(length)):
        return absent(f"needs {length} normal intervals in a row", "min_hr", "max_hr")
    totals = np.cumsum(np.pad(60_000 / beats.intervals, [(0, 0), (1, 0)]), axis=1)
    rates = (totals[:, starts + length] - totals[:, starts]) / length
    return {"min_hr": rates.min(axis=1), "max_hr": rates.max(axis=1)}

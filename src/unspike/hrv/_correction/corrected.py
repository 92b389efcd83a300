"""A `Correction` as the recording that the figures and the corrected list are made from."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from unspike._core.arrays import Flags, Floats, Indices, runs
from unspike._kernels.beats.search import Verdict
from unspike.hrv._correction.result import Correction
from unspike.hrv._labels import ATRIAL
from unspike.hrv._recording import Recording, as_codes

# Probabilities of being normal: a flag is in doubt above the first, and a pass below the second.
# That is near 1, because one fault that passes can double an RMSSD.
DOUBT_FROM = 0.65
DOUBT_TO = 0.95


def as_corrected(result: Correction) -> tuple[Recording, NDArray[np.uint8]]:
    """The corrected series, and each output interval's verdict as its place in KINDS."""
    original = result.original
    codes = np.zeros(len(result.intervals), np.uint8)
    flagged = np.flatnonzero(~np.asarray(result.normal))
    own = as_codes(np.asarray(result.kinds)[result.source[flagged]])
    codes[flagged] = np.where(own == Verdict.NORMAL, Verdict.EXCLUDED, own)
    beats = replace(
        original,
        intervals=result.intervals,
        times=result.times,
        gaps=result.gaps,
        labels=None,
        quality=None,
        sensor=result.settings.get("sensor", original.sensor),
        kinds=None,
        recorded=_premature(result, codes) if original.recorded is None else original.recorded,
        doubtful=_doubtful(result, codes) if original.doubtful is None else original.doubtful,
    )
    return beats, codes


def _inputs_of(result: Correction, moved: Flags) -> tuple[Indices, Indices]:
    """For the outputs of repairs that only moved beats: the places in the original recording of
    each, and of the first in its run. A run ends on a trusted beat, which has kept its time."""
    starts, stops = runs(moved)
    ends = np.searchsorted(result.original.times, result.times[stops - 1] - 1e-7) + 1
    own = np.flatnonzero(moved) + np.repeat(ends - stops, stops - starts)
    return own, np.repeat(ends - stops + starts, stops - starts)


def _premature(result: Correction, codes: NDArray[np.uint8]) -> Floats:
    """The lengths that premature intervals had, and NaN for the rest."""
    original = result.original
    recorded = np.full(len(codes), np.nan)
    if (is_premature := codes == Verdict.PREMATURE).any():
        own, first = _inputs_of(result, is_premature)
        lengths = original.intervals.take(own, mode="clip")
        if original.labels is not None:  # turbulence, which uses these, follows ventricular beats
            lengths[np.isin(original.labels.take(first, mode="clip"), ATRIAL)] = np.nan
        recorded[is_premature] = lengths
    return recorded


def _doubtful(result: Correction, codes: NDArray[np.uint8]) -> Floats:
    """The lengths that doubtful intervals had, and NaN for the rest."""
    lengths = np.full(len(codes), np.nan)
    if result.probability is None:  # version 0.1 gave none
        return lengths
    probability = np.asarray(result.probability)[result.source]
    in_doubt = ((probability > DOUBT_FROM) | (codes == Verdict.NORMAL)) & (probability < DOUBT_TO)
    if not in_doubt.any():
        return lengths
    # A repair that changed the count of the beats cannot be undone an interval at a time.
    in_doubt &= (codes != Verdict.MISSED) & (codes != Verdict.EXTRA) & (codes != Verdict.EXCLUDED)
    recorded = result.intervals.copy()
    moved = (codes == Verdict.PREMATURE) | (codes == Verdict.MISPLACED)
    recorded[moved] = result.original.intervals.take(_inputs_of(result, moved)[0], mode="clip")
    lengths[in_doubt] = recorded[in_doubt]
    return lengths

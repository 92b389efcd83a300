"""A `Correction` as the recording that the metrics and the corrected list are made from."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from unspike._kernels.beats.repairs import recorded_lengths
from unspike._kernels.beats.search import Kind
from unspike.hrv._correction.jitter import pooled_timing_error
from unspike.hrv._correction.result import Correction
from unspike.hrv._labels import ATRIAL
from unspike.hrv._recording import Recording, kind_codes


def as_corrected(result: Correction) -> tuple[Recording, NDArray[np.uint8]]:
    """The corrected series, and each output interval's class as its place in KINDS."""
    original = result.original
    source = np.ascontiguousarray(result.source, np.intp)
    codes = np.zeros(len(source), np.uint8)
    if len(flagged := (~np.asarray(result.normal)).nonzero()[0]):
        own = result._codes()[source[flagged]]
        codes[flagged] = np.where(own, own, Kind.EXCLUDED)
    intervals, times, *given = (
        np.ascontiguousarray(own, float)
        for own in (result.intervals, result.times, original.intervals, original.times)
    )
    # Version 0.1 gave no probabilities.
    probability = np.ones(len(result.flagged)) if result.probability is None else result.probability
    is_atrial = None if original.labels is None else np.isin(original.labels, ATRIAL).view("u1")
    premature, uncertain = recorded_lengths(
        *given, intervals, times, codes, source, np.ascontiguousarray(probability, float), is_atrial
    )
    beats = Recording(
        intervals,
        times,
        result.gaps,
        original.format,
        start=original.start,
        sensor=result.settings.get("sensor", original.sensor),
        recorded=premature if original.recorded is None else original.recorded,
        doubtful=uncertain if original.doubtful is None else original.doubtful,
        timing_error=None if original.timing_error is None else original.timing_error[source],
    )
    return beats if original.kinds is not None else _pooled(beats, codes), codes


def as_recorded(recording: Recording) -> tuple[Recording, NDArray[np.uint8]]:
    """The same for a recording that is measured as it stands."""
    codes = kind_codes(recording)
    return recording if recording.kinds is not None else _pooled(recording, codes), codes


def _pooled(beats: Recording, codes: NDArray[np.uint8]) -> Recording:
    if beats.timing_error is None:
        return beats
    return replace(beats, timing_error=pooled_timing_error(beats, codes))

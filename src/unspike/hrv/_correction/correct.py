"""`correct`: classifies every interval, and repairs artifacts without changing the total time."""

import os
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from unspike._compat.arguments import beat_method
from unspike._core.arrays import Flags, Floats, Shaped, batch, median, runs
from unspike._core.checks import choice, integer, unused
from unspike._core.choices import BeatMethod, Sensor, Unit
from unspike._core.errors import ArgumentError
from unspike._kernels.beats.search import Kind
from unspike.hrv._correction.constraints import Overrides, constraints_of
from unspike.hrv._correction.jitter import is_plain
from unspike.hrv._correction.repair import REASONS, as_listed, repaired
from unspike.hrv._correction.result import Correction, Stretch
from unspike.hrv._labels import as_texts
from unspike.hrv._recording import (
    HUMAN_LIMITS,
    SENSORS,
    Recording,
    after_gap,
    as_recording,
    checked_limits,
)

MOST_MISSED = 12
FEWEST_INTERVALS = 5


def correct(
    rr: ArrayLike | Recording | str | os.PathLike[str],
    *,
    unit: Unit | None = None,
    method: BeatMethod = "clean",
    min_interval: float = HUMAN_LIMITS[0],
    max_interval: float = HUMAN_LIMITS[1],
    max_missed: int = 5,
    sensor: Sensor | None = None,
    labels: ArrayLike | bool | None = None,
    overrides: Overrides | None = None,
    threads: int | None = None,
) -> Correction:
    """Find and repair missed, extra, misplaced and premature beats, preserving the total time.

    Parameters
    ----------
    rr : array_like of shape (n,), Recording or path-like
        RR intervals, in ms or s; at least 5 are needed. NaN is a gap of unknown length. It may also
        be a `Recording`, or the path of a file that `read` can read without other options.
    unit : {"ms", "s"}, optional
        The unit of an array. By default, the only one in which the median interval is within the
        limits.
    method : str, default "clean"
        Has no effect, and any value but the default gives a warning. It is accepted so that older
        programs still run. ``settings["method"]`` is always "beat_model".
    min_interval : float, default 250
        The shortest RR interval that is physiologically possible, in ms.
    max_interval : float, default 2500
        The longest, in ms. Set both limits for infants and animals: they also tell the model which
        heart rates are slow.
    max_missed : int, default 5
        The most missed beats in a row that may be restored, up to 12. A longer interval is a
        dropout.
    sensor : {"ecg", "optical"}, optional
        "optical" expects many more misplaced and lost beats, and makes `metrics` take out the noise
        in the beats' times. By default, what the `Recording` says, or else "ecg".
    labels : array_like or bool, optional
        What each beat is known to be: one label for each beat, or for the beat that ends each
        interval. The labels are WFDB's beat codes, or "normal", "premature", "extra", "escape",
        "paced" or "unknown". True takes those of a `Recording`. Beats that were detected in a
        signal bring their own labels and quality, unless this is False.
    overrides : dict of int or range to str, optional
        Classes that you set yourself, by the position of an input interval or a `range` of
        positions: "normal", "excluded", "missed", "extra", "misplaced" or "premature". They take
        priority over labels.
    threads : int, optional
        The number of threads, which never changes the result. Default: ``UNSPIKE_THREADS``, or else
        every processor.

    Returns
    -------
    Correction
        The corrected `intervals`, and in `kinds` the class of each input interval.

    See Also
    --------
    metrics : The next step.
    Stream : Corrects beats as they arrive.

    Notes
    -----
    A small neural network and a search classify the intervals; docs/beat-model.md describes them.
    Labels and overrides constrain the search, so they also affect the neighbouring intervals.

    A repair redistributes the time between two normal beats, so every normal beat keeps its
    time. Intervals alone cannot tell a premature beat with a full pause from one that was marked
    early; one that is 13% early or more is called premature.

    Examples
    --------
    >>> rr = 800 + 20 * np.sin(np.arange(100))
    >>> rr = np.r_[rr[:50], rr[50] + rr[51], rr[52:]]
    >>> result = unspike.hrv.correct(rr)
    >>> str(result.kinds[50]), len(rr), len(result.intervals)
    ('missed', 99, 100)
    >>> str(unspike.hrv.correct(rr, overrides={range(40, 60): "excluded"}).kinds[50])
    'excluded'
    """
    limits = checked_limits(min_interval, max_interval)
    settings: dict[str, Any] = {
        "method": beat_method(method),
        "min_interval": limits[0],
        "max_interval": limits[1],
        "max_missed": integer("max_missed", max_missed, 0, MOST_MISSED),
    }
    if isinstance(rr, str | os.PathLike):
        rr = _read(rr, unit, limits, sensor, threads)
        unit = None
    recording, given = as_recording(rr, unit, limits)
    if (count := len(recording.intervals)) < FEWEST_INTERVALS:
        raise ArgumentError("rr", f"needs at least {FEWEST_INTERVALS} intervals, and has {count}")
    refuse_other_unit(recording.intervals, limits)
    is_whole = len(given) == len(recording.intervals)
    inputs = np.arange(len(given)) if is_whole else np.flatnonzero(given > 0)
    follows_gap = after_gap(len(recording.intervals), recording.gaps)
    quality = None if labels is False else recording.quality
    labels = _labels(labels, recording)
    constraints = constraints_of(given, limits, labels, overrides, quality)
    if labels is not None and labels is not recording.labels:
        recording = replace(recording, labels=as_texts(labels)[-len(given) :][inputs])
    own_sensor = choice("sensor", recording.sensor if sensor is None else sensor, SENSORS)
    if recording.kinds is None:
        found = repaired(
            recording, follows_gap, constraints, limits, max_missed, own_sensor, threads
        )
        if quality is not None:
            np.minimum(
                found.probability, quality, out=found.probability, where=~constraints.overridden
            )
    else:
        found = as_listed(recording, constraints)
        if recording.doubtful is not None:
            doubtful = np.where(constraints.overridden, np.nan, recording.doubtful)
            recording = replace(recording, doubtful=doubtful)
    if overrides:
        constraints.check(found.classes, inputs)
    listed = constraints.listed(inputs) if overrides else []
    settings |= {"sensor": own_sensor, "labels": labels is not None, "overrides": listed}

    codes, probability, source = found.classes, found.probability, found.source
    if not is_whole:
        codes = np.where(np.isnan(given), np.uint8(Kind.DROPOUT), np.uint8(Kind.EXTRA))
        probability = np.zeros(len(given))
        codes[inputs], probability[inputs] = found.classes, found.probability
        source = inputs[source]
    flagged = codes != 0
    stretches = [
        Stretch(int(inputs[start]), int(inputs[stop - 1]) + 1, reason)
        for code, reason in enumerate(REASONS if np.count_nonzero(found.reasons) else (), 1)
        for start, stop in zip(*runs(found.reasons == code), strict=True)
    ]
    label = _labeller(rr)
    fields = {
        "intervals": found.intervals,
        "times": found.times,
        "gaps": found.source.searchsorted(recording.gaps),
        "source": source,
        "normal": ~flagged[source],
        "flagged": label(flagged),
        "unusable": tuple(sorted(stretches, key=lambda stretch: stretch.start)),
        "original": recording,
        "settings": settings,
        "probability": label(probability),
        "notes": _notes(recording, found.classes, follows_gap, sensor),
        "_inputs": None if is_whole else inputs,
    }
    return Correction._of_codes(fields, codes, label)


def _labeller(rr: Any) -> Callable[[NDArray[Any]], Shaped]:
    """It gives an array the input's index, if that has one."""
    if isinstance(rr, np.ndarray | Recording | list):
        return np.asarray
    return batch(rr, None, shortest=1, allow="any").owned().restore


def _read(
    path: str | os.PathLike[str],
    unit: Unit | None,
    limits: tuple[float, float],
    sensor: Sensor | None,
    threads: int | None,
) -> Recording:
    from unspike.hrv._readers.read import read  # the readers take long to import

    low, high = limits
    return read(
        path, unit=unit, min_interval=low, max_interval=high, sensor=sensor, threads=threads
    )


def refuse_other_unit(intervals: Floats, limits: tuple[float, float]) -> None:
    typical = float(median(intervals))
    if not limits[0] <= typical <= limits[1]:
        raise ValueError(
            f"the median interval, {typical:g} ms, is outside {limits[0]:g} to {limits[1]:g} ms: "
            "check the unit, or set min_interval and max_interval"
        )


def _notes(
    recording: Recording, classes: NDArray[np.uint8], follows_gap: Flags, sensor: str | None
) -> tuple[str, ...]:
    if recording.kinds is not None:
        return ("The list is already corrected, so its classes were kept.",)
    if (
        sensor is None
        and recording.sensor == "ecg"
        and is_plain(recording.intervals, classes, follows_gap)
    ):
        return (
            "The beats' times are noisy, which inflates RMSSD and HF. If they come from a watch, a "
            "ring or a camera, say so (sensor='optical', --sensor optical).",
        )
    return ()


def _labels(labels: ArrayLike | bool | None, recording: Recording) -> ArrayLike | None:
    if labels is True and recording.labels is None:
        raise ArgumentError(
            "labels", "needs a recording with beat labels, and this one has none", "leave it out"
        )
    if recording.kinds is not None:
        unused("to a list that is already corrected", labels=None if labels is False else labels)
    if labels is True or (labels is None and recording.quality is not None):
        return recording.labels
    return None if labels is False else labels

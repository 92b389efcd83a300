"""`detect`: the beats in an ECG or a pulse wave."""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from unspike._core.arrays import Floats, single
from unspike._core.checks import choice, positive
from unspike._core.choices import Sensor
from unspike._core.errors import ArgumentError
from unspike._kernels.signals.detector import Output
from unspike.hrv._detection.channel import Channel
from unspike.hrv._detection.design import Design
from unspike.hrv._detection.gaps import select_beats
from unspike.hrv._detection.joining import joined
from unspike.hrv._detection.pieces import PAUSED, Fault, pieces_of, search
from unspike.hrv._detection.rhythm import rhythm_notes
from unspike.hrv._recording import HUMAN_LIMITS, SENSORS, Recording, checked_limits

MOST_DAYS = 31
_WORTH_A_NOTE = 10  # s
_LARGEST_LOG_ERROR = 2  # of samples; a beat that is further off would not have been found


def detect(
    signal: ArrayLike,
    rate: float,
    *,
    sensor: Sensor = "ecg",
    min_interval: float = HUMAN_LIMITS[0],
    max_interval: float = HUMAN_LIMITS[1],
    threads: int | None = None,
) -> Recording:
    """Find the heartbeats in a raw ECG or pulse wave (PPG).

    Parameters
    ----------
    signal : array_like of shape (n,)
        One channel, unfiltered, in any unit and of either polarity, of up to 31 days. NaN is a
        missing sample. It is read five minutes at a time, so it may be a `numpy.memmap`.
    rate : float
        The sampling rate in Hz, up to 20,000. An ECG should have 100 or more, and a pulse wave 25.
    sensor : {"ecg", "optical"}, default "ecg"
        "optical" is for a pulse wave, such as PPG or arterial pressure.
    min_interval : float, default 250
        The shortest RR interval that is physiologically possible, in ms.
    max_interval : float, default 2500
        The longest, in ms. Set both limits for infants and animals, here and in `correct`: they
        also tell the detector how short the waves are.
    threads : int, optional
        The number of threads, which never changes the result. Default: ``UNSPIKE_THREADS``, or else
        every processor.

    Returns
    -------
    Recording
        For `correct`, which uses its `labels` and `quality` without being asked. Its `times` are
        in seconds from the first sample. A label is "V" for a beat of abnormal shape, and otherwise
        empty. Where the signal shows no beats there is a gap, with one of the `gap_reasons`. Each
        beat has a `timing_error`. The `notes` say if most beats are wide, or look paced.

    Raises
    ------
    ValueError
        If no heartbeat is found.

    See Also
    --------
    read : Does this for a signal in a file.

    References
    ----------
    Pan and Tompkins (1985), https://doi.org/10.1109/TBME.1985.325532.

    Woody (1967), https://doi.org/10.1007/BF02474247.

    Examples
    --------
    >>> seconds = np.arange(0, 60, 1 / 250)
    >>> ecg = np.exp(-((seconds % 0.8 - 0.4) / 0.012) ** 2)
    >>> recording = unspike.hrv.detect(ecg, 250)
    >>> len(recording.intervals), round(recording.intervals.mean())
    (74, 800)
    >>> print(recording.times[0].round(2))
    1.2
    """
    limits = checked_limits(min_interval, max_interval)
    channel = Channel.of_array("signal", positive("rate", rate), _samples(signal))
    found = beats_in(channel, choice("sensor", sensor, SENSORS), limits, threads)
    if found is None:
        hint = "; for a pulse wave, pass sensor='optical'" if sensor == "ecg" else ""
        raise ValueError(
            f"no heartbeat was found in the signal's {channel.duration:.3g} s: check its rate, and "
            f"min_interval and max_interval for an animal{hint}"
        )
    return found


def _samples(signal: ArrayLike) -> NDArray[Any]:
    """A plain or masked array of numbers is not copied."""
    is_numeric = isinstance(signal, np.ndarray) and signal.dtype.kind in "iuf"
    if is_numeric and np.ndim(signal) == 1 and np.size(signal):
        return np.asanyarray(signal)
    return single(signal, shortest=1, allow="any", name="signal")


def beats_in(
    channel: Channel, sensor: str, limits: tuple[float, float], threads: int | None
) -> Recording | None:
    """None if it has none."""
    design = Design.of(sensor, channel.rate, limits)
    days = sum(part.stop - part.start for part in channel.parts) / channel.rate / 86_400
    if days > MOST_DAYS:
        raise ArgumentError(
            "signal", f"lasts {days:.4g} days, past the limit of {MOST_DAYS}", "split it"
        )
    found = search(channel, design, pieces_of(channel, design), threads)
    times, outputs = joined(found, design)
    times = times.round(6)  # as they are written
    faults = [fault for piece in found for fault in piece.faults] + _pauses(channel)
    chances = _probabilities(outputs[:, : Output.LOG_TIMING_ERROR])
    selection = select_beats(times, chances[:, Output.IS_BEAT], faults, limits[1] / 1000)
    if not selection.kept.any():
        return None
    times = times[selection.kept]
    chances = chances[selection.kept]
    is_whole = ~selection.is_gap
    intervals = (1000 * np.diff(times)[is_whole]).round(3)
    errors = _timing_errors(outputs[selection.kept, Output.LOG_TIMING_ERROR], design)
    is_ventricular = chances[:, Output.IS_VENTRICULAR] > 0.5
    # An odd beat is never well timed against the template, and its label says enough.
    quality = chances[:, Output.IS_WELL_TIMED]
    quality[is_ventricular] = chances[is_ventricular, Output.IS_BEAT]
    return Recording(
        intervals=intervals,
        times=times[1:][is_whole],
        gaps=np.flatnonzero(selection.is_gap) - np.arange(len(selection.reasons)),
        format="signal",
        notes=_notes(times, channel) + rhythm_notes(intervals, chances[:, Output.IS_WIDE]),
        labels=np.where(is_ventricular[1:][is_whole], "V", ""),
        start=channel.start,
        sensor=sensor,
        quality=np.minimum(quality[1:], quality[:-1])[is_whole],
        gap_reasons=tuple(selection.reasons),
        timing_error=errors[1:][is_whole],
    )


def _notes(times: Floats, channel: Channel) -> tuple[str, ...]:
    """The time before the first beat, and after the last, is in no gap."""
    ends = {"first": times[0], "last": channel.duration - times[-1]}
    return tuple(
        f"No beats were found in the signal's {end} {seconds:,.0f} s."
        for end, seconds in ends.items()
        if seconds > _WORTH_A_NOTE
    )


def _probabilities(log_odds: NDArray[np.float32]) -> Floats:
    """They are rounded, because tanh differs between systems in its last bit."""
    return (0.5 + 0.5 * np.tanh(log_odds.astype(float) / 2)).round(3)


def _timing_errors(logs: NDArray[np.float32], design: Design) -> Floats:
    """In ms. They are rounded, as the probabilities are."""
    samples = np.exp(logs.astype(float).clip(max=_LARGEST_LOG_ERROR))
    return (1000 * samples / design.working_rate).round(2)


def _pauses(channel: Channel) -> list[Fault]:
    return [
        Fault(channel.end_of(part), following.seconds, PAUSED)
        for part, following in pairwise(channel.parts)
    ]

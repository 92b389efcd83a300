"""Checks that a list of numbers is what it would be taken for."""

from datetime import datetime

import numpy as np

from unspike._core.arrays import Floats, median
from unspike._core.errors import ReadError
from unspike.hrv._readers.headings import Heading, stated_rate
from unspike.io._dates import from_unix

# Successive changes of a sampled signal are alike: very much so if it is smooth, and fairly if, as
# in an ECG, a few are far larger than the rest. In pieces of 100 real beats their correlation
# reaches 0.77, and 0.54 where they are that spiky.
_SMOOTH = 0.95
_FAIRLY_SMOOTH = 0.65
_SPIKY_KURTOSIS = 12.0
_FEWEST_TO_JUDGE = 100
_MOST_TO_JUDGE = 10_000
# No dropout is so many times the usual interval, in a file's very first value.
_OFF_THE_SCALE = 100
_MOST_STEPS_BACK = 0.1  # of a clock, for each step forward; packets arrive out of order
_EMPATICA_RATES = (1, 4, 32, 64)
NO_READING = (-1, -9, -99, -999, -9999)  # as loggers write it
IF_THEY_ARE = "If these are intervals, name their unit (unit=, --unit)"


def accumulates(values: Floats) -> bool:
    """Whether these are beat times: no run of intervals keeps rising like that."""
    values = values[np.isfinite(values)]
    if len(values) < 4:
        return False
    rising = np.mean(values[1:] > values[:-1])
    if len(values) < 30:
        return bool(rising == 1 and (values[-1] / 3 > values[0] or values[0] > 1e4))
    # Some lists give each beat twice. A steady paced rhythm also never falls, but never rises.
    return bool(rising > 0.95 or (rising > 0.45 and np.mean(values[1:] < values[:-1]) < 0.01))


def rises(values: Floats) -> bool:
    """Whether these could be time stamps, which may repeat in a packet, or step back a little."""
    values = values[np.isfinite(values)]
    up = np.sum(values[1:] > values[:-1])
    down = np.sum(values[1:] < values[:-1])
    return bool(up >= 2 and down <= _MOST_STEPS_BACK * up)


def refuse_a_waveform(
    values: Floats, heading: Heading, preamble: str, line: int, vouched: bool = False
) -> None:
    """Unless a heading or the user has `vouched` for the values as intervals."""
    if not vouched and (reason := waveform_sign(values, heading, preamble)):
        raise ReadError(
            f"line {line} and after: this is a waveform, and no list of beats: {reason}. "
            + IF_THEY_ARE
        )


def waveform_sign(values: Floats, heading: Heading, preamble: str) -> str | None:
    """Why these seem to be a signal's samples, if they do."""
    values = _judged(values)
    if heading.names_waveform:
        return "the heading names a sampled signal"
    if (rate := stated_rate(preamble)) and Heading.of(preamble).names_waveform:
        return f"the titles name a signal, sampled at {rate:g} Hz"
    if empatica_rate(values):
        return "a start time and a sampling rate come first, as in Empatica's signals"
    if runs_on(values):
        return "the values run on from each other as a signal's samples do"
    if len(values) >= _FEWEST_TO_JUDGE and np.mean(values < 0) > 0.1:
        return "many values are negative"
    return None


def empatica_rate(values: Floats) -> float | None:
    """Its signals begin with their start and their rate."""
    is_stated = len(values) > 2 and from_unix(values[0]) and values[1] in _EMPATICA_RATES
    return float(values[1]) if is_stated else None


def _judged(values: Floats) -> Floats:
    return values[:_MOST_TO_JUDGE][np.abs(values[:_MOST_TO_JUDGE]) < 1e12]


def _changes(values: Floats) -> tuple[float, bool]:
    """The correlation of successive changes, and whether a few are far larger than the rest."""
    if len(values) < _FEWEST_TO_JUDGE:
        return 0, False
    changes = np.diff(values)
    changes /= np.sqrt(np.mean(changes**2)) or 1
    return float(np.mean(changes[1:] * changes[:-1])), bool(np.mean(changes**4) > _SPIKY_KURTOSIS)


def runs_on(values: Floats) -> bool:
    alike, is_spiky = _changes(_judged(values))
    return alike > (_FAIRLY_SMOOTH if is_spiky else _SMOOTH)


def may_hold_spikes(values: Floats, together: int) -> bool:
    """Whether means of so many values have spikes that are wider than those of faulty beats."""
    values = values[np.abs(values) < 1e12]
    means = values[: len(values) // together * together].reshape(-1, together).mean(axis=1)
    alike, is_spiky = _changes(means)
    return is_spiky and alike > 0


def leading_value(values: Floats) -> tuple[str, datetime | None] | None:
    """What a list's first value is, if it is no interval; and the start, if it gives that."""
    rest = values[1:_MOST_TO_JUDGE]
    rest = rest[rest > 0]
    if len(rest) < 4:
        return None
    typical = median(rest)
    if values[0] > _OFF_THE_SCALE * typical:
        start = from_unix(values[0]) or from_unix(values[0] / 1000)
        return "a start time" if start else "far too large for an interval", start
    if values[0] == len(values) - 1 and not 0.5 < values[0] / typical < 2:
        return "the number of values that follow", None
    return None

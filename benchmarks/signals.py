"""The public ECG and PPG recordings, with their reference beats."""

import functools
import zlib
from dataclasses import dataclass

import numpy as np

# The sets whose subjects the detector's networks may be fitted to. The others are made from them,
# or are of animals, which it never sees.
FITTED_SETS = (
    *("arrhythmia", "running", "finger"),
    *("wearable_strips", "clinic_strips", "holter", "icu", "wrist", "camera"),
)
_SAME_SUBJECTS = {
    "icu_ecg": "icu",
    "icu_finger": "icu",
    "icu_pressure": "icu",
    "low_rate": "arrhythmia",
    "noise": "arrhythmia",
    "lead_off": "arrhythmia",
    "wrist_running": "running",
}
_HELD_OUT, _TUNING = 0.2, 0.3  # of each set's subjects, drawn by a checksum of the name
# They were plotted before the lots were drawn, so they cannot count as unseen.
_STUDIED = {
    "arrhythmia": ("101", "108", "112", "115", "122", "203", "207", "208", "223"),
    "running": ("01", "06"),
    "finger": ("25", "33", "44"),
}


@dataclass(frozen=True, eq=False)
class Signal:
    """`beats` are in seconds. Their `kinds` are N (sinus), A (of normal shape, but not sinus), V
    (ventricular) and Q (in doubt). `edges` begin and end, in turn, the spans with no reference."""

    name: str
    subject: tuple[str, str]
    samples: np.ndarray
    rate: float
    sensor: str
    limits: tuple[float, float]
    beats: np.ndarray
    kinds: np.ndarray
    edges: np.ndarray
    findings: str  # a cardiologist's, or empty

    def has_reference(self, times):
        is_inside = (times > 0.5) & (times < len(self.samples) / self.rate - 0.5)
        return is_inside & (np.searchsorted(self.edges, times) % 2 == 0)


def _subject(header):
    group, words = header.parent.name, header.stem.split("_")
    return _SAME_SUBJECTS.get(group, group), words[1] if group == "finger" else words[0]


@functools.cache
def load(folder):
    import wfdb

    signals = []
    for header in sorted(folder.glob("*.hea")):
        record, marks = (wfdb.rdrecord(header.with_suffix("")), wfdb.rdann(str(header)[:-4], "atr"))
        notes = dict(comment.split(": ") for comment in record.comments)
        times, kinds = marks.sample / marks.fs, np.array(marks.symbol)
        is_edge = np.isin(kinds, ["[", "]"])
        signals.append(
            Signal(
                header.stem,
                _subject(header),
                record.p_signal[:, 0],
                record.fs,
                notes.get("sensor", "ecg"),
                tuple(map(float, notes.get("limits", "250 2500").split())),
                times[~is_edge],
                kinds[~is_edge],
                times[is_edge],
                notes.get("findings", ""),
            )
        )
    return signals


def folder_of(data, name):
    """Of a set, which is in `signals` or in `signals2`."""
    return data / ("signals" if (data / "signals" / name).is_dir() else "signals2") / name


def _drawn(data, first, last):
    """The subjects between those two shares of each set, in the order of the draw."""
    every, chosen = {*map(_subject, data.glob("signals*/*/*.hea"))}, set()
    for group in FITTED_SETS:
        subjects = [subject for subject in every if subject[0] == group]
        unseen = [subject for subject in subjects if subject[1] not in _STUDIED.get(group, ())]
        unseen.sort(key=lambda subject: zlib.crc32(" ".join(subject).encode()))
        chosen |= set(unseen[round(first * len(subjects)) : round(last * len(subjects))])
    return chosen


@functools.cache
def held_out(data):
    """The subjects that steer nothing."""
    return _drawn(data, 0, _HELD_OUT)


@functools.cache
def for_tuning(data):
    """The subjects that a trial leaves out of training, to compare one design with another."""
    return _drawn(data, _HELD_OUT, _HELD_OUT + _TUNING)


def nearest(ordered, times):
    return np.searchsorted((ordered[1:] + ordered[:-1]) / 2, times)


def pulse_delay(beats, pulses, reach):
    """In seconds: the one delay at which the pulses lie nearest to the heart's beats."""

    def distance(delay):
        return abs(pulses[nearest(pulses, beats + delay)] - beats - delay).clip(max=reach).mean()

    return min(np.arange(-0.2, 1, 0.005), key=distance)

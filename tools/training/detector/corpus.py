"""Pieces of real or simulated signals, with noise added, from which the detector learns."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import signals
from scipy.ndimage import uniform_filter1d
from scipy.signal import butter, sosfiltfilt

from training.beat_model.heart import log_uniform
from training.detector import noise, simulated
from training.detector.targets import ROUGH_MATCH, SIZE, STRONG, features_of
from unspike.hrv._detection.pieces import PIECE

# Each source's share of the examples. "no_heart" is noise alone.
_SOURCES = {
    "ecg": {
        **{"arrhythmia": 0.24, "running": 0.02, "holter": 0.03, "icu_ecg": 0.06},
        **{"wearable_strips": 0.08, "clinic_strips": 0.12, "simulated": 0.35, "no_heart": 0.1},
    },
    "optical": {
        **{"finger": 0.09, "icu_finger": 0.2, "icu_pressure": 0.1, "wrist_running": 0.04},
        **{"wrist": 0.11, "camera": 0.08, "simulated": 0.3, "no_heart": 0.08},
    },
}
# The shortest and longest seconds of each kind of example, and its share.
_LENGTHS = {(6, 14): 0.6, (14, 60): 0.25, (60, PIECE): 0.15}
# Their marks were placed by hand or in another lead, so they cannot show an error of a few ms.
_ROUGHLY_TIMED = ("wearable_strips", "clinic_strips", "holter", "icu_ecg")
# The Arrhythmia Database's records with bundle branch block, in which every beat is wide.
_BUNDLE_BRANCH_BLOCK = ("109", "111", "118", "124", "207", "212", "214", "231", "232")
_DELAYS = -0.2, 1  # s, with that of a monitor's filters


@dataclass
class Example:
    """Times are in seconds at the `rate`. `known(times)` tells where there is a reference.
    `is_wide` is of the beats that are not ventricular, and NaN if that is not known."""

    samples: np.ndarray
    rate: float
    beats: np.ndarray
    kinds: np.ndarray
    is_wide: float = np.nan
    known: callable = np.isfinite
    is_finely_timed: bool = True


class Corpus:
    def __init__(self, data, sensor, left_out):
        self.sensor = sensor
        self.sets = {
            name: [s for s in signals.load(folder) if s.subject not in left_out]
            for name in _SOURCES[sensor]
            if (folder := signals.folder_of(data, name)).is_dir()
        }
        if sensor == "ecg":
            self.recorded = recorded_noise(data, self.sets["arrhythmia"])
        else:
            self.recorded = np.zeros(0)
            self.delays = {own: _delay(own) for group in self.sets.values() for own in group}

    def example(self, rng):
        seconds = log_uniform(rng, *rng.choice([*_LENGTHS], p=[*_LENGTHS.values()]))
        source = rng.choice([*_SOURCES[self.sensor]], p=[*_SOURCES[self.sensor].values()])
        rate = simulated.RATE[self.sensor]
        if source == "no_heart":
            rate *= log_uniform(rng, 1, 2)
            y = noise.no_heart(
                int(seconds * rate), rate, self._noise(rate, rng), self.recorded, rng
            )
            own = Example(y, rate, np.zeros(0), np.zeros(0, str))
        elif source == "simulated":
            y, *truth = (simulated.ecg if self.sensor == "ecg" else simulated.pulse)(rng, seconds)
            own = self._with_noise(Example(y, rate, *truth), rng)
        else:
            own = self._real(source, seconds, rng)
            if rng.random() < (0.7 if source == "arrhythmia" else 0.45):
                own = self._with_noise(own, rng)
        if rng.random() < 0.2:
            _hold_ends(own, rng)
        return own

    def _real(self, source, seconds, rng):
        """Played faster or slower, as if from a heart of another size."""
        record = self.sets[source][rng.integers(len(self.sets[source]))]
        n, speed = int(seconds * record.rate), log_uniform(rng, 0.8, 1.25)
        start = rng.integers(max(len(record.samples) - n, 0) + 1)
        y, origin = record.samples[start : start + n], start / record.rate
        y = np.nan_to_num(y - np.nanmedian(record.samples[::16]))
        if self.sensor == "optical":
            origin -= self.delays[record]
        elif rng.random() < 0.6:
            y = noise.other_lead(y, record.rate, rng)
        inside = (record.beats > origin) & (record.beats < origin + len(y) / record.rate)
        return Example(
            y,
            record.rate * speed,
            (record.beats[inside] - origin) / speed,
            record.kinds[inside],
            _is_wide(source, record),
            lambda times: record.has_reference(times * speed + origin),
            source not in _ROUGHLY_TIMED,
        )

    def _noise(self, rate, rng):
        if self.sensor == "ecg":
            return partial(noise.ecg_noise, rate=rate, recorded=self.recorded, rng=rng)
        return partial(noise.pulse_noise, rate=rate, rng=rng)

    def _with_noise(self, own, rng):
        y, rate, width = own.samples, own.rate, int(1.5 * own.rate)
        y /= np.median(np.ptp(y[: len(y) // width * width].reshape(-1, width), axis=1)) or 1
        y -= np.median(y)
        if rng.random() < 0.15:  # the contact changes
            knots = np.sort(rng.uniform(0, len(y), 4)).repeat(2) + np.tile([0, 0.3 * rate], 4)
            y *= np.interp(
                np.arange(len(y)), knots, np.roll(log_uniform(rng, 0.3, 1.5, 4).repeat(2), 1)
            )
        usual = self._noise(rate, rng)
        y += usual(len(y)) * (0.02 if rng.random() < 0.1 else 1)
        if rng.random() < 0.05:
            y.clip(*np.quantile(y, [rng.uniform(0, 0.03), rng.uniform(0.97, 1)]), out=y)
        for _ in range(rng.choice([0, 1, 3], p=[0.85, 0.11, 0.04])):
            length = int(log_uniform(rng, 1.5, 400 if rng.random() < 0.3 else 40) * rate)
            start = rng.integers(-length // 2, len(y))
            start, stop = max(start, 0), min(start + length, len(y))
            if stop - start > rate:  # the lead comes off
                level = rng.choice([y[start], rng.normal(0, 3)])
                y[start:stop] = level + noise.no_heart(
                    stop - start, rate, usual, self.recorded, rng
                )
                _hide(own, start, stop)
        return own


def _hide(own, start, stop):
    seen = (own.beats < start / own.rate) | (own.beats > stop / own.rate)
    own.beats, own.kinds = own.beats[seen], own.kinds[seen]


def _hold_ends(own, rng):
    """Some recorders repeat a value while they settle."""
    y, (first, last) = own.samples, (rng.uniform(0.1, 0.8, 2) * own.rate).astype(int)
    y[:first], y[-last:] = y[first], y[-last]
    _hide(own, 0, first)
    _hide(own, len(y) - last, len(y))


def _is_wide(source, record):
    if source == "arrhythmia":
        return float(record.name in _BUNDLE_BRANCH_BLOCK)
    return 0 if source == "running" or record.findings == "none" else np.nan


def recorded_noise(data, clean):
    """What was added to each of these records to make its noisiest copies."""
    sources, pieces = {own.subject: own.samples for own in clean}, []
    for copy in signals.load(data / "signals/noise"):
        if copy.subject in sources and copy.name.endswith("00"):
            added = copy.samples - sources[copy.subject][: len(copy.samples)]
            added = added[uniform_filter1d(abs(np.diff(added, prepend=0)), 360) > 1e-3]
            added = sosfiltfilt(butter(1, 0.3, "high", fs=copy.rate, output="sos"), added)
            pieces.append(added / added.std())
    return np.concatenate(pieces)


def _delay(record):
    """From the heart's beat to its pulse. The mean slope finds it even in heavy noise, and the
    detector's own peaks then say which part of the upstroke it will mark."""
    y, lags = np.nan_to_num(record.samples), np.arange(*_DELAYS, 0.004)
    slope = np.gradient(uniform_filter1d(y, max(round(0.08 * record.rate), 1)))
    slope = slope.clip(*np.quantile(slope, [0.02, 0.98]))
    slopes = np.interp(record.beats[:, None] + lags, np.arange(len(y)) / record.rate, slope)
    steepest = record.beats + lags[abs(slopes.mean(axis=0) - slope.mean()).argmax()]
    times, features = features_of(y, record.rate, "optical")
    errors = times - steepest[signals.nearest(steepest, times)]
    is_pulse = (abs(errors) < ROUGH_MATCH) & (features[:, SIZE] > STRONG)
    return steepest[0] - record.beats[0] + np.median(errors[is_pulse])

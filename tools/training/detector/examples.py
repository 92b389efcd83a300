"""Spoilt pieces of real or simulated signals, and what the networks should say of them."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import signals
from training.beat_model.heart import log_uniform
from scipy.ndimage import median_filter, uniform_filter1d
from scipy.signal import butter, sosfiltfilt
from signals import nearest
from unspike._kernels.signals.detector import Detector

from training.detector import simulated, spoiling
from unspike.hrv._detection.design import Design
from unspike.hrv._detection.pieces import PIECE
from unspike.hrv._recording import HUMAN_LIMITS

UNKNOWN = -1  # in place of 0 or 1: it teaches nothing
_SETS = {
    "ecg": {"arrhythmia": 0.6, "running": 0.05, "simulated": 0.35},
    "optical": {"finger": 0.5, "wrist_running": 0.12, "simulated": 0.38},
}
_MATCH = 0.11  # s: a peak within this of a beat can stand for it
# A beat is well timed if its error is under a share of the rhythm's RMSSD, or under a least time in
# seconds. A pulse's noise is allowed for in the figures, so it may be larger.
_TOLERANCES = {"ecg": (0.25, 0.002), "optical": (0.5, 0.012)}


@dataclass
class Example:
    """`known` tells where there is a reference. Times are in seconds at the `rate`."""

    samples: np.ndarray
    rate: float
    beats: np.ndarray
    kinds: np.ndarray
    known: callable


class Corpus:
    def __init__(self, data, sensor, left_aside):
        self.sensor = sensor
        self.sets = {
            name: [s for s in signals.load(data / "signals" / name) if s.subject not in left_aside]
            for name in _SETS[sensor]
            if name != "simulated"
        }
        if sensor == "ecg":
            self.noise = _recorded_noise(data, self.sets["arrhythmia"])
        else:
            self.noise = np.zeros(0)
            self.delays = {own: _delay(own) for group in self.sets.values() for own in group}

    def example(self, rng):
        seconds = rng.uniform(100, PIECE) if rng.random() < 0.5 else log_uniform(rng, 8, 100)
        source = rng.choice([*_SETS[self.sensor]], p=[*_SETS[self.sensor].values()])
        if source == "simulated":
            make = simulated.ecg if self.sensor == "ecg" else simulated.pulse
            y, beats, kinds = make(rng, seconds)
            own = Example(y, simulated.RATE[self.sensor], beats, kinds, np.isfinite)
        else:
            own = self._real(self.sets[source][rng.integers(len(self.sets[source]))], seconds, rng)
        if source == "simulated" or rng.random() < 0.7:
            self._spoil(own, rng)
        return own

    def _real(self, record, seconds, rng):
        """Played faster or slower, as if from a heart of another size."""
        n, speed = int(seconds * record.rate), log_uniform(rng, 0.85, 1.25)
        start = rng.integers(max(len(record.samples) - n, 0) + 1)
        y, origin = record.samples[start : start + n].copy(), start / record.rate
        if self.sensor == "optical":
            origin -= self.delays[record]
        elif rng.random() < 0.6:
            y = spoiling.other_lead(y, record.rate, rng)
        inside = (record.beats > origin) & (record.beats < origin + len(y) / record.rate)
        return Example(
            y,
            record.rate * speed,
            (record.beats[inside] - origin) / speed,
            record.kinds[inside],
            lambda times: record.has_reference(times * speed + origin),
        )

    def _spoil(self, own, rng):
        y, rate, width = own.samples, own.rate, int(1.5 * own.rate)
        y /= np.median(np.ptp(y[: len(y) // width * width].reshape(-1, width), axis=1)) or 1
        if self.sensor == "ecg":
            noise = partial(spoiling.ecg_noise, rate=rate, recorded=self.noise, rng=rng)
        else:
            noise = partial(spoiling.pulse_noise, rate=rate, rng=rng)
        y -= np.median(y)
        if rng.random() < 0.15:  # the contact changes
            knots = np.sort(rng.uniform(0, len(y), 4)).repeat(2) + np.tile([0, 0.3 * rate], 4)
            y *= np.interp(
                np.arange(len(y)), knots, np.roll(log_uniform(rng, 0.3, 1.5, 4).repeat(2), 1)
            )
        y += noise(len(y))
        if rng.random() < 0.05:
            y.clip(*np.quantile(y, [rng.uniform(0, 0.03), rng.uniform(0.97, 1)]), out=y)
        for _ in range(rng.choice([0, 1, 3], p=[0.75, 0.17, 0.08])):
            start, stop = spoiling.take_lead_off(y, rate, noise, self.noise, rng)
            seen = (own.beats < start) | (own.beats > stop)
            own.beats, own.kinds = own.beats[seen], own.kinds[seen]


def _recorded_noise(data, clean):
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
    """From the heart's beat to the steepest rise of the pulse, by their mean."""
    slope = np.gradient(uniform_filter1d(record.samples, 5))
    at = np.rint(record.beats * record.rate).astype(int)
    lags = np.arange(int(0.9 * record.rate))
    return np.argmax(slope.take(at[:, None] + lags, mode="clip").mean(axis=0)) / record.rate


def _run(own, sensor, weights, stage):
    design = Design.of(sensor, own.rate, HUMAN_LIMITS)
    n = int((len(own.samples) - 1) / design.step) + 1
    detector = Detector(n, design.filters(), design.refractory, design.longest, weights, weights)
    places, rows = stage(detector, own.samples, 0, design.step, n)
    return places / design.working_rate, rows


def _errors(times, own):
    """Each time's nearest beat, and its distance from that."""
    beats = np.r_[-1e3, own.beats, 1e6]
    at = nearest(beats, times)
    return np.r_[["N"], own.kinds, ["N"]][at], at, times - beats[at]


def peak_examples(own, sensor):
    """Each peak's features, and whether it is a beat."""
    times, rows = _run(own, sensor, np.zeros((1, 1, 1), np.float32), Detector.peak_features)
    kinds, at, errors = _errors(times, own)
    is_near = abs(errors) < _MATCH
    usual = (
        np.median(errors[is_near & (rows[:, 1] > -0.2)])
        if (is_near & (rows[:, 1] > -0.2)).any()
        else 0
    )
    # A normal beat is where its fellows are. An odd one is its strongest peak.
    merit = np.where(kinds == "V", rows[:, 1], -abs(errors - usual))
    order = np.lexsort((merit, is_near, at))
    is_best = np.zeros(len(times), bool)
    is_best[order[np.diff(at[order], append=-1) != 0]] = True
    truth = np.where(is_near & ~is_best & (kinds != "N"), UNKNOWN, is_near & is_best)
    truth[~own.known(times) | _at_an_end(times, own)] = UNKNOWN
    return rows, truth[:, None]


def beat_examples(own, sensor, peak_weights):
    """Each chosen beat's features, and its Judgements."""
    times, rows = _run(own, sensor, peak_weights, Detector.beat_features)
    kinds, at, errors = _errors(times, own)
    is_beat = abs(errors) < _MATCH
    is_ventricular = np.where(is_beat & (kinds != "Q"), kinds == "V", UNKNOWN)
    is_well_timed = np.where(is_beat, UNKNOWN, 0)
    plain = is_beat & np.isin(kinds, ["N", "A"])
    if plain.sum() > 4 and len(own.beats) > 4:
        share, least = _TOLERANCES[sensor]
        steps = np.pad(abs(np.diff(own.beats, 2)), 2, "edge")
        rmssd = 1.5 * median_filter(steps, 15)[at[plain]]  # of a normal distribution, by its median
        own_errors = errors[plain] - median_filter(errors[plain], 15, mode="mirror")
        is_well_timed[plain] = abs(own_errors) < np.maximum(share * rmssd, least)
    truth = np.c_[is_beat, is_ventricular if sensor == "ecg" else 0 * is_beat, is_well_timed]
    truth[~own.known(times) | _at_an_end(times, own)] = UNKNOWN
    return rows, truth


def _at_an_end(times, own):
    return (times < _MATCH) | (times > len(own.samples) / own.rate - _MATCH)

"""The detector's working rate, filters and weights, for one sensor, sampling rate and species."""

import functools
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from unspike._core.arrays import Floats
from unspike._core.errors import ArgumentError
from unspike._core.weights import load_weights
from unspike._kernels.signals.detector import Detector
from unspike._kernels.signals.peaks import APART
from unspike._kernels.signals.waves import ENVELOPE_TAPS, SHARP_TAPS
from unspike.hrv._recording import HUMAN_LIMITS

FOLDER = Path(__file__).parent  # of the weights, which `make fit` writes
# Hz, for a human. At these a QRS complex and a pulse's upstroke take about ten samples.
WORKING_RATES = {"ecg": 128, "optical": 40}
# Of the working rate. A slower signal has lost too much of a beat's steep part.
_SLOWEST = 0.375
FASTEST = 20_000  # Hz
_REFRACTORY = 0.8  # of the shortest interval, so that one just past the limit is still seen
# The resampling filter: its cutoff in cycles, and its reach, for a sample at the working rate. For
# an ECG that is 34 Hz, which leaves under 1% of the hum at 50 and 60 Hz.
_CUTOFF = 0.265
_REACH = 6
_PHASES = 64  # fractions of a sample, so that a time is out by 0.08 ms at most, at 100 Hz
_GRID = 2**24  # taps are rounded to this, because sines differ between systems in their last bit


@functools.cache
def weights(sensor: str) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """Of the network for peaks, and of that for beats."""
    for_peaks, for_beats = np.split(load_weights(FOLDER / f"{sensor}_weights.npy"), 2)
    return for_peaks, for_beats


@dataclass(frozen=True)
class Design:
    """`scale` is the heart's time scale, over a human's. `step` is the signal's samples in one at
    the working rate, in which `refractory` and `longest` are counted."""

    sensor: str
    scale: float
    working_rate: float
    step: float
    refractory: int
    longest: int

    @classmethod
    def of(cls, sensor: str, rate: float, limits: tuple[float, float]) -> "Design":
        # A small heart's waves are short in proportion to its intervals. No heart's are longer.
        scale = min(math.sqrt(math.prod(limits) / math.prod(HUMAN_LIMITS)), 1)
        working_rate = WORKING_RATES[sensor] / scale
        if not _SLOWEST * working_rate <= rate <= FASTEST:
            span = f"{_SLOWEST * working_rate:.3g} to {FASTEST:,} Hz"
            raise ArgumentError("rate", f"must be {span} to find these beats, not {rate:g}")
        shortest, longest = (min(ms, HUMAN_LIMITS[1]) / 1000 * working_rate for ms in limits)
        refractory = max(round(_REFRACTORY * shortest), APART + 1)
        longest = max(round(longest), refractory + 4 * APART)
        return cls(sensor, scale, working_rate, rate / working_rate, refractory, longest)

    def filters(self) -> tuple[Floats, Floats, Floats]:
        return _resampling_filter(self.step), _sharp_filter(), _envelope_filter()

    def detector(self, capacity: int) -> Detector:
        limits = self.refractory, self.longest
        return Detector(capacity, self.filters(), *limits, *weights(self.sensor))


def _hann(places: Floats, reach: float) -> Floats:
    return np.cos(np.pi / 2 * (places / reach).clip(-1, 1)) ** 2


def _normalised(taps: Floats) -> Floats:
    rounded = np.rint(taps * _GRID)
    return rounded / rounded.sum(axis=-1, keepdims=True)


@functools.lru_cache(8)
def _resampling_filter(step: float) -> Floats:
    """A row for each phase."""
    half = 4 * math.ceil(_REACH * step / 4)  # a row fills whole vectors
    places = (np.arange(1 - half, half + 1) - np.arange(_PHASES + 1)[:, None] / _PHASES) / step
    return _normalised(np.sinc(2 * _CUTOFF * places) * _hann(places, _REACH))


@functools.cache
def _sharp_filter() -> Floats:
    """The slope of what is left when a smooth copy is taken away."""
    half = SHARP_TAPS // 2 - 2
    taps = -_normalised(_hann(np.arange(-half, half + 1.0), half + 1))
    taps[half] += 1
    return np.r_[(np.r_[0, 0, taps] - np.r_[taps, 0, 0]) / 2, 0]


@functools.cache
def _envelope_filter() -> Floats:
    half = ENVELOPE_TAPS // 2 - 1
    return np.r_[_normalised(_hann(np.arange(-half, half + 1.0), half + 1)), 0]

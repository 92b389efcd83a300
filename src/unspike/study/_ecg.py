"""A simulated ECG, for `unspike demo` and the tests."""

import numpy as np

from unspike._core.arrays import Flags, Floats
from unspike.study._generators import tachogram

EXAMPLE_RATE = 250  # Hz
# Each wave's delay from the beat and its width in seconds, and its height in mV.
_NORMAL = ((-0.16, 0.022, 0.12), (-0.025, 0.008, -0.12), (0, 0.01, 1), (0.026, 0.009, -0.25))
_WAVES = {
    "N": (*_NORMAL, (0.26, 0.045, 0.3)),
    "V": ((-0.03, 0.018, 0.25), (0.02, 0.028, -1.3), (0.27, 0.06, 0.5)),
    "pulse": ((0.06, 0.06, 1), (0.19, 0.08, 0.45), (0.37, 0.09, 0.3)),
}


def beats(seconds: float, ventricular: float = 0.0, seed: int = 0) -> tuple[Floats, Flags]:
    """Their times, and whether each is ventricular. Those are early, with a full pause."""
    intervals = tachogram(int(seconds / 0.6), seed=seed).intervals
    times = 0.5 + np.r_[0, np.cumsum(intervals)] / 1000
    times = times[times < seconds - 0.5]
    is_odd = np.random.default_rng(seed).random(len(times)) < ventricular
    is_odd[:3] = is_odd[-3:] = False
    return times - 0.25 * is_odd, is_odd


def waves(times: Floats, shape: str, seconds: float, rate: float) -> Floats:
    y = np.zeros(round(seconds * rate))
    for delay, width, height in _WAVES[shape]:
        reach = int(4 * width * rate) + 1
        at = np.rint((times + delay) * rate).astype(int)[:, None] + np.arange(-reach, reach + 1)
        heights = height * np.exp(-0.5 * ((at / rate - times[:, None] - delay) / width) ** 2)
        inside = (at >= 0) & (at < len(y))
        y += np.bincount(at[inside], heights[inside], len(y))
    return y


def noise(seconds: float, rate: float, size: float = 0.01, seed: int = 0) -> Floats:
    """With the drift of breathing."""
    drift = 0.1 * np.sin(2 * np.pi * 0.23 * np.arange(round(seconds * rate)) / rate)
    return drift + size * np.random.default_rng(seed).normal(size=len(drift))


def ecg(times: Floats, is_odd: Flags, seconds: float, rate: float) -> Floats:
    normal, odd = (
        waves(times[~is_odd], "N", seconds, rate),
        waves(times[is_odd], "V", seconds, rate),
    )
    return normal + odd + noise(seconds, rate)


def example() -> Floats:
    """Ten minutes with ventricular beats, during which a lead comes off for 15 s."""
    y = ecg(*beats(600, ventricular=0.02), 600, EXAMPLE_RATE)
    y[200 * EXAMPLE_RATE : 215 * EXAMPLE_RATE] = 0
    return y

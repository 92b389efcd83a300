"""Simulated ECGs and pulse waves, for the shapes that a few dozen real subjects lack.

The ranges are wide on purpose. Times are in seconds.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

from training.beat_model import rhythms
from training.beat_model.heart import State, log_uniform

RATE = {"ecg": 250, "optical": 62.5}
_NARROW, _WIDE = 0.105, 0.125  # s: between these, a QRS complex could be called either


def _heart(rng, seconds):
    """The beats' times and kinds."""
    heart = rhythms.sinus(rng, max(int(seconds / 0.26), 40))
    if rng.random() < 0.1:  # a slow or a paced heart
        heart.rr[:] = rng.uniform(700, 1900) * (heart.rr / heart.rr.mean()) ** rng.choice([0, 0.3])
    elif rng.random() < 0.2:  # a rhythm whose own variation looks like timing noise
        heart.rr *= np.exp(log_uniform(rng, 0.004, 0.04) * rng.normal(size=len(heart.rr)))
    if rng.random() < 0.1:
        heart.rr[:] = rng.uniform(420, 1000) * np.exp(0.2 * rng.normal(size=len(heart.rr)))
        heart.state[:] = State.IRREGULAR
        heart.premature[:] = rng.random(len(heart.rr)) < rng.choice([0, 0.05])
    elif rng.random() < 0.6:
        rhythms.add_premature_beats(heart, rng)
    if rng.random() < 0.2:
        rhythms.add_fast_run(heart, rng)
    in_run = (heart.state == State.FAST_RUN) & (np.roll(heart.state, -1) == State.FAST_RUN)
    kinds = np.where(heart.state == State.IRREGULAR, "A", "N")
    ventricular_share = rng.choice([0, 0.5, 1, 1])
    kinds[heart.premature] = rng.choice(
        ["A", "V"], heart.premature.sum(), p=[1 - ventricular_share, ventricular_share]
    )
    kinds[in_run] = rng.choice(["A", "V"])
    kinds[rng.random(len(kinds)) < rng.choice([0, 0, 0.01])] = "V"  # they arrive on time
    if rng.random() < 0.08:  # a ventricular rhythm takes over for a while, at about the same rate
        start = rng.integers(len(kinds) // 2)
        kinds[start : start + int(log_uniform(rng, 3, 60))] = "V"
    times = np.cumsum(heart.rr.clip(270, 2400)) / 1000 - rng.uniform(0, 0.3)
    if rng.random() < 0.05:  # interpolated beats, which fit between two sinus ones
        at = np.flatnonzero((np.diff(times) > 0.75) & (rng.random(len(times) - 1) < 0.15))
        times = np.insert(times, at + 1, times[at] + rng.uniform(0.4, 0.55) * np.diff(times)[at])
        kinds = np.insert(kinds, at + 1, "V")
    return times[times < seconds], kinds[times < seconds]


def _bumps(times, sizes, widths, rate, n):
    """The sum of Gaussian waves, one at each time."""
    reach = int(3.5 * np.max(widths, initial=0) * rate) + 1
    at = (times * rate).astype(int)[:, None] + np.arange(-reach, reach + 1)
    shapes = np.exp(-0.5 * ((at / rate - times[:, None]) / np.reshape(widths, (-1, 1))) ** 2)
    waves = np.reshape(sizes, (-1, 1)) * shapes
    return np.bincount((at + 1).clip(0, n + 1).ravel(), waves.ravel(), n + 2)[1:-1]


def _complex(rng, duration, is_ventricular):
    """A QRS complex's waves: each one's delay, size and width."""
    sizes = np.array([-rng.uniform(0, 0.3), rng.uniform(0.1, 1), -(rng.random() ** 2), 0])
    if rng.random() < 0.25:
        sizes[3] = rng.uniform(0, 0.8)
    if is_ventricular:
        sizes = rng.normal(size=4) * [0.3, 1, 1, 0.3]
    delays = duration * (np.array([-0.3, -0.05, 0.2, 0.4]) + rng.normal(0, 0.025, 4))
    widths = duration * rng.uniform(0.08, 0.2 if is_ventricular else 0.14, 4)
    return delays, sizes / abs(sizes).max(), widths


def ecg(rng, seconds):
    """The samples, the beats' times and kinds, and whether its usual beats are wide."""
    rate, (times, kinds) = RATE["ecg"], _heart(rng, seconds)
    n, rr = int(seconds * rate), np.diff(times, prepend=times[0] - 0.8)
    breath = np.sin(2 * np.pi * times / rng.uniform(2.5, 7))
    # A change of posture turns the heart's axis.
    turned = (times > rng.uniform(0, seconds)) * rng.choice([0, 0, 0, 1])
    focus = (kinds == "V") * rng.integers(1, rng.choice([2, 2, 3, 4]), len(times))
    is_paced = rng.random() < 0.16
    duration = rng.uniform(0.05, 0.11) if rng.random() < 0.8 else rng.uniform(0.11, 0.17)
    duration = rng.uniform(0.13, 0.22) if is_paced else duration
    y, t_delay = np.zeros(n), rng.uniform(0.22, 0.34) * np.sqrt(np.median(rr) / 2 + rr / 2)
    for origin in np.unique(focus):
        largest = 2.5 if rng.random() < 0.75 else 9
        own, size = focus == origin, log_uniform(rng, 0.4, largest) if origin else 1
        width = rng.uniform(max(0.12, min(1.2 * duration, 0.15)), 0.23) if origin else duration
        waves = _complex(rng, width, origin > 0 or is_paced)
        for delay, height, spread in zip(*waves, strict=True):
            change = rng.normal(0, 0.07) * breath + rng.normal(0, 0.35) * turned
            change += rng.normal(0, 0.08 if origin else 0.02, len(times))
            y += _bumps(times[own] + delay, size * height * (1 + change[own]), spread, rate, n)
        t_size = rng.choice([1, 1, -1]) * log_uniform(rng, 0.05, 1.1)
        if origin or is_paced:
            t_size = -np.sign(waves[1] @ waves[2]) * size * rng.uniform(0.2, 0.7)
        t_width = rng.uniform(0.12, 0.24) * np.median(t_delay)
        y += _bumps(times[own] + t_delay[own], t_size, t_width, rate, n)
    p_size, p_width = (
        log_uniform(rng, 0.03, 0.45 if rng.random() < 0.85 else 1.2),
        rng.uniform(0.015, 0.028),
    )
    p_times = times - rng.uniform(0.1, 0.22) * min(np.sqrt(np.median(rr) / 0.7), 1)
    y += _bumps(p_times[kinds == "N"], p_size, p_width, rate, n)
    y += _bumps(p_times[kinds == "A"], p_size * rng.uniform(-1, 1), p_width, rate, n)
    if rng.random() < 0.06:  # the waves of flutter, or of a block
        extra = np.arange(0, seconds, log_uniform(rng, 0.19, 0.7))
        y += _bumps(extra, min(p_size, 0.3), p_width, rate, n)
    # A pacemaker's spikes, in the ventricle and in the atrium.
    spike = rng.choice([-1, 1]) * log_uniform(rng, 0.1, 8)
    if is_paced and rng.random() < 0.8:
        y += _bumps(times[kinds != "V"] - rng.uniform(0.04, 0.1), spike, 0.002, rate, n)
    if rng.random() < (0.5 if is_paced else 0.03):
        atrial = times[kinds == "N"] - rng.uniform(0.18, 0.3)
        y += _bumps(atrial, spike * rng.normal(0, 0.8), 0.002, rate, n)
    return y, times, kinds, 1 if duration > _WIDE else 0 if duration < _NARROW else np.nan


def pulse(rng, seconds):
    """A forward wave, its reflections and its run-off. An early beat has had less time to fill."""
    rate, (times, kinds) = RATE["optical"], _heart(rng, seconds)
    n, rr = int(seconds * rate), np.diff(times, prepend=times[0] - 0.8)
    usual = np.convolve(np.pad(rr, 4, "edge"), np.ones(9) / 9, "valid")
    sizes = (rr / usual).clip(max=1.3) ** rng.uniform(0.5, 2.5)
    sizes *= 1 + rng.uniform(0, 0.3) * np.sin(2 * np.pi * times / rng.uniform(2.5, 7))
    sizes = sizes ** rng.choice([0, 1], p=[0.1, 0.9])
    pace = min(np.sqrt(np.median(rr) / 0.8), 1.4)
    rise = pace * log_uniform(rng, 0.03, 0.1)
    y = _bumps(times + rise, sizes, rise, rate, n)
    dicrotic = rise + rng.uniform(0.24, 0.4) * pace, rng.choice([0.5, 0.9]), rng.uniform(0.05, 0.11)
    for delay, size, width in ((2.6 * rise, rng.choice([0, 0.7, 1]), 1.3 * rise), dicrotic):
        late = times + delay * rng.uniform(0.85, 1.15)
        y += _bumps(late, sizes * size * rng.random(), width * rng.uniform(0.7, 1.3), rate, n)
    y += _bumps(times + 0.45 * pace, sizes * rng.uniform(0, 0.35), 0.17 * pace, rate, n)
    if rng.random() < 0.4:  # the arteries' elastic volume drains slowly, as in the Windkessel model
        kept = np.exp(-1 / (log_uniform(rng, 0.2, 1.5) * rate))
        volume = lfilter([1], [1, -kept], y - y.mean())
        y += log_uniform(rng, 0.2, 2) * volume * y.std() / volume.std()
    if rng.random() < 0.15:  # stiff or narrow vessels damp it, nearly to a sinusoid
        y = gaussian_filter1d(y, rng.uniform(0.03, 0.12) * pace * rate)
    return y, times, kinds

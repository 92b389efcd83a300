"""Simulated ECGs and pulse waves, for the shapes that a few dozen real subjects lack.

The ranges are wide on purpose. Times are in seconds.
"""

import numpy as np
from training.beat_model import rhythms
from training.beat_model.heart import State, log_uniform

RATE = {"ecg": 250, "optical": 62.5}


def _heart(rng, seconds):
    """The beats' times and kinds."""
    heart = rhythms.sinus(rng, max(int(seconds / 0.26), 40))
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
    times = np.cumsum(heart.rr.clip(270)) / 1000 - rng.uniform(0, 0.3)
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
    rate, (times, kinds) = RATE["ecg"], _heart(rng, seconds)
    n, rr = int(seconds * rate), np.diff(times, prepend=times[0] - 0.8)
    breath = np.sin(2 * np.pi * times / rng.uniform(2.5, 7))
    # A change of posture turns the heart's axis.
    turned = (times > rng.uniform(0, seconds)) * rng.choice([0, 0, 0, 1])
    focus = (kinds == "V") * rng.integers(1, rng.choice([2, 2, 3, 4]), len(times))
    duration = rng.uniform(0.05, 0.11) if rng.random() < 0.8 else rng.uniform(0.11, 0.16)
    y, t_delay = np.zeros(n), rng.uniform(0.22, 0.34) * np.sqrt(np.median(rr) / 2 + rr / 2)
    for origin in np.unique(focus):
        own, size = focus == origin, log_uniform(rng, 0.6, 2.5) if origin else 1
        width = max(rng.uniform(0.12, 0.2), 1.2 * duration) if origin else duration
        waves = _complex(rng, width, origin > 0)
        for delay, height, spread in zip(*waves, strict=True):
            change = rng.normal(0, 0.07) * breath + rng.normal(0, 0.35) * turned
            change += rng.normal(0, 0.08 if origin else 0.02, len(times))
            y += _bumps(times[own] + delay, size * height * (1 + change[own]), spread, rate, n)
        t_size = rng.choice([1, 1, -1]) * log_uniform(rng, 0.05, 1.1)
        if origin:
            t_size = -np.sign(waves[1] @ waves[2]) * size * rng.uniform(0.2, 0.7)
        t_width = rng.uniform(0.12, 0.24) * np.median(t_delay)
        y += _bumps(times[own] + t_delay[own], t_size, t_width, rate, n)
    p_size, p_width = log_uniform(rng, 0.03, 0.45), rng.uniform(0.015, 0.028)
    p_times = times - rng.uniform(0.1, 0.22) * min(np.sqrt(np.median(rr) / 0.7), 1)
    y += _bumps(p_times[kinds == "N"], p_size, p_width, rate, n)
    y += _bumps(p_times[kinds == "A"], p_size * rng.uniform(-1, 1), p_width, rate, n)
    if rng.random() < 0.06:  # the waves of flutter, or of a block
        extra = np.arange(0, seconds, log_uniform(rng, 0.19, 0.7))
        y += _bumps(extra, min(p_size, 0.3), p_width, rate, n)
    if rng.random() < 0.05:  # a pacemaker's spikes
        spikes = times[kinds != "V"] - rng.choice([0.5 * duration, 0.2])
        y += _bumps(spikes, rng.normal(0, 1), 0.002, rate, n)
    return y, times, kinds


def pulse(rng, seconds):
    """A forward wave and its reflections. An early beat has had less time to fill."""
    rate, (times, kinds) = RATE["optical"], _heart(rng, seconds)
    n, rr = int(seconds * rate), np.diff(times, prepend=times[0] - 0.8)
    usual = np.convolve(np.pad(rr, 4, "edge"), np.ones(9) / 9, "valid")
    sizes = (rr / usual).clip(max=1.3) ** rng.uniform(0.5, 2.5)
    sizes *= 1 + rng.uniform(0, 0.3) * np.sin(2 * np.pi * times / rng.uniform(2.5, 7))
    pace = min(np.sqrt(np.median(rr) / 0.8), 1.1)
    rise = pace * rng.uniform(0.04, 0.085)
    y = _bumps(times + rise, sizes, rise, rate, n)
    for delay, size, width in ((2.6 * rise, 0.7, 1.3 * rise), (rise + 0.29 * pace, 0.6, 0.08)):
        late = times + delay * rng.uniform(0.85, 1.15)
        y += _bumps(late, sizes * size * rng.random(), width * rng.uniform(0.7, 1.3), rate, n)
    y += _bumps(times + 0.45 * pace, sizes * rng.uniform(0, 0.35), 0.17 * pace, rate, n)
    return y, times, kinds

"""What a detector makes of a heart's beats, and so what the network should say of each interval."""

import enum
from dataclasses import dataclass

import numpy as np
from labelled import both
from scipy.ndimage import uniform_filter1d

from training.beat_model.heart import State, log_uniform

_TICKS = (1, 2, 1000 / 360, 4, 1000 / 128, 10, 1000 / 64)  # ms: the clocks of common recorders
_MOST_RESTORED = 12  # beats in a row, as `hrv.correct` allows
# The two intervals of a premature beat with no pause add up to less than this many normal ones.
_INTERPOLATED = 1.25


class Ending(enum.IntEnum):
    """Of the beat that ends an interval, in the order of the network's outputs."""

    SINUS = 0
    PREMATURE = 1
    FALSE = 2


@dataclass
class Faults:
    """For each true beat: whether it is missed, how far it is moved, and where a false beat comes
    in the interval that it ends, as a share of it or NaN. `lost` marks a loss of signal."""

    missed: np.ndarray
    shift: np.ndarray
    extra: np.ndarray
    lost: np.ndarray

    @classmethod
    def none(cls, n):
        return cls(np.zeros(n, bool), np.zeros(n), np.full((n, 2), np.nan), np.zeros(n, bool))


@dataclass
class Seen:
    """Intervals in ms, with each one's State, its Ending, and the true beats that it holds."""

    rr: np.ndarray
    state: np.ndarray
    ending: np.ndarray
    count: np.ndarray


def draw_clock(rng, n, optical):
    """The recorder's tick, and the standard deviation of each beat's time, in ms."""
    tick = rng.choice(_TICKS) if rng.random() < 0.6 else 0
    if optical:
        movement = uniform_filter1d(rng.normal(size=n), 40) * np.sqrt(40)
        return tick, (log_uniform(rng, 2, 20) * np.exp(rng.uniform(0, 0.5) * movement)).clip(max=30)
    return tick, np.full(n, log_uniform(rng, 0.5, 14) if rng.random() < 0.12 else 0)


def draw_faults(heart, rng, noise):
    """Scattered or in bouts. `noise` is the RMSSD that the clock adds at each beat, in ms."""
    rr, n = heart.rr, len(heart.rr)
    faults, chance = Faults.none(n), np.full(n, log_uniform(rng, 0.004, 0.1))
    if rng.random() < 0.45:
        chance[:] = rng.uniform(0.08, 0.27)
    if rng.random() < 0.25:
        start = rng.integers(n)
        chance[:start] *= 0.1
        chance[start + rng.integers(5, 100) :] *= 0.1
    shares = np.full(3, 1 / 3) if rng.random() < 0.6 else rng.dirichlet(np.full(3, 0.5))
    kind = np.where(rng.random(n) < chance, rng.choice(3, n, p=shares), -1)
    faults.missed = kind == 0
    for _ in range(rng.poisson(0.3)):
        start = rng.integers(n)
        faults.missed[start : start + rng.integers(2, 7)] = True

    places = (0.3, 0.7) if rng.random() < 0.6 else (0.12, 0.88)
    faults.extra[kind == 1, 0] = rng.uniform(*places, np.sum(kind == 1))
    twice = (kind == 1) & (rng.random(n) < rng.choice([0, 0.15]))
    faults.extra[twice] = rng.uniform([0.2, 0.55], [0.45, 0.85], (twice.sum(), 2))

    # A smaller shift is one of the rhythm's own steps.
    room = np.minimum(rr, np.roll(rr, -1))
    own = heart.typical_step() * np.median(rr)
    least = np.maximum(np.minimum(2.5 * np.hypot(own, noise), 0.12 * room + noise), 0.02 * room)
    if rng.random() < 0.6:
        sizes = np.maximum(least, rng.uniform(2.5, 5.5) * np.hypot(own, noise))
    else:
        sizes = least * (0.4 * room / least) ** rng.random(n)
    faults.shift = (kind == 2) * rng.choice([-1, 1], n) * np.minimum(sizes, 0.4 * room)
    return faults


def add_loss(faults, rng):
    """One long dropout; or a segment in which most beats are lost, or are noise."""
    n = len(faults.lost)
    start, kind = rng.integers(n), rng.random()
    at = slice(start, start + int(log_uniform(rng, 14, 250)))
    count = len(faults.lost[at])
    if kind < 0.4:
        faults.missed[at] = True
    else:
        kept = np.cumsum(rng.integers(2, rng.integers(4, 7), count))
        faults.missed[at] = ~np.isin(np.arange(count), kept)
    faults.lost[at] = True
    if kind > 0.75:
        faults.shift[at] = rng.uniform(-120, 120, count)


def add_pause(heart, rng):
    """An interval that is too long, and no whole number of beats."""
    at = rng.integers(len(heart.rr))
    if heart.state[at] == State.NORMAL and heart.typical_step() < 0.04:
        heart.rr[at] *= rng.choice([1, 1, 2]) + rng.uniform(0.4, 0.6)
        heart.state[at] = State.LOST


def add_movement(heart, faults, rng):
    """For an optical sensor: a segment in which movement swamps the pulse."""
    start = rng.integers(-30, len(heart.rr))
    at = slice(max(start, 0), max(start + int(log_uniform(rng, 12, 300)), 0))
    scatter = rng.uniform(0.06, 0.2) * rng.normal(size=len(heart.rr[at]))
    faults.shift[at] = scatter.clip(-0.4, 0.4) * heart.rr[at]
    heart.state[at] = State.IRREGULAR


def _interpolated(heart):
    """Which intervals end in a premature beat that has no pause. It is repaired as an extra one."""
    normal = np.flatnonzero(heart.state == State.NORMAL)
    if not len(normal):
        return np.zeros(len(heart.rr), bool)
    usual = np.interp(np.arange(len(heart.rr)), normal, heart.rr[normal])
    is_lone = heart.premature & ~np.roll(heart.premature, 1) & ~np.roll(heart.premature, -1)
    return is_lone & (heart.rr + np.roll(heart.rr, -1) < _INTERPOLATED * usual)


def detect(heart, faults, tick, jitter, rng):
    n, true = len(heart.rr), np.r_[0, np.cumsum(heart.rr)]
    kept = np.r_[True, ~faults.missed[:-1], True]
    moved = np.r_[0, faults.shift[:-1], 0]
    endings = np.where(moved != 0, Ending.FALSE, np.r_[False, heart.premature])
    has_false = ~np.isnan(faults.extra)
    false = (true[:-1, None] + faults.extra * heart.rr[:, None])[has_false]

    # Each detection's origin is the true beat that it is, or that it comes after.
    times = np.r_[(true + moved)[kept], false]
    order = np.argsort(times)
    times, origin = times[order], np.r_[np.flatnonzero(kept), has_false.nonzero()[0]][order]
    endings = np.where(order < kept.sum(), endings[origin], Ending.FALSE)
    beats_so_far = np.r_[0, np.cumsum(~_interpolated(heart))]
    count = np.diff(np.maximum.accumulate(beats_so_far[origin]))

    middle = (np.searchsorted(true, (times[1:] + times[:-1]) / 2) - 1).clip(0, n - 1)
    state = heart.state[middle]
    is_whole = both(endings == Ending.SINUS) & (np.diff(origin) == 1)
    state[(state == State.NORMAL) & ~is_whole] = State.FAULT
    is_lost = (faults.lost[middle] & ~is_whole) | (count > _MOST_RESTORED + 1)
    state[is_lost & (state <= State.FAULT)] = State.LOST

    times = times + jitter[origin.clip(0, n - 1)] * rng.normal(size=len(times))
    if tick:
        times = tick * np.rint(times / tick)
    return Seen(np.maximum(np.diff(times), 1), state, endings[1:], count)

"""Batches of examples: pieces of real or simulated hearts, as a simulated detector sees them."""

from dataclasses import dataclass
from typing import NamedTuple

import labelled
import numpy as np
from scipy.ndimage import median_filter
from unspike._kernels.beats.features import features

from training.beat_model import artifacts, rhythms
from training.beat_model.heart import Heart, State, from_record, log_uniform, rescaled
from unspike.hrv._recording import HUMAN_LIMITS

# Each source's share of the examples. It follows the subjects and the variety of a database, and
# not its hours.
_SOURCES = {
    "ltafdb": 0.13,
    "svdb": 0.12,
    "mitdb": 0.11,
    "vitaldb": 0.15,
    "holter": 0.1,
    "nsrdb": 0.04,
    "healthy": 0.08,
    "simulated": 0.27,
}
# Their labelled faults are few, so they are the ground into which most simulated ones go.
_MOSTLY_CLEAN = ("holter", "nsrdb", "healthy", "simulated")
# Plots show that intervals cannot bear out these labels: in the first an irregular rhythm is called
# sinus, and in the second the steady beats are the premature ones.
_UNFIT = ("mitdb 222", "mitdb 232")
_OPTICAL_SHARE = 0.1
# Real labels pass many a misplaced beat as normal, which would teach the network to pass them too.
_FALSE_BEAT_WEIGHT = 2
_POOL = 2000  # examples
# There are few dogs and deep breathers, and they stand for many of those who measure their HRV.
_HEALTHY_COPIES = {"dog": 6, "rest": 3, "infant": 1, "task": 1}


class Batch(NamedTuple):
    """Each has a row an example and a column an interval. Past an example's end, all are 0."""

    features: np.ndarray
    state: np.ndarray
    ending: np.ndarray
    count: np.ndarray
    weight: np.ndarray  # of its class


@dataclass
class Corpus:
    hearts: dict[str, list[Heart]]
    fibrillation: np.ndarray

    @classmethod
    def of(cls, data, roles):
        """From the subjects that have one of these roles."""
        role = labelled.roles(data) | dict.fromkeys(_UNFIT)
        hearts = {
            name: [from_record(record) for record in records if role[record.subject] in roles]
            for name, records in labelled.databases(data).items()
            if name in _SOURCES
        }
        hearts["healthy"] = [
            _healthy_heart(rr, sinus)
            for group, subject, rr, sinus in labelled.healthy(data / "sinus")
            if role[subject] in roles
            for _ in range(_HEALTHY_COPIES[group])
        ]
        spells = [heart.rr[heart.state == State.IRREGULAR] for heart in hearts["ltafdb"]]
        return cls(hearts, np.concatenate(spells))

    def batch(self, rng, count, length, shortest):
        """Examples of `shortest` to `length` intervals."""
        shape = count, length
        batch = Batch(
            np.zeros((*shape, 32), np.float32),
            np.full(shape, State.UNKNOWN, np.int32),
            np.zeros(shape, np.int32),
            np.zeros(shape, np.int32),
            np.ones(shape, np.float32),
        )
        for row, source in enumerate(rng.choice([*_SOURCES], count, p=[*_SOURCES.values()])):
            optical = rng.random() < _OPTICAL_SHARE
            seen = _detected(self._heart(source, rng, length + 30), source, optical, rng)
            at, after_gap = _with_gaps(len(seen.rr), optical, rng)
            at = at[: rng.integers(shortest, length + 1)]
            rr, n = seen.rr[at], len(at)
            limits = np.multiply(HUMAN_LIMITS, 1 if rng.random() < 0.7 else rng.uniform(0.75, 1.1))
            batch.features[row, :n] = features(rr, after_gap[:n], limits, optical)
            batch.state[row, :n], batch.ending[row, :n] = seen.state[at], seen.ending[at]
            batch.count[row, :n] = seen.count[at]
            is_false = seen.ending == artifacts.Ending.FALSE
            batch.weight[row, :n][(is_false | np.roll(is_false, 1))[at]] = _FALSE_BEAT_WEIGHT
        return batch

    def _heart(self, source, rng, n):
        if source == "simulated":
            heart = rhythms.sinus(rng, n)
        else:
            whole = self.hearts[source][rng.integers(len(self.hearts[source]))]
            start = rng.integers(max(len(whole.rr) - n, 0) + 1)
            depth = log_uniform(rng, 0.7, 1.6 if source in ("nsrdb", "healthy") else 1.15)
            heart = whole.piece(start, start + n)
            # A rhythm that is deep already would be past any heart's.
            depth = min(depth, max(0.3 / max(heart.typical_step(), 1e-3), 1))
            heart = rescaled(heart, log_uniform(rng, 0.8, 1.25), depth)
        often = 1 if source in _MOSTLY_CLEAN else 0.3
        if rng.random() < 0.08 * often:
            rhythms.add_fibrillation(heart, rng, self.fibrillation)
        if rng.random() < 0.12 * often:
            rhythms.add_fast_run(heart, rng)
        if rng.random() < 0.25 * often:
            rhythms.add_premature_beats(heart, rng)
        if rng.random() < 0.1 * often:
            artifacts.add_pause(heart, rng)
        return heart


def batches(corpus, rng, count, length, shortest, uses):
    """Without end. Making an example costs as much as learning from it, so each is used about
    `uses` times, in batches that lie far apart."""
    pool = corpus.batch(rng, _POOL, length, shortest)
    while True:
        fresh, at = corpus.batch(rng, count // uses, length, shortest), rng.permutation(_POOL)
        for kept, new in zip(pool, fresh, strict=True):
            kept[at[: len(new)]] = new
        yield Batch(*(kept[at[:count]] for kept in pool))


def _healthy_heart(rr, sinus):
    """Their flags miss some premature beats, so an interval that stands far out is in doubt."""
    steps = median_filter(abs(np.diff(rr, prepend=rr[0])), 61)
    is_spike = abs(rr - median_filter(rr, 3)) > np.maximum(0.06 * rr, 4 * steps)
    heart = Heart.of(rr)
    heart.state[~sinus | is_spike | np.roll(is_spike, 1)] = State.UNKNOWN
    return heart


def _detected(heart, source, optical, rng):
    n = len(heart.rr)
    tick, jitter = artifacts.draw_clock(rng, n, optical)
    if source != "simulated" and rng.random() < 0.7:  # it has a clock of its own
        tick = 0
    chance = 0.8 if optical else 0.5 if source in _MOSTLY_CLEAN else 0.12
    if rng.random() < chance:
        faults = artifacts.draw_faults(heart, rng, np.sqrt(6 * jitter**2 + tick**2 / 2))
    else:
        faults = artifacts.Faults.none(n)
    if rng.random() < 0.15 * chance:
        artifacts.add_loss(faults, rng)
    if optical and rng.random() < 0.3:
        artifacts.add_movement(heart, faults, rng)
    return artifacts.detect(heart, faults, tick, jitter, rng)


def _with_gaps(n, optical, rng):
    """The intervals that a logger with dropouts keeps, and which of those follow a gap."""
    kept = np.ones(n, bool)
    if rng.random() < (0.5 if optical else 0.06):
        for start in rng.integers(1, n + 1, int(log_uniform(rng, 1, 20))):
            kept[start : start + int(log_uniform(rng, 1, 20))] = False
    at = np.flatnonzero(kept)
    return at, (np.diff(at, prepend=-1) > 1).astype(np.uint8)

"""A heart's true beats, from labelled records or from simulation, before any detector sees them."""

import enum
from dataclasses import dataclass

import numpy as np
from labelled import both
from scipy.ndimage import binary_opening, median_filter, uniform_filter1d

from unspike._core.arrays import runs

LONGEST_PREMATURE_RUN = 3
# Intervals alone cannot tell a longer run of fast beats from a fast sinus rhythm.
_LONGEST_VISIBLE_RUN = 80
# A median step, as a share of the interval. A steadier fibrillation or flutter, as when it is paced
# or evenly conducted, looks like sinus rhythm.
_LEAST_IRREGULARITY = {"fibrillation": 0.02, "flutter": 0.05}
# Of its neighbours. The scores doubt a spike from 6%, but training has normal intervals to spare.
_LEAST_SPIKE = 0.04
_DOUBLED = 1.7  # of its neighbours: such an interval holds a beat that the labels missed too


class State(enum.IntEnum):
    """Of an interval. Those from FAULT to LOST are in the order of the network's outputs."""

    NORMAL = 0
    FAULT = 1
    IRREGULAR = 2
    FAST_RUN = 3
    LOST = 4
    UNKNOWN = 5


@dataclass
class Heart:
    """Intervals in ms, with each one's State, and whether a premature beat ends it."""

    rr: np.ndarray
    state: np.ndarray
    premature: np.ndarray

    @classmethod
    def of(cls, rr, state=State.NORMAL):
        return cls(rr, np.full(len(rr), state, np.int8), np.zeros(len(rr), bool))

    def piece(self, start, stop):
        return Heart(*(part[start:stop].copy() for part in (self.rr, self.state, self.premature)))

    def typical_step(self):
        """The RMSSD of its normal intervals, as a share of them."""
        steps = np.diff(np.log(self.rr))[both(self.state == State.NORMAL)]
        return np.sqrt(np.mean(steps**2)) if len(steps) else 0.1


def from_record(record):
    """Whatever the labels leave in doubt is UNKNOWN, and teaches nothing."""
    rr, heart = record.rr, Heart.of(record.rr, State.UNKNOWN)
    sure, may_be = record.certainties(_LEAST_SPIKE)
    heart.state[sure & (rr < _DOUBLED * median_filter(rr, 11))] = State.NORMAL

    is_ectopic = np.isin(record.beats, list("AaJSV"))
    is_known = is_ectopic | np.isin(record.beats, list("NLR"))
    in_sinus = both(is_known & np.isin(record.rhythm, ["sinus", "fast"])) & ~may_be
    heart.premature = is_ectopic[1:] & in_sinus
    heart.state[(is_ectopic[1:] | is_ectopic[:-1]) & in_sinus] = State.FAULT
    in_run = binary_opening(heart.premature, np.ones(LONGEST_PREMATURE_RUN + 1))
    for start, stop in zip(*runs(in_run), strict=True):
        is_visible = stop - start <= _LONGEST_VISIBLE_RUN
        heart.state[start : stop + 1] = State.FAST_RUN if is_visible else State.UNKNOWN
    heart.premature &= ~in_run

    steps = median_filter(abs(np.diff(np.log(rr), prepend=np.log(rr[0]))), 41)
    for rhythm, least in _LEAST_IRREGULARITY.items():
        heart.state[both(record.rhythm == rhythm) & (steps > least)] = State.IRREGULAR
    return heart


def rescaled(heart, rate, depth):
    """The same rhythm with its intervals `rate` times as long, and its variation to a power."""
    level = uniform_filter1d(np.minimum(heart.rr, 2 * np.median(heart.rr)), 31)
    return Heart(rate * level * (heart.rr / level) ** depth, heart.state, heart.premature)


def log_uniform(rng, low, high, size=None):
    return np.exp(rng.uniform(np.log(low), np.log(high), size))

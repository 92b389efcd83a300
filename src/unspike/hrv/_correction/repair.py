"""Classifies every interval, and repairs those that can be."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from unspike._core.arrays import Flags, Floats, Indices
from unspike._core.seeded import seeded
from unspike._kernels.beats.repairs import LISTED_SO, Repairer
from unspike._kernels.beats.search import Kind, Search
from unspike.hrv._correction.constraints import Constraints
from unspike.hrv._correction.evidence import evidence_of, on_grid
from unspike.hrv._recording import Recording, kind_codes

# Why an interval is unusable, in the order of the kernel's codes from 1.
REASONS = (
    "the rhythm is too irregular to predict",
    "too many beats are missing or false",
    "a run of fast beats starts and stops abruptly",
    "the corrected list marks it so",
)
# No interval may be further than this share from its step's mean, or a repair could be a new spike.
FURTHEST = 0.25
# Conditional means are smoother than real beats, and lower the RMSSD that other programs find in
# the corrected list. So a repair moves by this many standard errors, which adds 22% to its error.
ROUGHNESS = 0.7

_shocks = seeded(lambda rng, count: ROUGHNESS * rng.choice([-1.0, 1.0], count))


def repairer() -> Repairer:
    return Repairer(_shocks, FURTHEST)


@dataclass(eq=False, repr=False)
class Repaired:
    """The first three have an entry for each input interval, and the rest for each output."""

    classes: NDArray[np.uint8]
    probability: Floats
    reasons: NDArray[np.uint8]
    intervals: Floats
    times: Floats
    source: Indices


def repaired(
    recording: Recording,
    after_gap: Flags,
    constraints: Constraints,
    limits: tuple[float, float],
    max_missed: int,
    sensor: str,
    threads: int | None,
) -> Repaired:
    n = len(recording.intervals)
    rounded = on_grid(recording.intervals)
    gaps = after_gap.view("u1")
    evidence = evidence_of(rounded, after_gap, limits, sensor, threads)
    steps = np.zeros((4, n), np.uint8)
    probability = np.empty(n)
    Search(n, limits, max_missed).run(
        rounded, evidence, gaps, constraints.known, constraints.settled, steps, probability
    )
    del rounded, evidence  # they are the largest arrays
    found = repairer().run(
        recording.intervals, recording.times, gaps, constraints.fixed, steps, limits[1]
    )
    return Repaired(steps[0], probability, *found)


def as_listed(recording: Recording, constraints: Constraints) -> Repaired:
    """For a list that is already corrected, and so needs no repair."""
    classes = np.where(constraints.overridden, constraints.fixed, kind_codes(recording))
    return Repaired(
        classes,
        (classes == Kind.NORMAL).astype(float),
        np.where(classes == Kind.UNUSABLE, LISTED_SO, 0).astype(np.uint8),
        recording.intervals.copy(),
        recording.times.copy(),
        np.arange(len(classes)),
    )

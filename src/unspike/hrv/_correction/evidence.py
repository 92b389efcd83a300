"""Runs the beat network over a recording. `make fit` writes its weights."""

import functools
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from unspike._core.arrays import Flags, Floats
from unspike._core.threads import run_in_threads
from unspike._core.weights import load_weights
from unspike._kernels.beats.network import Evidence, WholeNetwork, chunk_count

WEIGHTS = Path(__file__).with_name("weights.npy")
_OUTPUTS = int(Evidence.OUTPUTS)
SECONDS_A_BEAT = 1e-6  # roughly
GRID = 2.0**16  # steps in a ms


@functools.cache
def weights() -> NDArray[np.float32]:
    return load_weights(WEIGHTS)


def on_grid(intervals: Floats) -> Floats:
    """So that seconds and milliseconds give the model the very same numbers."""
    return np.maximum(np.rint(intervals * GRID), 1) / GRID


def evidence_of(
    intervals: Floats,
    after_gap: Flags,
    limits: tuple[float, float],
    sensor: str,
    threads: int | None,
) -> NDArray[np.float32]:
    """A row of the network's outputs for each interval. The chunks leave no trace in them."""
    n = len(intervals)
    count = chunk_count(n)
    evidence = np.empty((n, _OUTPUTS), np.float32)
    settings = n, weights(), limits, sensor == "optical"
    run_in_threads(
        lambda job: WholeNetwork(*settings).run(job, intervals, after_gap.view("u1"), evidence),
        count,
        threads,
        seconds=n * SECONDS_A_BEAT,
        steps=count,
    )
    return evidence

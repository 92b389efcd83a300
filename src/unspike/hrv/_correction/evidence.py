"""Runs the beat network over a recording. `make fit` writes its weights."""

import functools
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from unspike._core.arrays import Flags, Floats
from unspike._core.chunks import widest
from unspike._core.threads import run_in_threads
from unspike._core.weights import load_weights
from unspike._kernels.beats.network import REACH_AHEAD, REACH_BACK, Evidence, WholeNetwork

WEIGHTS = Path(__file__).with_name("weights.npy")
_CHUNK = 4096  # intervals: its rows fit in a core's cache, and its margins add little
_GRID = 2**16  # steps in a ms


@functools.cache
def weights() -> NDArray[np.float32]:
    return load_weights(WEIGHTS)


def on_grid(intervals: Floats) -> Floats:
    """So that seconds and milliseconds give the model the very same numbers."""
    return np.maximum(np.rint(intervals * _GRID), 1) / _GRID


def evidence_of(
    intervals: Floats,
    after_gap: Flags,
    limits: tuple[float, float],
    sensor: str,
    threads: int | None,
) -> NDArray[np.float32]:
    """A row of the network's outputs for each interval. The chunks leave no trace in them."""
    n = len(intervals)
    count = -(-n // _CHUNK)
    cuts = np.arange(count + 1) * n // count
    starts, stops = cuts[:-1], cuts[1:]
    edges = np.maximum(starts - REACH_BACK, 0), starts, stops, np.minimum(stops + REACH_AHEAD, n)
    chunks = np.array(edges).T.copy()
    evidence = np.empty((n, Evidence.OUTPUTS), np.float32)
    settings = widest(chunks), weights(), limits, sensor == "optical"
    run_in_threads(
        lambda job: WholeNetwork(*settings).run(
            job, chunks, intervals, after_gap.view("u1"), evidence
        ),
        count,
        threads,
        seconds=n * 2e-6,
        steps=count,
    )
    return evidence

"""Upgrades the state that earlier releases pickled to what today's classes hold."""

import math
from typing import Any

State = dict[str, Any]


def metrics_state(state: State) -> State:
    """Version 0.1 had no uncertainty intervals and no periods."""
    return {"bounds": {}, "periods": {}} | state


def recording_state(state: State) -> State:
    """Versions to 0.3 had no events."""
    return {"events": {}} | state


def ssa_state(state: State) -> State:
    """Versions to 0.3 had no notes, and those to 0.2 kept the input inside bound methods."""
    state = {"notes": ()} | state
    if "_restore" not in state:
        return state
    kept = {name: value for name, value in state.items() if name not in ("_restore", "_ahead")}
    return kept | {"_labelled": vars(state["_restore"].__self__)["labelled"]}


def series_stream_state(state: State, version: int) -> State:
    """The kernel state of an `unspike.Stream` that was saved in that format."""
    fit = {"pending": [0.0] * 16, "pending_count": 0} | state["fit"]
    # What an earlier release did not save has a stand-in until the next fit.
    support = {"direction": 0, "far_low": -math.inf, "far_high": math.inf}
    if version > 1:
        return state | {"fit": fit | {"support": support | fit["support"]}}
    # The unit is the lower quartile of the steps.
    support |= fit | {"step": 2 * fit["unit"], "digit": 0, "least_score": 0}
    return state | {"alive": state["raw"], "fit": fit | {"support": support}}


def beat_stream_state(state: State, version: int) -> State:
    """The kernel state of an `hrv.Stream` that was saved in that format."""
    from unspike._kernels.beats.search import FAST_RUN, RHYTHMS

    if version > 1:
        return state
    return state | {"rhythm": FAST_RUN if state["in_run"] else RHYTHMS}


def correction_state(state: State) -> State:
    """Versions to 0.3 did not record which input values were NaN or 0, and so were left out.

    Those have no output interval, and are the dropouts and the least probable extra beats.
    """
    import numpy as np

    kinds = np.asarray(state["kinds"])
    left_out = len(kinds) - len(state["original"].intervals)
    if "_inputs" in state or not left_out:
        return state
    probability = np.zeros(len(kinds)) if state.get("probability") is None else state["probability"]
    rank = np.where(kinds == "dropout", -1, np.where(kinds == "extra", probability, 2))
    rank[state["source"]] = 3
    return state | {"_inputs": np.sort(np.argsort(rank, kind="stable")[left_out:])}

"""Detrended fluctuation analysis."""

import numpy as np

from unspike._core.threads import run_in_threads
from unspike._kernels.figures.fluctuation import mean_squares
from unspike.hrv._figures.settings import Settings
from unspike.hrv._figures.stretches import Estimate, Estimates, Stretches

_FEWEST_BOXES = 4
_NO_FLUCTUATION = 1e-18  # ms^2


def exponents(stretches: Stretches, settings: Settings) -> Estimates:
    return {
        "dfa_alpha1": _exponent(stretches, *settings.dfa_short),
        "dfa_alpha2": _exponent(stretches, *settings.dfa_long),
    }


def _exponent(stretches: Stretches, smallest: int, largest: int) -> Estimate:
    """With linear detrending, in boxes that never overlap or span a long loss."""
    beats = stretches.beats
    firsts = stretches.firsts
    ends = stretches.ends
    starts, stops = (np.concatenate([edges, [len(beats)]]) for edges in beats.runs)
    first_run, last_run = stops[:-1].searchsorted([firsts, ends], "right")
    whole_runs = np.concatenate([[0], ((stops - starts) // largest).cumsum()])
    # The largest boxes that fit into each stretch's first run, into those between, and the last.
    in_first = (np.minimum(stops[first_run], ends) - firsts) // largest
    between = whole_runs[last_run] - whole_runs[first_run + 1]
    in_last = (ends - starts[last_run]) // largest
    boxes = np.where(last_run > first_run, in_first + between + in_last, in_first)
    enough = boxes >= _FEWEST_BOXES
    spans = np.array([firsts, np.where(enough, ends, firsts), first_run, stretches.single]).T.copy()
    sizes = np.log(np.arange(smallest, largest + 1))
    squares = np.zeros((len(spans), len(sizes), len(beats.values)))
    varied = beats.varied
    run_in_threads(
        lambda job: mean_squares(job, beats.values, varied, stops, spans, smallest, squares),
        len(spans) * len(sizes),
        beats.threads,
        seconds=4e-9 * len(sizes) * stretches.counts.sum(),
    )
    sizes -= sizes.sum() / len(sizes)
    slopes = (sizes[:, None] * np.log(squares)).sum(axis=1) / (sizes**2).sum() / 2
    return (
        Estimate(slopes)
        .unless(~enough, f"needs {_FEWEST_BOXES} runs of {largest} intervals")
        .unless(squares.min(axis=(1, 2)) < _NO_FLUCTUATION, "the intervals do not vary")
    )

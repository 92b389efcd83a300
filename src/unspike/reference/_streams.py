"""Twins of the streams' decisions, from the twins of the methods that they run."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from unspike._core.arrays import Flags, Floats
from unspike._kernels.beats import Verdict
from unspike.reference._beat_network import beat_evidence
from unspike.reference._beats import BeatSearch
from unspike.reference._judge import Judge, Path
from unspike.reference._local_ar import LocalModel
from unspike.reference._repair import repair
from unspike.reference._screen import inside, steep_excursions


def live_verdicts(intervals: Floats, weights: NDArray[np.float32]) -> list[int]:
    """Each interval is judged with the 8 after it, or with the first 60 if it is among them."""
    verdicts: list[int] = []
    rhythm = None
    while (first := len(verdicts)) < len(intervals):
        seen = intervals[: max(60, first + 9)]
        evidence = beat_evidence(seen, seen < 0, (250, 2500), False, weights, live=True)
        # The evidence of the last four may yet change, and a plainly normal interval needs none.
        n = len(seen) - 4 * (first < len(seen) - 4 and evidence[first, 0] >= 6)
        unbound = np.zeros(n, np.uint8), np.full(n, Verdict.FREE, np.uint8)
        step = BeatSearch(seen[:n], evidence[:n], seen[:n] < 0, *unbound).account(first, rhythm)[0]
        verdicts += [step.verdict] * step.inputs
        rhythm = step.rhythm
    return verdicts


class _Fixed(LocalModel):
    def __init__(self, observed: Floats, fit: Mapping[str, Any]) -> None:
        self.given, missing = fit, np.isnan(observed)
        z, noise = np.nan_to_num(observed), np.full(len(observed), fit["noise"])
        super().__init__(z, z, missing, missing, np.zeros(len(z), bool), noise, fit["floor"])

    def fit(self, first: bool = False) -> None:
        self.order = self.given["order"]
        self.history, self.whitener = np.arange(self.n).clip(max=self.order), np.eye(self.n)
        own = [self.given["predictors"][lags] for lags in self.history]
        for t, lags in enumerate(self.history):
            self.whitener[t, t - 1 - np.arange(lags)] = np.negative(own[t]["lag"][:lags])
        self.intercept, self.relative = np.array([(p["intercept"], p["variance"]) for p in own]).T


def live_window(window: Floats, recent: Floats, fit: Mapping[str, Any]) -> tuple[Floats, Flags]:
    """The estimates and the flags in a short window, under a stream's saved fit.

    The window has 14 settled samples and 17 that wait. `recent` are the last 96, as they came.
    """
    known, screened = ~np.isnan(recent), np.zeros(len(recent), bool)
    screened[known] = inside(steep_excursions(recent[known]), int(known.sum()))
    screened = np.r_[np.zeros(14, bool), screened[-17:]]
    model = _Fixed(np.where(screened, np.nan, window - fit["centre"]) / fit["unit"], fit)
    judge, paths = Judge(model, 12, np.zeros(0)), [Path(np.zeros(7), np.zeros((7, 7)))]
    vars(judge).update(fit["rates"], surprise=model.surprise())
    for t in range(model.n):
        paths = judge.advance(paths, t)
    judge.adopt(paths[0])
    model.interpolate()
    estimate = np.where((model.burst != 0) & ~model.unknown, model.filled, model.expected)
    expected = fit["centre"] + fit["unit"] * (estimate + model.offset)
    sigma, judged = fit["unit"] * np.sqrt(model.variance), model.replaced & ~model.missing
    return repair(window, expected, sigma, judged, screened, fit["support"])[::-1]

"""The reference implementation of a stream of samples."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from unspike._core.arrays import Flags, Floats
from unspike.reference.series.guarantees import Context
from unspike.reference.series.judge import Judge, Path
from unspike.reference.series.local_ar import LocalModel
from unspike.reference.series.repair import repair
from unspike.reference.series.screen import inside, steep_excursions


class _Fixed(LocalModel):
    def __init__(self, observed: Floats, fit: Mapping[str, Any]) -> None:
        self.given = fit
        missing = np.isnan(observed)
        z = np.nan_to_num(observed)
        noise = np.full(len(observed), fit["noise"])
        super().__init__(z, z, missing, missing, np.zeros(len(z), bool), noise, fit["floor"])

    def fit(self, first: bool = False) -> None:
        self.order = self.given["order"]
        self.history = np.arange(self.n).clip(max=self.order)
        self.whitener = np.eye(self.n)
        own = [self.given["predictors"][lags] for lags in self.history]
        for t, lags in enumerate(self.history):
            self.whitener[t, t - 1 - np.arange(lags)] = np.negative(own[t]["lag"][:lags])
        self.intercept, self.relative = np.array([(p["intercept"], p["variance"]) for p in own]).T


def live_window(window: Floats, recent: Floats, fit: Mapping[str, Any]) -> tuple[Floats, Flags]:
    """The estimates and the flags in a short window, under a stream's saved fit.

    The window has 14 settled samples and 17 that wait. `recent` are the last 96, as they came.
    """
    known = ~np.isnan(recent)
    screened = np.zeros(len(recent), bool)
    screened[known] = inside(steep_excursions(recent[known])[0], int(known.sum()))
    screened = np.r_[np.zeros(14, bool), screened[-17:]]
    model = _Fixed(np.where(screened, np.nan, window - fit["centre"]) / fit["unit"], fit)
    judge = Judge(model, 12, np.zeros(0))
    paths = [Path(np.zeros(7), np.zeros((7, 7)))]
    vars(judge).update(fit["rates"], surprise=model.surprise())
    for t in range(model.n):
        paths = judge.advance(paths, t)
    judge.adopt(paths[0])
    model.interpolate()
    estimate = np.where((model.burst != 0) & ~model.unknown, model.filled, model.expected)
    expected = fit["centre"] + fit["unit"] * (estimate + model.offset)
    sigma = fit["unit"] * np.sqrt(model.variance)
    judged = model.replaced & ~model.missing
    judged[:14] = False
    waiting = slice(14, 14 + fit["pending_count"])  # whose repairs were settled with their run's
    window = window.copy()
    window[waiting] = expected[waiting] = fit["pending"][: fit["pending_count"]]
    judged[waiting] = screened[waiting] = False
    context = Context(fit["support"], np.zeros(len(window), bool), is_live=True)
    replaced, expected = repair(window, expected, sigma, judged, screened, context)
    replaced[waiting] = True
    return expected, replaced

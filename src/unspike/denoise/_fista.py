"""Sparse coding by FISTA (Beck and Teboulle 2009, doi:10.1137/080716542)."""

import itertools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from unspike._core.arrays import Floats

Weights = NDArray[Any]  # real or complex


class Iterate(NamedTuple):
    """The weights and their fit; and the fit at the extrapolated point from which they came."""

    weights: Weights
    fit: Floats
    fit_ahead: Floats


def fista(
    y: Floats,
    analyse: Callable[[Floats], Weights],
    synthesise: Callable[[Weights], Floats],
    step: float,
    penalty: float,
    weights: Weights,
) -> Iterator[Iterate]:
    """Steps without end, from these weights, towards the least of |y - Dz|^2 / 2 + penalty |z|_1.

    `synthesise` is D, and `analyse` its adjoint. `step` is at most 1 over the square of its norm.
    """
    fit = synthesise(weights)
    ahead = weights
    fit_ahead = fit
    for done in itertools.count():
        moved = _shrunk(ahead + step * analyse(y - fit_ahead), step * penalty)
        latest = synthesise(moved)
        yield Iterate(moved, latest, fit_ahead)
        # The fit is linear in the weights, so it is extrapolated too, which saves a synthesis.
        momentum = done / (done + 3)
        ahead = moved + momentum * (moved - weights)
        fit_ahead = latest + momentum * (latest - fit)
        weights = moved
        fit = latest


def _shrunk(weights: Weights, by: float) -> Weights:
    """Soft thresholding, in place."""
    if np.iscomplexobj(weights):
        sizes = abs(weights)
        weights *= (sizes - by).clip(0) / (sizes + 1e-300)
    else:
        weights -= weights.clip(-by, by)
    return weights

"""Random numbers that are the same in every call, so that results are too."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from unspike._core.arrays import Floats

_KEPT = 4096  # are enough for most short series, and a generator takes long to start


def seeded(draw: Callable[[Any, int], Floats]) -> Callable[[int], Floats]:
    """A function that gives at least so many of them. `draw` takes a generator and a count."""

    def anew(count: int) -> Floats:
        return draw(np.random.default_rng(0), count)

    kept = functools.cache(anew)
    return lambda count: kept(_KEPT) if count <= _KEPT else anew(count)

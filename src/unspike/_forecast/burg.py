"""Burg's method, which fits an autoregression that is always stable."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from unspike._core.arrays import Floats


def burg_orders(series: Floats, highest: int, least_energy: float) -> Iterator[tuple[Floats, Any]]:
    """For each order from 1: the whitening filter, and the share of the variance that it leaves of
    the order before's. It stops early if the squared errors add up to less than `least_energy`."""
    forward = backward = series
    taps: Floats = np.ones(1)
    for _ in range(highest):
        forward, backward = forward[1:], backward[:-1]
        if (energy := forward @ forward + backward @ backward) < least_energy:
            return
        reflection = -2 * forward.dot(backward) / energy
        forward, backward = forward + reflection * backward, backward + reflection * forward
        taps = np.append(taps, 0)
        taps += reflection * taps[::-1]
        yield taps, 1 - reflection**2

"""Burg's method, which fits an autoregression that is always stable."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from unspike._core.arrays import Floats


def burg_orders(
    series: Floats, highest: int, least_energy: float = 0
) -> Iterator[tuple[Floats, Any]]:
    """For each order from 1: the whitening filter, and the share of the variance that it leaves of
    the order before's.

    `series` is one series, or has one in each row. It stops early if the squared errors of all of
    them add up to less than `least_energy`.
    """
    forward = backward = series
    taps = np.ones((*series.shape[:-1], 1))
    for _ in range(highest):
        forward = forward[..., 1:]
        backward = backward[..., :-1]
        energy = _dot(forward, forward) + _dot(backward, backward)
        if least_energy and np.sum(energy) < least_energy:
            return
        reflection = -2 * _dot(forward, backward) / energy
        forward, backward = forward + reflection * backward, backward + reflection * forward
        taps = np.concatenate([taps, np.zeros_like(taps[..., :1])], axis=-1)
        taps += reflection * taps[..., ::-1]
        yield taps, 1 - reflection**2


def _dot(a: Floats, b: Floats) -> Any:
    """A number for one series, and a column for several."""
    return a @ b if a.ndim == 1 else np.einsum("ij,ij->i", a, b)[:, None]

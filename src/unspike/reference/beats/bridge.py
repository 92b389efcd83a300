"""Unseen intervals under a local autoregression, by dense least squares."""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_toeplitz

from unspike._core.arrays import Floats

KNOWN, TIED, CLOSING, FREE = range(4)


def bridge(x: Floats, roles: NDArray, history: NDArray, shocks: Floats) -> Floats:
    """How far each unknown moves, for each column of `shocks`."""
    n = len(x)
    whitening = np.zeros((n, n))
    errors = np.zeros(n)
    for first in range(0, n, 64):
        width = min(n, 384)
        start = max(0, min(first - 160, n - width))
        taper = np.arange(1.0, width + 1) * np.arange(width, 0, -1)
        mean = np.average(x[start : start + width], weights=taper)
        tapered = taper * (x[start : start + width] - mean)
        gamma = np.correlate(tapered, tapered, "full")[width - 1 :][: min(12, width // 8) + 1]
        gamma[0] += 1e-6 * (gamma[0] + 1)
        rows = np.zeros((n, n))
        near = np.arange(max(first - 32, 0), min(first + 96, n))
        for t in near:
            lags = min(int(history[t]), len(gamma) - 1)
            taps = np.r_[1, -solve_toeplitz(gamma[:lags], gamma[1 : lags + 1])] if lags else [1]
            rows[t, t - np.arange(lags + 1)] = taps / np.sqrt(taps @ gamma[: lags + 1])
        innovations = rows @ (x - mean)
        known = near[roles[near] == KNOWN]
        noise = (np.sum(innovations[known] ** 2) + width / taper.sum() ** 2) / (len(known) + 1)
        tile = slice(first, first + 64)
        whitening[tile] = rows[tile] / noise**0.5
        errors[tile] = innovations[tile] / noise**0.5
    places = np.flatnonzero((roles == TIED) | (roles == FREE))
    effects = np.eye(n)[:, places] - np.eye(n, k=-1)[:, places] * (roles[places] == TIED)
    design = whitening @ effects
    precision = design.T @ design
    mean_moves = np.linalg.solve(precision, -design.T @ errors)
    return mean_moves[:, None] + np.linalg.solve(np.linalg.cholesky(precision).T, shocks)


def filled_in(guesses: Floats, roles: NDArray, joined: NDArray, shocks: Floats) -> Floats:
    """The intervals after those moves, with a row for each column of `shocks`."""
    places = np.arange(len(guesses))
    history = places - np.maximum.accumulate(places * ~joined)
    moves = np.zeros((shocks.shape[1], len(guesses)))
    if len(shocks):
        moves[:, roles % 2 == 1] = bridge(guesses, roles, history, shocks).T
    return guesses + moves - np.roll(moves * (roles == TIED), 1, axis=1)

"""Reference implementations of the beat network and of its features."""

import numpy as np
from numpy.typing import NDArray

from unspike._core.arrays import Flags, Floats
from unspike._kernels.beats.network import OFFSETS, SHARED_LAYERS


def _contrast(a: Floats, b: Floats | float) -> Floats:
    return (a - b) / (a + b)


def _squashed(value: Floats, scale: Floats | float) -> Floats:
    return value / (abs(value) + scale)


def _trailing(values: Floats, stops: NDArray[np.intp], width: int, share: float) -> Floats:
    """A quantile of the `width` values before each stop."""
    windows = (np.sort(values[max(stop - width, 0) : stop]) for stop in stops)
    return np.array([window[int(len(window) * share + 1e-9)] for window in windows])


def beat_features(
    rr: Floats, after_gap: Flags, limits: tuple[float, float], optical: bool
) -> Floats:
    """Each interval's row of features. There are at least two intervals."""
    n = len(rr)
    at = np.arange(len(rr))
    following, last, second_last, third_last = (
        rr.take(at + k, mode="clip") for k in (1, -1, -2, -3)
    )
    pair = (rr + following) / 2
    pairs_seen = np.minimum(at + 1, n - 1)
    level = _trailing(rr, pairs_seen + 1, 15, 0.5)
    pair_level = _trailing(pair, pairs_seen, 15, 0.5)
    sizes = abs(_contrast(following, rr))
    usual = 0.08
    small, large = (4 * (_trailing(sizes, pairs_seen, 48, k / 3) + 0.001) for k in (1, 2))
    step = _contrast(rr, last)
    height = _contrast(rr, level)
    bend = _contrast(rr, (last + following) / 2)
    columns = [
        np.ones(n),
        2 * height,
        *(_squashed(height, scale) for scale in (large, usual)),
        2 * step,
        *(_squashed(step, scale) for scale in (small, large, usual)),
        _squashed(_contrast(rr, second_last), small),
        _squashed(_contrast(rr, third_last), large),
        _squashed(_contrast(following, rr), small),
        _squashed(_contrast(following, last), small),
        *(_squashed(bend, scale) for scale in (small, usual)),
        _squashed(_contrast(pair, last), small),
        _squashed(_contrast(pair, level), large),
        _squashed(_contrast(2 * pair, level), usual),
        *(_squashed(_contrast(rr, beats * level), usual) for beats in (2, 3)),
        _squashed(_contrast(pair_level, level), usual),
        2 * _squashed(small, usual / 2) - 1,
        2 * _squashed(large, usual) - 1,
        2 * _contrast(large, small),
        3 * _contrast(level, np.sqrt(limits[0] * limits[1])),
        1 - np.minimum(pairs_seen, 48) / 48,
        after_gap,
        np.full(n, optical),
        1.0 * (rr > limits[1]) - (rr < limits[0]),
    ]
    return np.pad(np.transpose(columns), [(0, 0), (0, 32 - len(columns))])


def beat_evidence(
    rr: Floats,
    after_gap: Flags,
    limits: tuple[float, float],
    optical: bool,
    weights: NDArray[np.float32],
    live: bool = False,
) -> Floats:
    """The network's twelve outputs for each interval: a stream's, or a whole recording's."""
    rows = beat_features(rr, after_gap, limits, optical)
    n = len(rr)
    own = [SHARED_LAYERS] if live else range(SHARED_LAYERS + 1, len(OFFSETS))
    for layer in [*range(SHARED_LAYERS), *own]:
        padded = np.pad(rows, [(64, 64), (0, 0)])
        taps = np.hstack([padded[64 + offset :][:n] for offset in OFFSETS[layer]])
        outputs = taps @ weights[layer, :-1] + weights[layer, -1]
        rows = np.maximum(outputs, 0)
    return outputs[:, :12]

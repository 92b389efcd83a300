"""Figures that tell slowing from speeding up: capacities, asymmetry and fragmentation."""

import numpy as np

from unspike._core.arrays import Floats
from unspike.hrv._figures.settings import Settings
from unspike.hrv._figures.versions import Figures, Versions, absent

_LARGEST_ANCHOR = 0.05  # of the interval before; Bauer et al. take a larger step for an artefact
_FEWEST = 20  # anchors, steps or inflections: below this, one of them moves the figure by 5%
_NO_CHANGE = 1e-6  # ms; equal intervals can differ by rounding
_SHORT_SEGMENT, _ALTERNATION = 3, 4  # steps, after Costa et al.


def _signs(steps: Floats) -> Floats:
    return np.sign(steps) * (abs(steps) > _NO_CHANGE)


def capacities(beats: Versions, settings: Settings) -> Figures:
    """Phase-rectified signal averaging: (X0 + X1 - X-1 - X-2) / 4 about each anchor X0."""
    at = beats.starts_of(4)
    second, last, anchor, following = (beats.values[:, at + k] for k in range(4))
    change = (anchor + following - last - second) / 4
    signs = _signs(anchor - last)
    small = abs(anchor - last) <= _LARGEST_ANCHOR * last
    found: Figures = {}
    for name, sign in (("deceleration_capacity", 1), ("acceleration_capacity", -1)):
        anchors = small & (signs == sign)
        counts = anchors.sum(axis=1)
        enough = counts.min() >= _FEWEST
        found[name] = (
            (change * anchors).sum(axis=1) / counts if enough else f"needs {_FEWEST} anchors"
        )
    return found


def asymmetry(beats: Versions, settings: Settings) -> Figures:
    earlier, later = beats.pairs()
    signs = _signs(later - earlier)
    squares = (later - earlier) ** 2
    changes = np.count_nonzero(signs, axis=1)
    if changes.min() < _FEWEST:
        return absent(f"needs {_FEWEST} changes of interval", "porta_index", "guzik_index")
    return {
        "porta_index": 100 * np.sum(signs < 0, axis=1) / changes,
        "guzik_index": 100 * np.sum(squares * (signs > 0), axis=1) / squares.sum(axis=1),
    }


def fragmentation(beats: Versions, settings: Settings) -> Figures:
    names = [f"fragmentation_{name}" for name in ("pip", "ials", "pss", "pas")]
    paired = beats.joined[1:]
    turning = beats.joined[1:-1] & beats.joined[2:]
    rows = []
    for signs in _signs(np.diff(beats.values)) * paired:
        if turning.sum() < _FEWEST or not signs.any():
            return absent(f"needs {_FEWEST} runs of 3 normal intervals that vary", *names)
        products = signs[:-1] * signs[1:]
        segments = _lengths(signs != 0, products > 0)
        alternations = _lengths(signs != 0, products < 0)
        rows.append(
            (
                100 * np.mean(products[turning] <= 0),
                1 / segments.mean(),
                100 * (1 - segments[segments >= _SHORT_SEGMENT].sum() / paired.sum()),
                100 * alternations[alternations >= _ALTERNATION].sum() / paired.sum(),
            )
        )
    return dict(zip(names, np.transpose(rows), strict=True))


def _lengths(counted: np.ndarray, continues: np.ndarray) -> np.ndarray:
    """Of the runs of counted steps in which each `continues` the last."""
    return np.bincount(np.cumsum(counted & np.r_[True, ~continues])[counted])[1:]

"""The detector in NumPy: its choice of the beats, their shapes, and its two networks."""

from typing import Any

import numpy as np
from numpy.linalg import norm

from unspike._core.arrays import Floats
from unspike._kernels.signals.detector import REACHES
from unspike.reference.signals.waves import (
    Peak,
    Peaks,
    Waves,
    contrast,
    correlation,
    outline,
    stretched,
    without_baseline,
)

_SHARP = slice(0, 21)
_WHOLE = slice(21, 85)
_P_WAVE = slice(21, 35)
_STEEP = slice(35, 56)
_T_WAVE = slice(56, 85)


def detect_beats(
    waves: Waves, refractory: int, longest: int, weights: Any
) -> tuple[Floats, Floats]:
    """The beats' places, and the second network's outputs. There are at least two beats."""
    peaks = Peaks(waves, refractory, longest * 4 // 5)
    odds = _network(peaks.features(), weights[0])[:, 0]
    hopeful = [peak for peak, own in zip(peaks.peaks, odds, strict=True) if own > -5]
    odds = odds[odds > -5]
    places = np.array([peak.place for peak in hopeful])
    limits = (refractory, longest)
    flat = np.ones(len(places))
    first = places[_chain(places, odds, flat, 0 * flat, *limits)]
    usual = _medians(np.diff(first))
    steadiness = _medians(_usualness(np.diff(first), usual))
    within = first[1:-1].searchsorted(np.maximum.accumulate(places))
    chosen = _chain(places, odds, usual[within], steadiness[within], *limits)
    places, rows = _beat_features(peaks, [hopeful[k] for k in chosen], odds[chosen])
    return places, _network(rows, weights[1])[:, :5]


def _network(features: Floats, weights: Floats) -> Floats:
    rows = np.maximum(features @ weights[0, :-1] + weights[0, -1], 0)
    for layer, reach in zip(weights[1:], REACHES, strict=True):
        padded = np.pad(rows, [(reach, reach), (0, 0)])
        outputs = (
            np.hstack([padded[k * reach :][: len(rows)] for k in range(3)]) @ layer[:-1] + layer[-1]
        )
        rows = np.maximum(outputs, 0)
    return outputs


def _usualness(interval: Any, usual: Any) -> Any:
    return 1 / (1 + ((interval / usual - 1) / 0.15) ** 2)


def _medians(values: Floats) -> Floats:
    windows = (np.sort(values[max(k - 4, 0) : k + 5]) for k in range(len(values)))
    return np.array([window[len(window) // 2] for window in windows])


def _chain(
    places: Floats, odds: Floats, usual: Floats, steadiness: Floats, refractory: int, longest: int
) -> list[int]:
    chains: list[tuple[float, list[int]]] = []
    for j, place in enumerate(places):
        options: list[tuple[float, list[int]]] = [(0, [])]
        for (score, chain), interval in zip(chains, place - places, strict=False):
            worth = 2.5 * steadiness[j] * (_usualness(interval, usual[j]) - 0.5)
            if interval >= refractory:
                options.append((score + (worth if interval <= longest else 0), chain))
        score, chain = max(options, key=lambda option: option[0])
        chains.append((score + odds[j], [*chain, j]))
    return max(chains, key=lambda option: option[0])[1]


def _shape(waves: Waves, place: float) -> Floats:
    whole = without_baseline(waves.cut_out(waves.smooth, place - 24, 64))
    return np.r_[waves.cut_out(waves.sharp, place - 10, 21), whole]


def _beat_features(peaks: Peaks, beats: list[Peak], odds: Floats) -> tuple[Floats, Floats]:
    waves = peaks.waves
    r = peaks.refractory
    n = len(beats)
    shapes = np.array([_shape(waves, beat.place) for beat in beats])
    rough = np.diff([beat.place for beat in beats])
    weights = np.array([max(1 - beat.likeness, 0.03) ** -2 for beat in beats])
    weights[np.r_[False, rough[:-1] < 0.85 * rough[1:], False]] *= 0.1
    overall = np.average(shapes, axis=0, weights=weights)
    apart = abs(np.arange(n) - np.arange(n)[:, None])
    shares = weights * 0.93 ** (apart - 1.0) * (apart > 0)
    totals = 0.1 + shares.sum(axis=1)
    templates = (0.1 * overall + shares @ shapes) / totals[:, None]

    pairs = [*zip(shapes, templates, strict=True)]
    nearest = [int(np.floor(beat.place + 0.5)) for beat in beats]
    places = np.array(
        [waves.fit(own[_SHARP], at, 1).place for own, at in zip(templates, nearest, strict=True)]
    )
    mismatch = np.array([max(1 - correlation(a[_SHARP], b[_SHARP]), 0) for a, b in pairs])
    misfits = np.array(
        [(contrast(norm((a - b)[_WHOLE]) ** 2, norm(b[_WHOLE]) ** 2) + 1) / 2 for a, b in pairs]
    )
    intervals = np.diff(places)[np.maximum(np.arange(n) - 1, 0)]
    following = np.r_[intervals[1:], intervals[-1]]
    usual = _medians(intervals)
    step = _medians(abs(np.diff(intervals, prepend=intervals[0])))
    usual_misfit = _medians(misfits)
    usual_mismatch = _medians(mismatch)

    rows = []
    for k, (beat, (shape, template)) in enumerate(zip(beats, pairs, strict=True)):
        rest = shape - template
        sharp, usual_sharp, overall_sharp = (norm(x[_SHARP]) for x in (shape, template, overall))
        whole, usual_whole, overall_whole = (norm(x[_WHOLE]) for x in (shape, template, overall))
        row = [
            1,
            odds[k] / (abs(odds[k]) + 4),
            4 * contrast(sharp, 1.6 * norm(np.diff(shape[_SHARP]))),
            stretched(1 - mismatch[k]),
            *(stretched(correlation(shape[part], template[part])) for part in (_STEEP, _WHOLE)),
            stretched(correlation(shape[_WHOLE], overall[_WHOLE])),
            2 * contrast(sharp, usual_sharp),
            2 * contrast(whole, usual_whole),
            3 * contrast(whole * usual_sharp, usual_whole * sharp),
            3 * contrast(whole * overall_sharp, overall_whole * sharp),
            2 * contrast(overall_whole, 3 * overall_sharp),
            3 * contrast(norm(shape[_STEEP]) * usual_sharp, norm(template[_STEEP]) * sharp),
            contrast(8 * norm(rest[_P_WAVE]), usual_whole),
            *(contrast(4 * norm(rest[part]), usual_whole) for part in (_STEEP, _T_WAVE)),
            contrast(4 * norm(rest[_SHARP]), usual_sharp),
            contrast(4 * peaks.background(beat.at - 2 * r, beat.at + 2 * r), beat.size),
            stretched(1 - 1 / np.sqrt(0.07 * totals[k])),
            contrast(norm(rest[_SHARP]) ** 0.5, (0.3 * norm(np.diff(template[_SHARP]))) ** 0.5),
            *(
                stretched(correlation(shape[_WHOLE], shapes[k - back, _WHOLE])) if k >= back else 0
                for back in (1, 2)
            ),
            contrast(np.sqrt(misfits[k]), np.sqrt(usual_misfit[k])),
            stretched(1 - usual_misfit[k]),
            contrast(np.sqrt(mismatch[k]), np.sqrt(usual_mismatch[k])),
            stretched(1 - usual_mismatch[k]),
            4 * contrast(intervals[k], usual[k]),
            4 * contrast(following[k], usual[k]),
            2 * contrast(usual[k], 3 * r),
            contrast(step[k], 0.03 * usual[k]),
            contrast(np.sqrt(mismatch[k]), step[k]),
            contrast(abs(following[k] - intervals[k]), 2 * step[k]),
            *outline(shape[_WHOLE], peaks.polarity * sharp / 3),
            *outline(template[_WHOLE], peaks.polarity * usual_sharp / 3),
        ]
        rows.append(row)
    return places, np.array(rows)

"""The detector's filters, its template fit, and the features of its peaks, in NumPy."""

from dataclasses import dataclass
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from unspike._core.arrays import Floats

_EDGE = 80
_HALF = 10
_APART = 5


def contrast(a: Any, b: Any) -> float:
    return (a - b) / (a + b) if a + b > 0 else 0


def correlation(a: Floats, b: Floats) -> float:
    return float(a @ b / np.sqrt((a @ a) * (b @ b))) if a.any() and b.any() else 0


def stretched(agreement: Any) -> float:
    return contrast(0.3, np.sqrt(max(1 - agreement, 0)))


def without_baseline(whole: Floats) -> Floats:
    line = np.polyfit([15.5, 47.5], whole.reshape(2, -1).mean(axis=1), 1)
    return whole - np.polyval(line, range(64))


def outline(whole: Floats, size: float) -> Floats:
    heights = whole.reshape(-1, 2).sum(axis=1) / (6 * size)
    return heights / (1 + abs(heights) / 2)


def dead_runs(samples: Floats, shortest: int) -> list[tuple[int, int]]:
    found = []
    start = 0
    for _, run in groupby(samples.tolist()):
        stop = start + len([*run])
        found += [(start, stop)] if stop - start >= shortest else []
        start = stop
    return found


class Fit(NamedTuple):
    place: float
    product: float
    power: float


class Waves:
    """Each wave has its edges before and after its `n` samples."""

    def __init__(self, samples: Floats, first: float, step: float, n: int, filters: Any) -> None:
        phases, sharp_taps, envelope_taps = filters
        whole, fraction = np.divmod(first + np.arange(-_EDGE, n + _EDGE) * step, 1)
        at = whole.astype(int)[:, None] + 1 + np.arange(phases.shape[1]) - phases.shape[1] // 2
        taps = phases[(fraction * (len(phases) - 1) + 0.5).astype(int)]
        self.n = n
        self.smooth = (taps * samples.take(at, mode="clip")).sum(axis=1)
        self.sharp = self._filtered(self.smooth, sharp_taps[:-1])
        self.energy = self._filtered(self.sharp**2, envelope_taps[:-1])

    @staticmethod
    def _filtered(x: Floats, taps: Floats) -> Floats:
        return np.pad(np.correlate(x, taps), len(taps) // 2)

    @staticmethod
    def near(wave: Floats, at: int, reach: int = _HALF) -> Floats:
        return wave[_EDGE + at - reach : _EDGE + at + reach + 1]

    @staticmethod
    def cut_out(wave: Floats, start: float, length: int) -> Floats:
        whole, fraction = divmod(start, 1)
        nodes = np.arange(-1, 3)
        weights = np.linalg.solve(np.vander(nodes, 4).T, fraction ** np.arange(3, -1, -1))
        return wave[_EDGE + int(whole) + np.arange(length)[:, None] + nodes] @ weights

    def fit(self, template: Floats, near: int, reach: int) -> Fit:
        products = np.correlate(self.near(self.sharp, near, _HALF + reach + 1), template)
        best = 1 + int(products[1:-1].argmax())
        before, own, after = products[best - 1 : best + 2]
        slope = (after - before) / 2
        bend = 2 * own - before - after
        at = near - reach - 1 + best
        fraction = np.clip(slope / bend, -0.5, 0.5) if bend > 0 else 0
        power = float(np.sum(self.near(self.sharp, at) ** 2))
        return Fit(at + fraction, own + slope * fraction / 2, power)


@dataclass
class Peak:
    at: int
    size: float
    level: float
    core: Floats
    place: float = 0
    gain: float = 0
    agreement: float = 0
    likeness: float = 0


class Peaks:
    """There is at least one."""

    def __init__(self, waves: Waves, refractory: int, block: int) -> None:
        self.waves = waves
        self.refractory = refractory
        self.block = block
        self.peaks = self._listed()
        self.strong = [
            peak
            for peak in self.peaks
            if peak.size > max(0.4 * peak.level, self._strongest(peak, -1, 0, refractory))
            and peak.size >= self._strongest(peak, 1, 0, refractory)
        ]
        voters = self._spread(min(len(self.strong), 48))
        seeds = [self.strong[voter].core for voter in voters[::3]]
        template = max(seeds, key=lambda seed: sum(self._votes(seed, voters)[0]))
        template = self._averaged(template, voters, 0)
        centre = np.average(np.arange(-_HALF, _HALF + 1), weights=template**2)
        template = self._averaged(template, self._spread(len(self.strong)), centre)
        self.power = float(template @ template)
        self.polarity = float(np.sign(template[abs(template).argmax()]))
        for peak in self.peaks:
            peak.place, product, power = waves.fit(template, peak.at, _APART)
            peak.gain = max(product, 0) / self.power
            peak.agreement = product / np.sqrt(power * self.power)
            peak.likeness = 2 * product / (power + self.power)

    def _listed(self) -> list[Peak]:
        waves = self.waves
        found = []
        sizes = np.sqrt(waves.energy)
        own = sizes[_EDGE:-_EDGE]
        maxima = np.maximum.reduceat(own, np.arange(0, waves.n, self.block))
        for at in np.flatnonzero(own > 1e-10 * abs(waves.smooth[_EDGE:-_EDGE])).tolist():
            around = waves.near(waves.energy, at, _APART)
            block = at // self.block
            if around.argmax() == _APART:
                level = float(np.median(maxima[max(block - 3, 0) : block + 4]))
                if own[at] > 0.1 * min(level, np.median(maxima)):
                    found.append(Peak(at, own[at], level, waves.near(waves.sharp, at)))
        return found

    def _strongest(self, peak: Peak, side: int, near: int, far: int, by: str = "size") -> float:
        others = (own for own in self.peaks if near < side * (own.at - peak.at) <= far)
        return max((getattr(own, by) for own in others), default=0)

    def _spread(self, some: int) -> list[int]:
        places = np.arange(some) * len(self.strong) // some
        return np.minimum(places + (places + np.arange(some)) % 2, len(self.strong) - 1).tolist()

    def _votes(self, template: Floats, voters: list[int]) -> tuple[list[float], list[float]]:
        """Each voter's vote, and its place."""
        intervals = np.diff([peak.at for peak in self.strong])
        is_early = np.r_[False, intervals[:-1] < 0.85 * intervals[1:], False]
        fits = [self.waves.fit(template, self.strong[voter].at, _APART) for voter in voters]
        likeness = np.array([2 * fit.product / (fit.power + template @ template) for fit in fits])
        votes = (likeness - 0.5).clip(0) ** 2 * np.where(is_early[voters], 0.1, 1)
        return votes.tolist(), [fit.place for fit in fits]

    def _averaged(self, template: Floats, voters: list[int], shift: float) -> Floats:
        votes, places = self._votes(template, voters)
        shapes = [self.waves.cut_out(self.waves.sharp, at + shift - _HALF, 21) for at in places]
        return np.average(shapes, axis=0, weights=votes) if any(votes) else template

    def background(self, start: int, stop: int) -> float:
        roots = self.waves.energy[_EDGE:-_EDGE:4] ** 0.25
        return float(roots[max(start, 0) // 4 : stop // 4 + 1].mean() ** 2)

    def features(self) -> Floats:
        parts = self._of_wave, self._of_context, self._outline, self._of_rhythm
        return np.array([np.hstack([part(k) for part in parts]) for k in range(len(self.peaks))])

    def _outline(self, k: int) -> Floats:
        whole = self.waves.smooth[_EDGE + self.peaks[k].at - 24 :][:64]
        return outline(without_baseline(whole), self.polarity * self.peaks[k].size)

    def _of_rhythm(self, k: int) -> Floats:
        best = np.zeros((2, 16))
        for other in self.peaks:
            distance = other.at - self.peaks[k].at
            if distance and (span := 2 * abs(distance) // self.refractory) < 16:
                at = int(distance > 0), span
                best[at] = max(best[at], other.likeness)
        return best.ravel()

    def _of_wave(self, k: int) -> list[float]:
        peak = self.peaks[k]
        r = self.refractory
        at = peak.at
        size = peak.size
        power = peak.core @ peak.core
        y = self.waves.near(self.waves.smooth, at, 30)
        height = np.ptp(y[20:41])
        return [
            1,
            contrast(size, peak.level),
            contrast(np.sqrt(power), np.sqrt(self.power)),
            contrast(peak.gain, 1),
            stretched(peak.agreement),
            stretched(peak.likeness),
            2 * contrast(height, 4 * size),
            2 * contrast(power, 10 * size**2),
            contrast(2 * abs(y[40] - y[20]), height),
            contrast(2 * abs(y[60] - y[10]), height),
            contrast(4 * self.background(at - self.block, at + self.block), peak.level),
            contrast(4 * self.background(at - 2 * r, at), size),
            contrast(4 * self.background(at, at + 2 * r), size),
            *(contrast(self._strongest(peak, side, 0, r), size) for side in (-1, 1)),
            *(contrast(self._strongest(peak, side, r, 2 * r), size) for side in (-1, 1)),
            *(
                contrast(self._strongest(peak, side, 0, 2 * r, "gain"), peak.gain)
                for side in (-1, 1)
            ),
            *(
                contrast(abs(self.peaks[j].at - at), r) if 0 <= j < len(self.peaks) else 1
                for j in (k - 1, k + 1)
            ),
            abs(peak.place - at) / _APART,
            contrast(len(self.strong), 48),
        ]

    def _of_context(self, k: int) -> list[float]:
        peak = self.peaks[k]
        r = self.refractory
        following = sum(own.at <= peak.at for own in self.strong)
        neighbours = self.strong[max(following - 5, 0) : following + 4]
        others = [own for own in neighbours if own is not peak]
        alike: list[Any] = [
            max(2 * (peak.core @ own.core) / (peak.core @ peak.core + own.core @ own.core), 0)
            for own in others
        ]
        count = max(len(others), 1)
        distances = [own.at - peak.at for own in others]
        gain = sum(own.gain for own in others) / count
        before = min((-distance for distance in distances if distance < -r), default=self.block)
        after = min([self.block, *(distance for distance in distances if distance > r)])
        spacing = (
            np.diff([own.at for own in neighbours]).mean() if len(neighbours) > 1 else self.block
        )
        return [
            stretched(max(alike, default=0)),
            stretched(sum(alike) / count),
            stretched(sum(own.agreement for own in others) / count),
            contrast(peak.gain, gain),
            contrast(gain, 1),
            2 * contrast(before, spacing),
            2 * contrast(after, spacing),
            2 * contrast(before + after, 2 * spacing),
            2 * contrast(spacing, 3 * r),
        ]

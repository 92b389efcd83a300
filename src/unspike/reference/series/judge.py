"""The search of `clean` among events, outliers and bursts, with dense Kalman filters."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from unspike._core.arrays import Floats
from unspike.reference.series.local_ar import LocalModel

CALM, LIVELY, OFFSET = range(3)
SEEN, ONSET, OUTLIER, UNSEEN, OPEN, INSIDE, CLOSE, STEP = range(8)
_SAMPLE = np.eye(7)[0]
_WITH_OFFSET = np.eye(7)[0] + np.eye(7)[6]


def _heavy(error: float, variance: float) -> float:
    return 2 / (np.pi * np.sqrt(3 * variance)) / (1 + error**2 / (3 * variance)) ** 2


def _normal(error: float, variance: float) -> float:
    return np.exp(-(error**2) / (2 * variance)) / np.sqrt(2 * np.pi * variance)


class Taken(NamedTuple):
    move: int
    inflation: float
    tail: float
    offset: float


@dataclass(frozen=True)
class Path:
    """The state is the last six true samples, and a burst's offset."""

    mean: Floats
    covariance: Floats
    weight: float = 1
    shift: float = 0
    activity: float = 0
    mode: int = CALM
    age: int = 0
    run: int = 0
    history: int = 0
    taken: tuple[Taken, ...] = ()


class Offer(NamedTuple):
    move: int
    density: float
    noise: float
    lively: bool = False


class Judge:
    def __init__(self, model: LocalModel, longest: int, screened: Floats, bursts: int = 0) -> None:
        """`screened` are the sizes of the faults found before, of which some are `bursts`."""
        self.model = model
        self.longest = longest
        self.screened = screened
        self.screened_bursts = bursts
        clear = model.unknown & ~model.missing & (model.surprise() > 25)
        self.learn(0.01, 5e-4, clear.mean(), 0, abs(model.observed - model.expected)[clear])
        self.burst: float = max(self.burst, 3e-5)

    def learn(self, tail: float, event: float, outlier: float, burst: float, sizes: Floats) -> None:
        outlier = outlier + len(self.screened) / self.model.n
        burst = burst + self.screened_bursts / self.model.n
        sizes = np.r_[self.screened, sizes]
        rates = np.clip([tail, event, outlier, burst], [1e-3, 3e-4, 1e-3, 1e-5], 0.4)
        self.tail, self.event, self.outlier, self.burst = rates
        self.size = 18 * np.sort(self.model.noise)[self.model.n // 2] ** 0.5
        if len(sizes):
            median = np.sort(sizes)[len(sizes) // 2]
            self.size = median * (self.size / median) ** (1 / (1 + len(sizes)))

    def settle(self, quiet: bool) -> None:
        for turn in range(3):
            self.surprise = self.model.surprise()
            last_noise = self.model.noise.copy()
            self.model.rescale()
            if not turn and quiet and not len(self.screened) and self.accepts_all(last_noise):
                return
            paths = [Path(np.zeros(7), np.zeros((7, 7)))]
            for t in range(self.model.n):
                paths = self.advance(paths, t)
            before = self.model.replaced
            self.adopt(paths[0])
            self.model.interpolate()
            changes = self.model.replaced != before if turn else self.model.replaced & ~before
            as_assumed = quiet and self.tail < 0.015 and self.event < 7.5e-4
            has_settled = (turn or as_assumed) and 400 * changes.sum() < self.model.n
            if turn == 2 or has_settled:
                return
            self.model.fit()
            self.model.interpolate()

    def accepts_all(self, last_noise: Floats) -> bool:
        model = self.model
        if (self.surprise * last_noise > 20 * model.noise)[~model.missing].any():
            return False
        model.unknown = model.missing.copy()
        model.filled = np.where(model.missing, model.filled, model.observed)
        model.interpolate()
        self.surprise = model.surprise()
        errors = model.whitener @ model.filled - model.intercept
        return not (errors**2 > 20 * model.noise * model.relative).any()

    def ordinary(self, t: int, outlier: float) -> float:
        model = self.model
        wide = (3.4 * (1 - outlier / 0.4)) ** 2
        unsuspected = not model.replaced[t] and self.surprise[t] < wide
        if model.history[t] < model.order:
            return 0
        return wide if unsuspected else wide * (1.5 / 3.4) ** 2

    def calm(self, error: float, noise: float, doubt: float) -> float:
        usual = _normal(error, noise + doubt)
        rare = _heavy(error, 2.5 * noise + doubt)
        return (1 - self.tail) * usual + self.tail * rare

    def predicted(self, path: Path, t: int, *, lively: bool) -> tuple[Floats, Floats]:
        """The next state, before its innovation."""
        lags = np.array([1.6, -0.6]) if lively else -self.model.whitener[t, :t][::-1][:6]
        step = np.eye(7, k=-1)
        step[0, : len(lags)] = lags
        step[6, 5:] = 0, 1  # the offset stays as it is
        intercept = 0 if lively else self.model.intercept[t]
        return step @ path.mean + intercept * _SAMPLE, step @ path.covariance @ step.T

    def offers(self, path: Path, t: int) -> Iterator[Offer]:
        """Each explanation of sample t that could follow this path."""
        model = self.model
        size = self.size**2
        noise = model.noise[t] * model.relative[t]
        value = model.observed[t] - path.shift
        lively = path.mode == LIVELY and model.history[t] >= min(2, model.order)
        activity = noise + path.activity if lively else noise
        if model.missing[t]:
            yield Offer(UNSEEN, 1, activity, lively)
            return
        outlier = max(self.outlier, 0.08) if path.run and path.mode != OFFSET else self.outlier
        rest = 1 - outlier
        mean, covariance = self.predicted(path, t, lively=False)
        error = value - mean[0]
        doubt = covariance[0, 0]
        if path.mode == OFFSET:
            if path.age < self.longest:
                yield Offer(OUTLIER, outlier * _heavy(error - mean[6], size + noise), noise)
            if path.age > 1:
                yield Offer(CLOSE, rest * 0.17 * self.calm(error, noise, doubt), noise)
            density = self.calm(error - mean[6], noise, _WITH_OFFSET @ covariance @ _WITH_OFFSET)
            yield Offer(INSIDE if path.age < self.longest else STEP, rest * 0.83 * density, noise)
            return
        yield Offer(SEEN, rest * (0.15 if lively else 1) * self.calm(error, noise, doubt), noise)
        if lively:
            mean, covariance = self.predicted(path, t, lively=True)
            error = value - mean[0]
            doubt = covariance[0, 0]
            yield Offer(SEEN, rest * 0.85 * _heavy(error, activity + doubt), activity, lively)
        elif error**2 < self.ordinary(t, outlier) * (noise + doubt):
            return
        else:
            yield Offer(ONSET, rest * self.event * _heavy(error, 16 * noise + doubt), 16 * noise)
            yield Offer(OPEN, rest * self.burst * _heavy(error, size + noise + doubt), noise)
        if path.run < self.longest:
            density = outlier * _heavy(error, size + activity + doubt)
            if path.run and model.observed[t] == model.observed[t - 1]:  # the sensor is stuck
                density = max(density, 0.3 * _normal(0, noise))
            yield Offer(OUTLIER, density, activity, lively)

    def advance(self, paths: list[Path], t: int) -> list[Path]:
        best: dict[tuple[int, int], tuple[float, Path, Offer]] = {}
        for path in paths:
            for offer in self.offers(path, t):
                stays = path.mode == OFFSET and offer.move in (OUTLIER, UNSEEN)
                mode = OFFSET if stays or offer.move in (OPEN, INSIDE) else CALM
                mode = LIVELY if offer.lively or offer.move == ONSET else mode
                is_faulty = offer.move in (OUTLIER, OPEN, INSIDE)
                key = mode, (2 * path.history + is_faulty) % 16  # a bit for each of the last four
                if key not in best or path.weight * offer.density > best[key][0]:
                    best[key] = path.weight * offer.density, path, offer
        ranked = sorted(best.items(), key=lambda item: -item[1][0])[:10]
        top = ranked[0][1][0]
        return [
            replace(self.follow(path, offer, mode, t), weight=weight / top, history=history)
            for (mode, history), (weight, path, offer) in ranked
            if weight > 1e-4 * top
        ]

    def follow(self, path: Path, offer: Offer, mode: int, t: int) -> Path:
        move = offer.move
        noise = offer.noise
        tail = 0.0
        mean, covariance = self.predicted(path, t, lively=offer.lively)
        seen = move not in (OUTLIER, UNSEEN, OPEN)
        view = _WITH_OFFSET if move in (INSIDE, STEP) else _SAMPLE
        error = self.model.observed[t] - path.shift - view @ mean
        doubt = view @ covariance @ view
        if seen and mode == LIVELY:
            noise *= (3 + error**2 / (noise + doubt)) / 4
        elif seen:
            wide = 2.5 * noise + doubt
            tail = self.tail * _heavy(error, wide) / self.calm(error, noise, doubt)
            noise *= 1 - tail + tail * 2.5 * (3 + error**2 / wide) / 4
        covariance[0, 0] += noise
        if seen:
            gain = covariance @ view / (noise + doubt)
            mean = mean + gain * error
            covariance = covariance - np.outer(gain, gain) * (noise + doubt)
        elif move == OPEN:  # the offset is the sample less its true value
            tie = np.r_[np.eye(7)[:6], -_SAMPLE[None]]
            mean = np.r_[mean[:6], error]
            covariance = tie @ covariance @ tie.T
        activity = path.activity if mode == path.mode else 0
        inflation = noise / (self.model.noise[t] * self.model.relative[t])
        return Path(
            mean,
            covariance,
            shift=path.shift + mean[6] if move == STEP else path.shift,
            activity=(activity + error**2) / 2 if seen and mode == LIVELY else activity,
            mode=mode,
            age=path.age + 1 if mode == path.mode == OFFSET else 1,
            run=path.run + 1 if move == OUTLIER else 0,
            taken=(*path.taken, Taken(move, inflation, tail, mean[6])),
        )

    def adopt(self, path: Path) -> None:
        model, (moves, inflation, tails, offsets) = self.model, np.transpose(path.taken)
        model.inflation = np.maximum(inflation, 1)
        model.burst = np.zeros(model.n)
        steps = np.zeros(model.n)
        ends = np.r_[np.flatnonzero(np.isin(moves, (CLOSE, STEP))), model.n - 1]
        bursts = []
        for start in np.flatnonzero(moves == OPEN):
            stop = ends[np.searchsorted(ends, start)]
            if moves[stop] == CLOSE:
                model.burst[start:stop] = offsets[stop]
                bursts.append(abs(offsets[stop]))
            else:
                steps[start:] += offsets[stop]
        sizes = np.r_[abs(model.observed - model.expected)[moves == OUTLIER], bursts]
        model.unknown = model.missing | (moves == OUTLIER)
        model.observed = model.observed - steps
        model.offset = model.offset + steps
        model.filled = np.where(model.unknown, model.filled - steps, model.observed - model.burst)
        rates = (
            tails.mean(),
            np.mean(moves == ONSET),
            np.mean(moves == OUTLIER),
            len(bursts) / model.n,
        )
        self.learn(*rates, sizes[sizes > 0])

"""The beam search over the beat model, with lists and dictionaries."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from unspike._core.arrays import Flags, Floats
from unspike.reference._beat_model import (
    CALM,
    CHAOTIC,
    DEEP,
    EARLY,
    IRREGULAR,
    LOST,
    RUN,
    SHIFTED,
    SINUS,
    SPURIOUS,
    Path,
    follows,
    gate,
    student,
)

NORMAL, MISSED, EXTRA, MISPLACED, PREMATURE, UNEXPLAINED, DROPOUT, UNUSABLE = range(8)
_VERDICTS = {
    LOST: UNEXPLAINED,
    CHAOTIC: UNUSABLE,
    EARLY: PREMATURE,
    SHIFTED: MISPLACED,
    SPURIOUS: EXTRA,
}
_FAST, _YOUNG = 3, 4
_LEARNT = (
    "lags weights level expected doubt seen noise burst wild_up wild_down step long_step swing"
)


class Move(NamedTuple):
    weight: float
    path: Path
    origin: int
    mark: int
    missed: int
    reset: bool
    verdict: int

    @property
    def lane(self) -> int:
        if self.path.youth:
            return _YOUNG
        return _FAST if self.mark == EARLY and self.path.inputs >= RUN else self.path.rhythm

    @property
    def key(self) -> tuple[int, ...]:
        path, history = self.path, (2 * self.path.history + (self.verdict != NORMAL)) % 8
        beats = path.beats + self.missed + (self.mark != SPURIOUS)
        step = (min(path.inputs + 1, 6), min(beats, 6)) if self.mark >= EARLY else ()
        return history, _YOUNG if path.youth else path.rhythm, self.mark, *step


def _least_weight(moves: list[Move], lane: int) -> float:
    top = max((move.weight for move in moves), default=0)
    best = max((move.weight for move in moves if move.lane == lane), default=0)
    return min(1e-3 * top, max(0.2 * best, 1e-7 * top * (lane >= _FAST)))


@dataclass
class _Search:
    p: Any
    limits: tuple[float, float]
    tick: float
    max_missed: int
    level: float
    direction: float = 0
    breathing: float = 0

    def __post_init__(self) -> None:
        p = self.p
        first = Path(p, p.coupling, p.coupling_spread**2, p.pause)
        self.plain, self.spread = replace(first, rhythm=DEEP), p.irregular_floor
        first.renew(self.level)
        self.plain.renew(self.level)
        self.paths, self.weights = [first], [1.0]
        self.rewind(self.level)

    def rewind(self, level: float) -> None:
        p = self.p
        self.paths = [
            next((path for path in self.paths if path.rhythm == rhythm), None)
            or self.enter(self.paths[0], rhythm)
            for rhythm in (CALM, DEEP, IRREGULAR)
        ]
        self.weights = [p.sinus[CALM].start, p.sinus[DEEP].start, p.irregular_start]
        self.previous = self.before = level
        for path in (*self.paths, self.plain):
            path.restart(level)
            path.doubt = path.history = path.youth = 0
        self.interrupt()

    def interrupt(self) -> None:
        for path in (*self.paths, self.plain):
            path.close()
            path.mark = CHAOTIC if path.rhythm == IRREGULAR else SINUS
            path.doubt = max(path.doubt, self.p.gap_doubt**2 + path.swing)

    def enter(self, source: Path, rhythm: int) -> Path:
        path = replace(source, rhythm=rhythm, youth=6 * (rhythm == CALM))
        if rhythm == CALM:
            path.renew(self.level)
            path.doubt = self.p.entry_doubt**2
        elif rhythm == DEEP:
            path = replace(path, **{name: getattr(self.plain, name) for name in _LEARNT.split()})
        return path

    def watch(self, interval: float) -> None:
        p, level = self.p, self.level

        def taken(level: float) -> float:
            return float(np.clip(np.clip(interval, level / 2, 2 * level), *self.limits))

        self.plain.settle(taken(self.plain.level), self.plain.variance(self.tick))
        x, rate = taken(level), max(p.direction_rate, 1 / (self.plain.seen + p.direction_weight))
        self.spread = follows(self.spread, abs(x / level - 1), p.irregular_spread_rate)
        self.level = follows(level, x, p.irregular_level_rate)
        self.direction = follows(self.direction, np.sign(self.previous - x), rate)
        opposite = (x > level) != (self.before > level)
        self.breathing = follows(self.breathing, 2 * opposite - 1, rate)
        self.previous, self.before = x, self.previous

    def moves(
        self, path: Path, weight: float, origin: int, x: float, forbidden: int
    ) -> Iterator[Move]:
        p = self.p
        lost, unit, ordinary = path.lost_chance(), path.expected, False
        if path.rhythm == IRREGULAR:
            unit = follows(self.level, self.previous, p.irregular_pull)
            scale = np.hypot(p.irregular_scale * self.spread, p.irregular_floor)
            density = student(7, x / unit - 1, scale * p.irregular_skew, scale / p.irregular_skew)
            order = gate(self.direction + p.breathing_weight * self.breathing, p.direction_limit)
            options = [(CHAOTIC, 0, False, p.irregular_odds * (1 - order) * density)]
        else:
            near = abs(x / unit - 1) < 1.2 * path.variance(self.tick) ** 0.5
            possible = self.limits[0] <= x <= self.limits[1] and not forbidden & 1 << NORMAL
            ordinary = near and possible and path.mark == SINUS
            options = [*self.sinus_moves(path, x, forbidden)]
            options = [o for o in options if not ordinary or o[:2] == (SINUS, 0)]
        options = [(*option[:3], option[3] * (1 - lost)) for option in options]
        if not ordinary:
            options.append((LOST, 0, False, lost * path.lost_density(x / unit, self.max_missed)))
        for mark, missed, reset, density in options:
            decides = path.mark if mark == SINUS and path.mark >= EARLY else mark
            verdict = _VERDICTS.get(decides, MISSED if missed else NORMAL)
            if mark == LOST and x > min(2, self.max_missed + 1.5) * unit:
                verdict = DROPOUT
            if not forbidden & (1 << verdict | 256 << mark):
                factor = max(density / unit, 1e-200 * bool(forbidden))
                yield Move(weight * factor, path, origin, mark, missed, reset, verdict)

    def sinus_moves(
        self, path: Path, x: float, forbidden: int
    ) -> Iterator[tuple[int, int, bool, float]]:
        p, unit, single = self.p, path.expected, path.variance(self.tick)
        slowness = np.clip(self.level / np.sqrt(np.prod(self.limits)), 0.5, 2) - 1
        weight, chance = path.plausibility(slowness, self.direction), path.premature_chance()
        faulty, jitter = forbidden & 1 << NORMAL, 0
        if forbidden & 256 << SINUS:
            yield EARLY, 0, False, weight * student(7, 0, single**0.5)
        elif chance and (x < unit or path.inputs >= RUN or faulty):
            yield EARLY, 0, False, weight * chance * path.coupling_density(x / unit, single)
        weight *= 1 - chance
        clear = 1 if faulty or forbidden & 1 << UNEXPLAINED else path.clarity(x)
        if path.mark == EARLY:
            full = p.full_pause * (path.inputs <= RUN)
            yield (
                SINUS,
                0,
                True,
                weight * clear * (1 - full) * path.pause_density(x / unit, single + path.doubt),
            )
            if not full:
                return
            weight, jitter = weight * full, p.pause_jitter**2
        weight *= 1 - path.chance("extra")
        now, room = path.elapsed + x, path.inputs < 5
        for missed, due in zip(range(self.max_missed + 1), path.forecasts(), strict=False):
            beats, error = path.beats + 1 + missed, (now - due) / unit
            again = p.missed_again if missed else path.chance("missed")
            seen, weight = weight * (1 - again), weight * again
            variance = path.span_variance(single, beats) + jitter
            if error < 1 or not missed:
                if self.limits[0] <= now / beats <= self.limits[1] or forbidden & 1 << UNEXPLAINED:
                    density = path.sinus_density(error, variance, beats, slowness)
                    density = max(density, 0.05 * bool(forbidden & 1 << MISSED))
                    density *= 1 if missed else clear
                    yield SINUS, missed, False, seen * (1 - path.chance("shifted")) * density
                if room and abs(error) < 0.5:
                    density = path.shift_density(error, variance)
                    yield SHIFTED, missed, False, seen * path.chance("shifted") * density
                if room and error < 0:
                    clear = gate(-error, np.hypot(p.extra_margin, variance**0.5))
                    yield SPURIOUS, missed, False, seen * path.chance("extra") * clear
            if error < 0 and (missed or not faulty):
                return

    def advance(self, x: float, gap: bool, forbidden: int) -> list[tuple[Move, int, float]]:
        """Each move that is kept, with the path that it leads to and its share of that."""
        p = self.p
        if gap:
            self.interrupt()
        sources = list(enumerate(zip(self.paths, self.weights, strict=True)))
        moves = [m for k, (path, w) in sources for m in self.moves(path, w, k, x, forbidden)]
        for rhythm, entry in enumerate(
            (p.sinus[CALM].entry, p.sinus[DEEP].entry, p.irregular_entry)
        ):
            for k, (path, weight) in sources:
                adrift = path.mark == LOST or (path.mark == EARLY and path.inputs > RUN)
                if (
                    (adrift and rhythm == CALM)
                    if rhythm == path.rhythm
                    else (adrift or path.mark < EARLY)
                ):
                    if 2 * weight * entry / x > _least_weight(moves, rhythm or _YOUNG):
                        moves += self.moves(
                            self.enter(path, rhythm), weight * entry, k, x, forbidden
                        )
                    break
        least, groups = [_least_weight(moves, lane) for lane in range(5)], defaultdict(list)
        for move in moves:
            if move.weight > least[move.lane]:
                groups[move.key].append(move)
        totals: list[float] = []
        self.paths, edges, lanes = [], [], set()
        for group in sorted(groups.values(), key=lambda group: -sum(move.weight for move in group)):
            best, total = max(group, key=lambda move: move.weight), sum(m.weight for m in group)
            if len(totals) < 16 or best.lane not in lanes:
                edges += [(move, len(totals), move.weight / total) for move in group]
                self.paths.append(best.path.after(x, best.mark, best.missed, best.reset, self.tick))
                self.paths[-1].history = best.key[0]
                totals.append(total)
                lanes.add(best.lane)
        self.weights = [total / totals[0] for total in totals]
        self.watch(x)
        return edges


def decode_beats(
    intervals: Floats,
    after_gap: Flags,
    forbidden: NDArray[np.uint16],
    parameters: Mapping[str, Any],
    limits: tuple[float, float],
    level: float,
    tick: float,
    max_missed: int,
    threshold: float,
) -> tuple[list[tuple[int, int, int]], Floats]:
    """Each interval's mark, missed beats and verdict; and the probability that it is normal."""
    laws = [SimpleNamespace(**law) for law in parameters["sinus"]]
    search = _Search(
        SimpleNamespace(**{**parameters, "sinus": laws}), limits, tick, max_missed, level
    )
    given = list(zip(intervals.tolist(), after_gap.tolist(), forbidden.tolist(), strict=True))
    for interval in given[:60]:
        search.advance(*interval)
    search.rewind(level)
    lattice = [search.advance(*interval) for interval in given]

    mass = dict(enumerate(np.divide(search.weights, sum(search.weights))))
    best: dict[int, tuple[float, list[tuple[int, int, int]]]] = dict.fromkeys(mass, (0, []))
    probability = []
    for edges in reversed(lattice):
        through = [
            (move, child, share * mass[child]) for move, child, share in edges if child in best
        ]
        probability.append(sum(flow for move, _, flow in through if move.verdict == NORMAL))
        mass, later, best = defaultdict(float), best, {}
        for move, child, flow in through:
            mass[move.origin] += flow
            gain = (
                later[child][0]
                + 0.1 * flow
                + (move.verdict == NORMAL) * (probability[-1] - threshold)
            )
            if move.origin not in best or gain > best[move.origin][0]:
                best[move.origin] = gain, [(move.mark, move.missed, move.verdict), *later[child][1]]
    start = max(best, key=lambda k: best[k][0] + 0.1 * mass[k])
    return best[start][1], np.array(probability[::-1])

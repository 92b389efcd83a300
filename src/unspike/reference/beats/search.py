"""The reference implementation of the search for the best account of a recording's intervals."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from unspike._core.arrays import Flags, Floats
from unspike._kernels.beats.search import FAST_RUN, IRREGULAR, SINUS, Kind, Known

_LABELLED = Known.SINUS_END | Known.PREMATURE_END | Known.FALSE_END


class Step(NamedTuple):
    class_code: int
    rhythm: int = SINUS
    inputs: int = 1
    beats: int = 1


@dataclass
class BeatSearch:
    rr: Floats
    evidence: Floats
    after_gap: Flags
    known: NDArray[np.uint8]
    fixed: NDArray[np.uint8]
    limits: tuple[float, float] = (250, 2500)
    max_missed: int = 5

    def __post_init__(self) -> None:
        normal, kinds, endings, counts = np.split(self.evidence.astype(float), [1, 5, 8], axis=1)
        is_fixed = self.fixed != Kind.FREE
        not_normal = self._has(Known.NOT_NORMAL)
        self.kinds = 2 * (kinds - kinds.max(axis=1, keepdims=True))
        self.kinds[np.ix_(is_fixed | not_normal, [0, 2])] = 0
        self.counts = 0.5 * (counts - counts.max(axis=1, keepdims=True))
        is_true = self._has(Known.TRUE_END)
        other = np.where(is_true, endings[:, 1], endings[:, 1:].max(axis=1))
        lead = 0.5 * (endings[:, 0] - other) * ~self._has(_LABELLED)
        self.trusted = np.minimum(lead, 0)
        self.distrusted = np.minimum(-lead, 0)
        seems_premature = (is_true | (endings.argmax(axis=1) == 1)) & ~self._has(Known.FALSE_END)
        self.premature = self._has(Known.PREMATURE_END) | seems_premature
        regular = np.maximum(normal[:, 0], kinds[:, [0, 2, 3]].max(axis=1) - kinds[:, 1])
        self.log_odds = np.select(
            [self.fixed == Kind.NORMAL, is_fixed | not_normal, self._has(Known.LABELLED_NORMAL)],
            [np.inf, -np.inf, regular],
            normal[:, 0],
        )
        self.probability = (1 + np.tanh((0.6 * self.log_odds + 1.1) / 2)) / 2
        beside = np.pad(is_fixed, 1, "edge")
        self.repairable = (self.log_odds < 6) | beside[2:] | beside[:-2]
        self.ratios = np.array([*map(self._ratio, range(len(self.rr)))])

    def _has(self, bits: int) -> Flags:
        return self.known & int(bits) > 0

    def _ratio(self, i: int) -> float:
        likely = np.flatnonzero(self.log_odds > 0)
        likely = likely[abs(likely - i) <= 16]
        nearest = np.r_[likely[likely < i][-2:], likely[likely > i][:2]]
        return self.rr[i] / self.rr[nearest].mean() if len(nearest) else np.nan

    def _variability(self, i: int) -> float:
        pairs = 1 + np.flatnonzero((self.log_odds[1:] > 0) & (self.log_odds[:-1] > 0))
        pairs = pairs[abs(pairs - i) <= 16]
        changes = abs(self.rr[pairs] - self.rr[pairs - 1])
        return changes.sum() / self.rr[pairs].sum() if len(pairs) else np.nan

    def _alone(self, i: int) -> Iterator[tuple[float, Step]]:
        (fault, irregular, fast, lost), (shortest, longest) = self.kinds[i], self.limits
        if self.fixed[i] in (Kind.NORMAL, Kind.EXCLUDED):
            yield 0, Step(int(self.fixed[i]))
        elif self.fixed[i] != Kind.FREE:
            yield -1e6, Step(Kind.UNEXPLAINED)
        else:
            if shortest <= self.rr[i] <= longest:
                yield self.log_odds[i] + self.trusted[i], Step(Kind.NORMAL)
            yield irregular, Step(Kind.UNUSABLE, IRREGULAR)
            if not self._has(Known.LABELLED_NORMAL)[i]:
                yield fast, Step(Kind.UNUSABLE, FAST_RUN)
                has_room = self.repairable[i] and not self._has(Known.NO_HIDDEN_BEAT)[i]
                is_dropout = (has_room and self.ratios[i] > 1.75) or self.rr[i] > longest
                score = max(lost - 2, fault + self.trusted[i] + self.counts[i, 1] - 7)
                yield score, Step(Kind.DROPOUT if is_dropout else Kind.UNEXPLAINED)

    def _repairs(self, first: int, stop: int) -> Iterator[tuple[float, Step]]:
        whole = slice(first, stop)
        inner = slice(first, stop - 1)
        inputs = stop - first
        named = set(self.fixed[whole].tolist()) - {int(Kind.FREE)}
        if (
            not self.repairable[whole].all()
            or named & {int(Kind.NORMAL), int(Kind.EXCLUDED)}
            or (inputs == 1 and named - {int(Kind.MISSED)})
            or self.after_gap[first + 1 : stop].any()
            or self._has(Known.SINUS_END)[inner].any()
            or self._has(Known.PREMATURE_END | Known.FALSE_END)[stop - 1]
            or self.premature[inner].sum() > 3
        ):
            return
        moves = bool(named & {int(Kind.MISPLACED), int(Kind.PREMATURE)})
        fewest = 2 if inputs == 1 or moves else 1
        if Kind.MISSED in named:
            fewest = inputs + 1
        hidden = 0 if self._has(Known.NO_HIDDEN_BEAT)[whole].all() else self.max_missed
        most = inputs - 1 if Kind.EXTRA in named else inputs + hidden
        span = self.rr[whole].sum()
        ratio = self.ratios[whole].sum()
        if fewest > most or (ratio > most + 0.5 and not named):
            return
        score = self.kinds[whole, 0].sum() + self.distrusted[inner].sum() + self.trusted[stop - 1]
        count = self.counts[whole].argmax(axis=1).sum()
        for guess in (count, count if np.isnan(ratio) else ratio):
            beats = int(np.rint(np.clip(guess, fewest, most)))
            if not (named or self.limits[0] <= span / beats <= self.limits[1]):
                continue
            is_early = self.premature[inner].any() or self.rr[first] < 0.87 * span / beats
            class_code = Kind.PREMATURE if is_early else Kind.MISPLACED
            if beats != inputs:
                class_code = Kind.MISSED if beats > inputs else Kind.EXTRA
            yield score - self._miscount(first, stop, beats), Step(class_code, SINUS, inputs, beats)

    def _miscount(self, first: int, stop: int, beats: int) -> float:
        counts = self.counts[first:stop]
        premature = self.premature[first : stop - 1].sum()
        best = counts.argmax(axis=1)
        rows = np.arange(stop - first)
        cost = 0.0
        if beats > best.sum():
            cost = (best.sum() - beats) * counts[rows, np.minimum(best + 1, 3)].max()
        elif beats < best.sum():
            cost = (beats - best.sum()) * counts[rows, best - 1][best > 0].max()
        if not premature:
            cost -= len(rows)
        if np.isnan(ratio := self.ratios[first:stop].sum()):
            return cost
        misfit = ratio - np.clip(ratio, beats - premature / 2, beats)
        variability = self._variability(first)
        if misfit and not premature and not np.isnan(variability):
            cost += 6 * misfit**2 / (misfit**2 + beats * (beats + 1) / 2 * (4 * variability) ** 2)
        return cost + (misfit / 0.15) ** 2 / (2 * beats)

    def account(self, first: int = 0, rhythm: int | None = None) -> list[Step]:
        """The best steps from `first` to the end, after that rhythm."""
        n = len(self.rr)
        best: list[dict[int, tuple[float, list[Step]]]] = [{} for _ in range(n + 1)]
        best[first] = {own: (0.0, []) for own in (range(3) if rhythm is None else [rhythm])}
        for i in range(first, n):
            steps = [*self._alone(i)]
            for stop in range(i + 1, min(i + 8, n) + 1):
                steps += self._repairs(i, stop)
            for score, step in steps:
                for previous, (total, before) in sorted(best[i].items()):
                    total = total + score - 2 * (previous != step.rhythm)
                    if total > best[i + step.inputs].get(step.rhythm, (-np.inf,))[0]:
                        best[i + step.inputs][step.rhythm] = total, [*before, step]
        return max((found for _, found in sorted(best[n].items())), key=lambda found: found[0])[1]

"""Alternates between explaining the beats and refitting the sinus model to the accepted ones.

Intervals here are in units of the recording's typical interval.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from unspike import _threads
from unspike._clean import CHUNK, with_margins
from unspike._kernels.beats import Decoder, Kind
from unspike._kernels.local_ar import LAGS, TILE, LocalModel
from unspike._series import Flags, Floats, Indices, runs, spans
from unspike.hrv._local import moving_mean, moving_quantile, moving_sum

_PASSES = 3
# Each fault's probability where none has been seen, in the order of the kernel's columns.
_BASE_RATES = {
    Kind.MISSED: 3e-4,
    Kind.EXTRA: 3e-4,
    Kind.MISPLACED: 4e-3,
    Kind.PREMATURE: 8e-4,
    Kind.UNEXPLAINED: 1e-4,
}
# The most variability, as a share of the interval, that is allowed among frequent ectopic beats.
_CEILING = 0.036
# The penalty that keeps bigeminy from being read as late beats, which would move the sinus ones.
_OUT_OF_PHASE = 7
# Halfway between the last interval and the level: for where no model can be trusted.
_GENERIC = np.array([[0.5, *[0] * LAGS, 0.5]])


@dataclass(frozen=True)
class Model:
    """What is expected at each input interval.

    A row of `predictors` holds lag coefficients, an intercept, and the weight of `level`.
    `noise` is the innovation variance, and `step` the typical difference between intervals over
    some 2,000 beats. `penalties` are minus the log of each fault's prior probability.
    """

    level: Floats
    noise: Floats
    step: Floats
    tiles: NDArray[np.int32]
    predictors: Floats
    penalties: NDArray[np.float32]


@dataclass(frozen=True)
class Account:
    """Each input interval's kind. A step's first interval has its number of `beats`; others 0."""

    kinds: NDArray[np.uint8]
    beats: NDArray[np.uint8]

    def steps(self) -> tuple[Indices, Indices]:
        """Each step's first input interval, and the step of each output interval."""
        firsts = np.flatnonzero(self.beats)
        return firsts, np.repeat(np.arange(len(firsts)), self.beats[firsts])


@dataclass(frozen=True)
class Search:
    intervals: Floats
    after_gap: Flags
    limits: tuple[float, float]
    max_missed: int
    threads: int | None

    @cached_property
    def floor(self) -> float:
        """The least noise variance: half a tick of the recorder's clock, or 0.4% of the interval."""
        steps = abs(np.diff(self.intervals))
        moves = steps[steps > 0.002]
        tick = np.quantile(moves, 0.03) if len(moves) else 0
        # In a steady, paced rhythm the only steps may be faults, and no clock is that coarse.
        return max(0.5 * tick * (tick < 0.06), 0.004) ** 2

    def run(self, cleaned: Floats) -> tuple[Account, Floats, Floats]:
        """The final account, each output interval's best guess, and each input's relative noise."""
        chunks = self._chunks()
        model, ectopic = self._first_model(cleaned)
        for _ in range(_PASSES):
            account = self.decode(model, chunks)
            model, guesses = self._refit(account, model, ectopic)
        return account, guesses, np.sqrt(model.noise) / model.level

    def _chunks(self) -> Indices:
        """Cut where the rhythm is calmest, since the beat at a cut is trusted."""
        n = len(self.intervals)
        cuts = np.arange(CHUNK, n - CHUNK // 4, CHUNK)
        around = np.log(self.intervals[cuts[:, None] + np.arange(-64, 64)])
        rough = np.lib.stride_tricks.sliding_window_view(abs(np.diff(around)), 7, axis=1).sum(
            axis=2
        )
        return with_margins(np.r_[0, cuts - 60 + rough.argmin(axis=1), n])

    def _first_model(self, cleaned: Floats) -> tuple[Model, Flags]:
        """A rough model from the robust cleaner, and where ectopic beats dominate."""
        n = len(cleaned)
        # Means of pairs, because the median of bigeminy is one of its two extremes.
        level = moving_quantile((cleaned + np.r_[cleaned[1:], cleaned[-2:][0]]) / 2, 10)
        level = _without_multiples(level).clip(*self.limits)
        deviation = cleaned - level
        steps = abs(np.diff(cleaned, prepend=cleaned[:2][-1]))
        spread = 2 * moving_quantile(steps, 32)
        # The cleaner takes regular ectopy for signal. Unlike breathing, it alternates.
        alternates = moving_sum(deviation * (np.roll(deviation, 1) + 0.25 * deviation), 16) < 0
        ectopic = alternates & (spread > 0.22 * level)
        spread = np.where(alternates, np.minimum(spread, _CEILING * level), spread)
        noise = spread**2 + (0.01 * level) ** 2 + self.floor
        penalties = np.full((n, len(_BASE_RATES)), 2.0, np.float32)
        penalties[:, Kind.UNEXPLAINED - 1] += 3
        penalties[ectopic, Kind.MISPLACED - 1] = _OUT_OF_PHASE
        return Model(
            level, noise, 0.01 * level, np.zeros(n, np.int32), _GENERIC, penalties
        ), ectopic

    def decode(self, model: Model, chunks: Indices) -> Account:
        n, capacity = len(self.intervals), (chunks[:, 3] - chunks[:, 0]).max()
        account = Account(np.empty(n, np.uint8), np.empty(n, np.uint8))
        given = self.intervals, self.after_gap.view("u1"), model, self.limits, self.max_missed
        _threads.run(
            lambda job: Decoder(capacity, *given).run(job, chunks, account.kinds, account.beats),
            len(chunks),
            self.threads,
            seconds=n * 3e-7,
            steps=len(chunks),
        )
        return account

    def _refit(self, account: Account, model: Model, ectopic: Flags) -> tuple[Model, Floats]:
        firsts, step = account.steps()
        source = firsts[step]
        kinds = account.kinds[source]
        series = (np.add.reduceat(self.intervals, firsts) / account.beats[firsts])[step]
        series = np.where(kinds >= Kind.UNEXPLAINED, model.level[source], series)
        accepted = kinds == Kind.NORMAL
        restart = self.after_gap[source] | (np.roll(kinds, 1) == Kind.DROPOUT)
        restart[1:] &= step[1:] != step[:-1]
        guesses, squares, predictors = self._follow(series, ~accepted, restart, model.noise[source])
        # Interpolation has seen the next sample, so only two accepted in a row show the noise.
        telling = accepted & np.roll(accepted, 1) & ~restart
        noise = self._noise(squares, telling, model.noise[source])
        output = np.cumsum(account.beats, dtype=np.intp) - 1
        tiles = np.where(ectopic, len(predictors), output // TILE).astype(np.int32)
        predictors = np.r_[predictors, _GENERIC]
        level = moving_quantile(series, 4)[output].clip(*self.limits)
        steps = moving_sum(telling * abs(series - np.roll(series, 1)), 1000)
        step = 1.25 * steps / (1 + moving_sum(telling, 1000)) + 1e-6
        noise = np.minimum(
            noise[output], np.where(ectopic, (_CEILING * level) ** 2 + self.floor, np.inf)
        )
        return Model(
            level,
            noise,
            np.minimum(step[output], 0.04 * level),
            tiles,
            predictors,
            _penalties(account, self.intervals, ectopic),
        ), guesses

    def _follow(
        self, series: Floats, unknown: Flags, restart: Flags, noise: Floats
    ) -> tuple[Floats, Floats, Floats]:
        n = len(series)
        chunks = with_margins(np.r_[np.arange(0, n, CHUNK), n])
        capacity = (chunks[:, 3] - chunks[:, 0]).max()
        found = np.empty(n), np.empty(n), np.zeros((n // TILE + 1, LAGS + 2))
        given = series, unknown.view("u1"), restart.view("u1"), noise, self.floor
        _threads.run(
            lambda job: LocalModel(capacity, 0).follow(job, chunks, *given, *found),
            len(chunks),
            self.threads,
            seconds=n * 2e-7,
            steps=len(chunks),
        )
        return found

    def _noise(self, squares: Floats, telling: Flags, previous: Floats) -> Floats:
        """Innovation variance from accepted beats alone: a wide average, moved towards a near one."""
        if telling.sum() < 8:
            return previous
        at = np.flatnonzero(telling)
        squares = squares[at]
        typical = 2.2 * moving_quantile(squares, 32) + self.floor
        squares = np.minimum(squares, 14 * typical)
        far = moving_mean(squares, 64)
        near = (moving_sum(squares, 16) - squares) / 32
        noise = 0.9 * (0.25 * near + 0.75 * far)
        return np.interp(np.arange(len(telling)), at, np.maximum(noise, self.floor))


def _without_multiples(level: Floats) -> Floats:
    """A rate that halves at a stroke, for a while, is a run of missed beats."""
    usual = moving_quantile(level, 150)
    starts, stops = runs(level > 1.85 * usual)
    before = (starts - 12).clip(0)
    abrupt = level[before] < 1.2 * usual[before]
    return np.where(spans(len(level), starts[abrupt], stops[abrupt]), usual, level)


def _penalties(account: Account, intervals: Floats, ectopic: Flags) -> NDArray[np.float32]:
    """Faults come in bouts, so each is as likely as it is common nearby, itself left out."""
    penalties = np.empty((len(account.kinds), len(_BASE_RATES)), np.float32)
    for column, (kind, base) in enumerate(_BASE_RATES.items()):
        begins = (account.kinds == kind) & (account.beats > 0)
        if kind == Kind.MISPLACED:
            # An early beat may be premature. Late ones are not: they are half of the misplaced,
            # less those too small to have been found yet.
            begins = 3 * (begins & (account.beats == 2) & (intervals > np.roll(intervals, -1)))
        own = moving_sum(begins, 1)
        near = (moving_sum(begins, 12) - own) / 24
        far = (moving_sum(begins, 500) - own) / 1000
        penalties[:, column] = -np.log(base + 0.16 * near + 0.84 * far)
    penalties[ectopic, Kind.MISPLACED - 1] = _OUT_OF_PHASE
    return penalties

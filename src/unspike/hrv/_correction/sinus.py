"""What the search expects of sinus beats and of faults, first roughly and then from an account.

Intervals here are in units of the recording's typical interval.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from unspike._core.arrays import Flags, Floats, runs, spans
from unspike._core.chunks import CHUNK, widest, with_margins
from unspike._core.threads import run_in_threads
from unspike._kernels.beats import Kind
from unspike._kernels.local_ar import LAGS, TILE, LocalModel
from unspike._kernels.moving import moving_median, moving_sum, rarity
from unspike.hrv._correction.account import Account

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


def noise_floor(intervals: Floats) -> float:
    """The least variance: of half a tick of the recorder's clock, or of 0.4% of the interval."""
    steps = abs(np.diff(intervals))
    moves = steps[steps > 0.002]
    tick = np.quantile(moves, 0.03) if len(moves) else 0
    # In a steady, paced rhythm the only steps may be faults, and no clock is that coarse.
    return max(0.5 * tick * (tick < 0.06), 0.004) ** 2


def first_model(cleaned: Floats, limits: tuple[float, float], floor: float) -> tuple[Model, Flags]:
    """A rough model from the robust cleaner's output, and where ectopic beats dominate."""
    # Means of pairs, because the median of bigeminy is one of its two extremes.
    level = moving_median((cleaned + np.r_[cleaned[1:], cleaned[-2]]) / 2, 10)
    level = _without_multiples(level).clip(*limits)
    deviation = cleaned - level
    spread = 2 * moving_median(abs(np.diff(cleaned, prepend=cleaned[1])), 32)
    # The cleaner takes regular ectopy for signal. Unlike breathing, it alternates.
    alternates = moving_sum(deviation * (np.roll(deviation, 1) + 0.25 * deviation), 16) < 0
    ectopic = alternates & (spread > 0.22 * level)
    np.minimum(spread, _CEILING * level, out=spread, where=alternates)
    step = 0.01 * level
    penalties = np.full((len(level), len(_BASE_RATES)), 2.0, np.float32)
    penalties[:, Kind.UNEXPLAINED - 1] += 3
    penalties[ectopic, Kind.MISPLACED - 1] = _OUT_OF_PHASE
    tiles = np.zeros(len(level), np.int32)
    return Model(level, spread**2 + step**2 + floor, step, tiles, _GENERIC, penalties), ectopic


def _without_multiples(level: Floats) -> Floats:
    """A rate that halves at a stroke, for a while, is a run of missed beats."""
    usual = moving_median(level, 150)
    starts, stops = runs(level > 1.85 * usual)
    before = (starts - 12).clip(0)
    abrupt = level[before] < 1.2 * usual[before]
    return np.where(spans(len(level), starts[abrupt], stops[abrupt]), usual, level)


@dataclass(frozen=True)
class Repaired:
    """The series that an account gives, with each step divided evenly.

    `restart` marks the intervals that follow a gap, and `noise` is the last model's.
    """

    series: Floats
    accepted: Flags
    restart: Flags
    noise: Floats

    @classmethod
    def of(cls, intervals: Floats, after_gap: Flags, account: Account, model: Model) -> "Repaired":
        source = account.for_outputs(account.firsts)
        kinds, series = account.kinds[source], account.for_outputs(account.means(intervals))
        unrepaired = kinds >= Kind.UNEXPLAINED
        series[unrepaired] = model.level[source[unrepaired]]
        restart = after_gap[source] | (np.roll(kinds, 1) == Kind.DROPOUT)
        restart[1:] &= source[1:] != source[:-1]
        return cls(series, kinds == Kind.NORMAL, restart, model.noise[source])

    def follow(self, floor: float, threads: int | None) -> tuple[Floats, Floats, Floats]:
        """Fit `clean`'s local model: the filled series, squared innovations and predictors."""
        n = len(self.series)
        chunks = with_margins(np.r_[np.arange(0, n, CHUNK), n])
        capacity = widest(chunks)
        found = np.empty(n), np.empty(n), np.zeros((n // TILE + 1, LAGS + 2))
        given = self.series, (~self.accepted).view("u1"), self.restart.view("u1"), self.noise, floor
        run_in_threads(
            lambda job: LocalModel(capacity, 0).follow(job, chunks, *given, *found),
            len(chunks),
            threads,
            seconds=n * 2e-7,
            steps=len(chunks),
        )
        return found

    def variability(self, squares: Floats, floor: float) -> tuple[Floats, Floats]:
        """The innovation variance and the typical step, from accepted beats alone."""
        # Interpolation has seen the next sample, so only two accepted in a row show the noise.
        telling = self.accepted & np.roll(self.accepted, 1) & ~self.restart
        step = moving_sum(telling * abs(self.series - np.roll(self.series, 1)), 1000)
        step /= 0.8 * (1 + moving_sum(telling.view("u1"), 1000))
        step += 1e-6
        if telling.sum() < 8:
            return self.noise, step
        squares = squares[telling]
        np.minimum(squares, 31 * moving_median(squares, 32) + 14 * floor, out=squares)
        # A wide average, moved towards a near one that leaves the interval itself out.
        noise = 0.675 * moving_sum(squares, 64, average=True)
        noise += 0.225 / 32 * (moving_sum(squares, 16) - squares)
        return np.maximum(noise, floor, out=noise)[(np.cumsum(telling) - 1).clip(0)], step


def penalties(account: Account, intervals: Floats, ectopic: Flags) -> NDArray[np.float32]:
    """Faults come in bouts, so each is as likely as it is common nearby."""
    table = np.empty((len(intervals), len(_BASE_RATES)), np.float32)
    begun = account.kinds * (account.beats > 0)
    for column, (kind, base) in enumerate(_BASE_RATES.items()):
        begins = (begun == kind).view("u1")
        if kind == Kind.MISPLACED:
            # An early beat may be premature, so only late ones count. They are the clearest few.
            begins *= np.uint8(9) * ((account.beats == 2) & (intervals > np.roll(intervals, -1)))
        rarity(begins, base, table[:, column])
    misplaced = table[:, Kind.MISPLACED - 1]
    np.maximum(misplaced, 3.5, out=misplaced)  # 3%: more would let each find invite the next
    misplaced[ectopic] = _OUT_OF_PHASE
    return table


def refitted(
    intervals: Floats,
    account: Account,
    repaired: Repaired,
    ectopic: Flags,
    limits: tuple[float, float],
    floor: float,
    threads: int | None,
) -> tuple[Model, Floats]:
    """The model that the accepted beats give, and its best guess at each output interval."""
    guesses, squares, predictors = repaired.follow(floor, threads)
    output = np.cumsum(account.beats, dtype=np.int32) - 1
    noise, step = (values[output] for values in repaired.variability(squares, floor))
    level = moving_median(repaired.series, 4)[output].clip(*limits)
    noise[ectopic] = np.minimum(noise[ectopic], (_CEILING * level[ectopic]) ** 2 + floor)
    np.minimum(step, 0.04 * level, out=step)
    tiles = output // TILE
    tiles[ectopic] = len(predictors)
    predictors = np.r_[predictors, _GENERIC]
    return Model(
        level, noise, step, tiles, predictors, penalties(account, intervals, ectopic)
    ), guesses

"""The beat model, as docs/beat-model.md states it. `p` holds the parameters, as attributes."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.special import gamma

from unspike._core.arrays import Floats

CALM, DEEP, IRREGULAR = range(3)
SINUS, LOST, CHAOTIC, EARLY, SHIFTED, SPURIOUS = range(6)
RUN = 3


def student(freedom: int, error: float, up: float, down: float | None = None) -> float:
    down = up if down is None else down
    peak = gamma((freedom + 1) / 2) / gamma(freedom / 2) / np.sqrt(freedom * np.pi)
    z = error / (up if error > 0 else down)
    return 2 * peak / (up + down) * (1 + z * z / freedom) ** (-(freedom + 1) / 2)


def gate(size: float, threshold: float) -> float:
    return size**4 / (size**4 + threshold**4) if size > 0 else 0.0


def follows(mean: Any, value: Any, rate: float) -> Any:
    return mean + rate * (value - mean)


@dataclass
class Path:
    """What one account has learnt. Arrays are replaced, never changed, so copies may share them."""

    p: Any
    coupling: float
    coupling_noise: float
    pause: float
    rhythm: int = CALM
    lags: Floats = field(default_factory=lambda: np.ones(6))
    weights: Floats = field(default_factory=lambda: np.zeros(7))
    level: float = 1
    expected: float = 1
    noise: float = 0
    burst: float = 0
    wild_up: float = 0
    wild_down: float = 0
    doubt: float = 0
    step: float = 0
    long_step: float = 0
    swing: float = 0
    seen: float = 0
    age: int = 0
    ectopy: float = 0
    recent_ectopy: float = 0
    couplets: float = 0
    run_noise: float = 0
    missed: float = 0
    extra: float = 0
    shifted: float = 0
    shift: float = 0
    bout: float = 0
    lost: float = 0
    elapsed: float = 0
    due: float = 0
    last: float = 0
    mark: int = SINUS
    beats: int = 0
    inputs: int = 0
    history: int = 0
    youth: int = 0
    since: int = 0
    cycle: int = -1

    @property
    def law(self) -> Any:
        return self.p.sinus[self.rhythm]

    def features(self) -> Floats:
        steps = -np.diff(self.lags)
        return np.r_[steps, self.level - self.lags[0], max(steps[0], 0)]

    def usual_weights(self) -> Floats:
        return np.array([self.law.momentum, 0, 0, 0, 0, self.law.pull, -self.law.rebound])

    def restart(self, level: float) -> None:
        self.lags, self.level, self.expected = np.full(6, level), level, level

    def renew(self, level: float) -> None:
        self.restart(level)
        self.weights, self.seen = self.usual_weights(), self.law.first_weight
        self.noise = self.burst = self.step = self.long_step = self.swing = self.law.first_noise**2
        self.wild_up = self.wild_down = self.noise / 2

    def append(self, interval: float) -> None:
        self.lags = np.r_[interval, self.lags[:-1]]
        self.level = follows(self.level, interval, self.law.level_rate)
        change = float(self.weights @ self.features())
        expected = interval + max(change, -self.law.fastest_fall * interval)
        self.expected = min(max(expected, self.level / 2), 2 * self.level)

    def pass_beat(self) -> None:
        self.due, self.beats = self.due + self.expected, self.beats + 1
        self.append(self.expected)

    def variance(self, tick: float) -> float:
        rounding = self.p.tick_share * tick / self.expected
        own = follows(self.noise, self.burst, self.law.burst_share)
        return own + self.law.noise_floor**2 + rounding**2

    def span_variance(self, variance: float, beats: int) -> float:
        carried = 2 + self.weights[0] + self.weights[6] / 2 - self.weights[5]
        later = (beats - 1) * carried**2 * (1 + self.p.span_growth * (beats - 2))
        return variance * (1 + later) + beats**2 * self.doubt

    def sinus_density(self, error: float, variance: float, beats: int, slowness: float) -> float:
        law, height = self.law, self.lags[0] / self.level - 1
        height /= np.sqrt(height**2 + self.swing + law.noise_floor**2)
        up, down = law.skew * (1 + law.tilt_up * height), (1 + law.tilt_down * height) / law.skew
        usual = student(7, error, up * variance**0.5, down * variance**0.5)
        floor = law.tail_floor * (1 + law.slow_tail * slowness) ** 2
        up, down = (
            np.sqrt(law.tail_noise * variance + beats * (floor**2 + law.tail_wild * wild))
            for wild in (self.wild_up, self.wild_down)
        )
        rare = student(3, error, up * law.tail_skew, down / law.tail_skew)
        rare /= 1 + (max(error, 0) / law.largest_slowing) ** 8
        return follows(usual, rare, law.tail_share) / (
            1 + (min(error, 0) / law.largest_speeding) ** 8
        )

    def plausibility(self, slowness: float, direction: float) -> float:
        law, zigzag = self.law, max(self.step - self.law.zigzag_onset * self.swing, 0)
        allowance = (1 + law.slow_limits * slowness) ** 2 * (1 + law.sawtooth * max(direction, 0))
        return (1 + law.slow_sawtooth * max(slowness, 0) * max(direction, 0)) / (
            1
            + (self.noise / (law.noise_limit * allowance) ** 2) ** 2
            + (zigzag / (law.zigzag_limit * allowance) ** 2) ** 2
            + (self.recent_ectopy * self.step / law.ectopy_limit**2) ** 2
        )

    def familiarity(self, rate: float) -> float:
        return rate / (rate + self.p.familiar)

    def chance(self, fault: str) -> float:
        rate = getattr(self, fault) + self.p.bout_gain * self.bout
        base, gain = (getattr(self.p, f"{fault}_{part}") for part in ("rate", "gain"))
        return min(base + gain * rate, self.p.fault_ceiling)

    def premature_chance(self) -> float:
        p = self.p
        if self.mark > EARLY:
            return 0
        if self.mark == EARLY and self.inputs > 1:
            return p.triplet_rate if self.inputs == 2 else p.run_stay
        recent = p.premature_recent + p.premature_cycle * (self.since == self.cycle)
        odds = p.premature_rate + p.premature_slow * self.ectopy + recent * self.recent_ectopy
        odds *= self.law.fault_odds
        if self.mark == EARLY:
            odds = p.couplet_rate + p.couplet_gain * self.couplets
        return odds / (1 + odds)

    def coupling_density(self, ratio: float, variance: float) -> float:
        p, last = self.p, self.last / self.expected
        threshold = np.sqrt(
            p.early_floor**2 + p.early_noise**2 * variance + p.early_steps**2 * self.long_step
        )
        early = gate(1 - ratio, threshold)
        if self.mark == EARLY and self.inputs >= RUN:
            spread = min(np.sqrt(self.run_noise / 2 + p.run_spread**2 + variance), p.run_widest)
            return follows(early, 1, p.run_slow) * student(3, ratio - last, spread)
        if self.mark == EARLY:
            habit, own = p.run_steady, student(3, ratio - last, p.coupling_spread / 2)
        else:
            habit = p.coupling_habit * self.familiarity(self.ectopy)
            own = student(
                3, ratio - self.coupling, np.hypot(self.coupling_noise**0.5, p.habit_spread)
            )
        return early * follows(student(7, ratio - p.coupling, p.coupling_spread), own, habit)

    def pause_density(self, ratio: float, variance: float) -> float:
        p = self.p
        if self.inputs > RUN:
            return student(7, ratio - p.run_pause, p.run_pause_spread)
        up, down, own = np.hypot([p.pause_up, p.pause_down, p.pause_spread], variance**0.5)
        usual, habit = student(7, ratio - p.pause, up, down), self.familiarity(self.ectopy)
        return follows(usual, student(3, ratio - self.pause, own), p.pause_habit * habit)

    def shift_density(self, shift: float, variance: float) -> float:
        p = self.p
        least = np.hypot(p.shift_floor, p.shift_steps * self.long_step**0.5)
        usual = follows(student(7, shift, p.shift_reach * least), 1, p.shift_anywhere)
        own = student(
            7, abs(shift) - self.shift, np.hypot(p.shift_spread * self.shift, variance**0.5)
        )
        habit = p.shift_habit * self.familiarity(self.shifted)
        return gate(shift**2, least**2) * follows(usual, own / 2, habit)

    def clarity(self, interval: float) -> float:
        if self.inputs != 1 or self.beats != 1:
            return 1
        jump = abs(interval - self.last) / self.level
        clear = self.p.clear_jump * self.long_step / (self.long_step**0.5 + self.p.clear_knee)
        return 1 - 1 / (1 + (jump / clear) ** 16)

    def lost_chance(self) -> float:
        if self.mark == LOST:
            return self.p.lost_lasting if self.history == 7 else self.p.lost_stay
        return min(self.p.lost_rate + self.p.lost_gain * self.lost, self.p.fault_ceiling)

    def lost_density(self, ratio: float, max_missed: int) -> float:
        anything, beats = 1 / (1 + ratio) ** 2, int(ratio + 0.5)
        if self.mark != LOST and self.rhythm != IRREGULAR and 1.5 < ratio < max_missed + 1.5:
            return anything * self.p.lost_repairable
        if self.mark != LOST or not 1.5 < ratio < 64:
            return anything
        multiple = student(7, ratio - beats, self.p.lost_spread * beats) / (beats * (beats - 1))
        return follows(anything, multiple, self.p.lost_multiples)

    def forecasts(self) -> Iterator[float]:
        """When each of the next true beats is due, from the last trusted one."""
        ahead = replace(self)
        while True:
            ahead.pass_beat()
            yield ahead.due

    def learn(self, interval: float, variance: float, trust: float) -> None:
        p, law, features, least = self.p, self.law, self.features(), 1 / self.seen
        error, limit = interval / self.expected - 1, p.learning_clip * variance**0.5
        power = p.learning_damping * variance * self.expected**2 + features @ features
        gain = trust * law.learning * np.clip(error, -limit, limit) * self.expected / power
        self.weights = follows(self.weights, self.usual_weights(), law.forgetting) + gain * features
        squared, rate = trust * error**2, max(law.wild_rate, least)
        capped = min(squared, law.noise_clip * variance)
        self.noise = follows(self.noise, capped, max(law.noise_rate, least))
        self.burst = follows(self.burst, squared, law.burst_rate)
        self.wild_up = follows(self.wild_up, squared * (error > 0), rate)
        self.wild_down = follows(self.wild_down, squared * (error <= 0), rate)
        rate = trust * max(p.swing_rate, least)
        squared = ((interval - self.lags[0]) / self.level) ** 2
        self.step = follows(self.step, squared, rate)
        self.long_step = follows(self.long_step, squared, trust * max(p.long_step_rate, least))
        self.swing = follows(self.swing, (interval / self.level - 1) ** 2, rate)
        self.seen += trust

    def settle(self, interval: float, variance: float, jitter: float = 0) -> None:
        beats = self.beats + 1
        each = (self.elapsed + interval - self.due - self.expected) / beats
        total = self.span_variance(variance, beats) + jitter
        moved = beats**2 * self.doubt / total
        if beats == 1:
            self.learn(self.elapsed + interval, variance, 1 - moved)
        each *= 1 - jitter / total
        shifts = each * np.where(np.arange(6) < beats - 1, 1, moved)
        self.lags = np.maximum(self.lags + shifts, self.lags / 2)
        self.level = max(self.level + moved * each, self.level / 2)
        self.append(max(self.expected + each, self.expected / 4))
        self.doubt = (1 - moved) * self.doubt + (beats > 1) * self.p.repair_doubt * variance

    def after(self, interval: float, mark: int, missed: int, reset: bool, tick: float) -> "Path":
        path = replace(self)
        path._count(mark, missed, self.elapsed + interval > self.due + self.expected)
        if self.rhythm != IRREGULAR:
            path._move(interval, mark, missed, reset, tick)
        path.mark, path.last, path.youth = mark, interval, max(self.youth - 1, 0)
        path.inputs, path.elapsed = self.inputs + 1, self.elapsed + interval
        if mark < EARLY:
            path.close()
        return path

    def close(self) -> None:
        self.elapsed = self.due = self.beats = self.inputs = 0

    def _count(self, mark: int, missed: int, late: bool) -> None:
        p, onset = self.p, mark == EARLY and self.mark != EARLY
        rate = max(p.slow_rate, 1 / (p.fault_weight + self.age))
        self.age += 1
        self.ectopy = follows(self.ectopy, onset, rate)
        self.recent_ectopy = follows(self.recent_ectopy, onset, p.recent_rate)
        self.missed = follows(self.missed, missed > 0, rate)
        self.extra = follows(self.extra, mark == SPURIOUS, rate)
        shifted = (mark == SHIFTED) * (1 if late else p.early_shifts)
        self.shifted = follows(self.shifted, shifted, rate)
        self.lost = follows(self.lost, mark == LOST, rate)
        self.bout = follows(self.bout, missed > 0 or mark == SPURIOUS, p.recent_rate)
        self.cycle, self.since = (self.since, 1) if onset else (self.cycle, self.since + 1)

    def _move(self, interval: float, mark: int, missed: int, reset: bool, tick: float) -> None:
        p, unit, variance = self.p, self.expected, self.variance(tick)
        ratio = interval / unit
        if mark == self.mark == LOST and 1.5 < ratio < 3.5:
            self.expected = interval / int(ratio + 0.5)
        for _ in range(missed + (reset or mark in (LOST, EARLY, SHIFTED))):
            self.pass_beat()
        if self.mark == EARLY and self.inputs == 1:
            self.couplets = follows(self.couplets, mark == EARLY, p.habit_rate)
        if mark == SINUS and self.mark == EARLY:
            self.pause = follows(self.pause, min(ratio, 2), p.habit_rate)
            if reset:
                self.doubt += p.repair_doubt * variance * self.beats
            else:
                self.settle(interval, variance, p.pause_jitter**2)
            self.doubt += p.unsettled**2
        elif mark == SINUS:
            self.settle(interval, variance)
        elif mark == LOST:
            self.doubt += variance + p.lost_doubt**2 * min(ratio, 16)
        elif mark == EARLY and self.mark == EARLY:
            self.run_noise = follows(
                self.run_noise, ((interval - self.last) / unit) ** 2, p.habit_rate
            )
        elif mark == EARLY:
            squared = (min(ratio, 1) - self.coupling) ** 2
            self.coupling_noise = follows(self.coupling_noise, squared, p.habit_rate)
            self.coupling, self.run_noise = follows(self.coupling, min(ratio, 1), p.habit_rate), 0
        elif mark == SHIFTED:
            size = abs(self.elapsed + interval - self.due) / unit
            self.shift = follows(self.shift, size, p.habit_rate if self.shift else 1)

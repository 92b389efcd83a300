"""Alternates between explaining the beats and refitting the sinus model to the accepted ones."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from unspike._core.arrays import Flags, Floats, Indices
from unspike._core.chunks import CHUNK, widest, with_margins
from unspike._core.threads import run_in_threads
from unspike._kernels.beats import Decoder
from unspike.hrv._correction.account import Account
from unspike.hrv._correction.sinus import Model, Repaired, first_model, noise_floor, refitted

_PASSES = 3


@dataclass(frozen=True)
class Search:
    """Intervals and limits are in units of the recording's typical interval."""

    intervals: Floats
    after_gap: Flags
    limits: tuple[float, float]
    max_missed: int
    threads: int | None

    def run(self, cleaned: Floats) -> tuple[Account, Floats, Floats]:
        """The final account, each output interval's best guess, and each input's relative noise."""
        chunks, floor = self._chunks(), noise_floor(self.intervals)
        model, ectopic = first_model(cleaned, self.limits, floor)
        for _ in range(_PASSES):
            account = self.decode(model, chunks)
            repaired = Repaired.of(self.intervals, self.after_gap, account, model)
            del model  # 50 bytes a beat, which need not be held twice
            model, guesses = refitted(
                self.intervals, account, repaired, ectopic, self.limits, floor, self.threads
            )
        return account, guesses, np.sqrt(model.noise) / model.level

    def _chunks(self) -> Indices:
        """Cut where the rhythm is calmest, since the beat at a cut is trusted."""
        n = len(self.intervals)
        cuts = np.arange(CHUNK, n - CHUNK // 4, CHUNK)
        steps = abs(np.diff(np.log(self.intervals[cuts[:, None] + np.arange(-64, 64)])))
        calmest = sliding_window_view(steps, 7, axis=1).sum(axis=2).argmin(axis=1)
        return with_margins(np.r_[0, cuts - 60 + calmest, n])

    def decode(self, model: Model, chunks: Indices) -> Account:
        n, capacity = len(self.intervals), widest(chunks)
        account = Account(np.empty(n, np.uint8), np.empty(n, np.uint8))
        given = self.intervals, self.after_gap.view("u1"), model, self.limits, self.max_missed
        run_in_threads(
            lambda job: Decoder(capacity, *given).run(job, chunks, account.kinds, account.beats),
            len(chunks),
            self.threads,
            seconds=n * 3e-7,
            steps=len(chunks),
        )
        return account

"""The verdict on every interval, and the steps between trusted beats that are to be repaired."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from unspike._core.arrays import Flags, Floats, Indices, long_runs
from unspike._kernels.beats.search import FAST_RUN, IRREGULAR, Search, Verdict
from unspike.hrv._correction.binding import Binding

REASONS = (
    "the rhythm is too irregular to predict",
    "too many beats are missing or false",
    "a run of fast beats starts and stops abruptly",
    "the corrected list marks it so",
)
_IRREGULAR, _DAMAGED, _FAST_RUN, _LISTED = range(1, len(REASONS) + 1)
_LONGEST_BRIEF_LOSS = 4  # intervals; a longer loss of signal is reported as a stretch


@dataclass(eq=False, repr=False)
class Account:
    """Each input interval's verdict, and 0 or the place from 1 of its reason in REASONS.

    Each step that is to be repaired takes `inputs` intervals from `firsts`, and holds `beats` true
    ones.
    """

    verdicts: NDArray[np.uint8]
    reasons: NDArray[np.uint8]
    firsts: Indices
    inputs: Indices
    beats: Indices
    probability: Floats

    @classmethod
    def kept(cls, verdicts: NDArray[np.uint8], binding: Binding) -> "Account":
        """Of a list that is already corrected, and so needs no repair."""
        verdicts = np.where(binding.overridden, binding.fixed, verdicts)
        none = np.zeros(0, np.intp)
        reasons = np.where(verdicts == Verdict.UNUSABLE, _LISTED, 0).astype(np.uint8)
        return cls(verdicts, reasons, none, none, none, (verdicts == Verdict.NORMAL).astype(float))

    @classmethod
    def sought(
        cls,
        intervals: Floats,
        evidence: NDArray[np.float32],
        after_gap: Flags,
        binding: Binding,
        limits: tuple[float, float],
        max_missed: int,
    ) -> "Account":
        n = len(intervals)
        steps = np.zeros((4, n), np.uint8)
        probability = np.empty(n)
        reasons = np.zeros(n, np.uint8)
        given = intervals, evidence, after_gap.view("u1"), binding.known, binding.settled
        Search(n, limits, max_missed).run(*given, steps, probability)
        verdicts, rhythms, inputs, beats = steps
        if not verdicts.any():
            none = np.zeros(0, np.intp)
            return cls(verdicts, reasons, none, none, none, probability)

        is_repaired = (verdicts != Verdict.NORMAL) & (verdicts < Verdict.UNEXPLAINED)
        firsts = np.flatnonzero(is_repaired & (inputs > 0))
        # One repair can mend several faults, and so fit the user's name for any of them.
        named = binding.overridden & is_repaired
        verdicts[named] = binding.fixed[named]

        reasons[rhythms == IRREGULAR] = _IRREGULAR
        reasons[rhythms == FAST_RUN] = _FAST_RUN
        is_lost = (verdicts == Verdict.UNEXPLAINED) | (verdicts == Verdict.DROPOUT)
        reasons[long_runs(is_lost, _LONGEST_BRIEF_LOSS)] = _DAMAGED
        # No heart pauses for longer than the limit, whatever its rhythm.
        is_dropout = (intervals > limits[1]) & (is_lost | (reasons > 0)) & ~binding.overridden
        reasons[is_dropout] = 0
        verdicts[is_dropout] = Verdict.DROPOUT
        verdicts[reasons > 0] = Verdict.UNUSABLE
        taken, held = (counts[firsts].astype(np.intp) for counts in (inputs, beats))
        return cls(verdicts, reasons, firsts, taken, held, probability)

"""Turns the marks on the beats into steps between trusted beats, and verdicts on the intervals."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from unspike._core.arrays import Flags, Floats, Indices, long_runs
from unspike._kernels.beats import LONGEST_PREMATURE_RUN, Mark, Verdict
from unspike.hrv._correction.binding import Binding
from unspike.hrv._correction.search import Marks

REASONS = (
    "the rhythm is too irregular to predict",
    "too many beats are missing or false",
    "a run of fast beats starts and stops abruptly",
    "the corrected list marks it so",
)
# Intervals cannot tell a premature beat with a full pause from one that was marked early. Detectors
# seldom err by this share of an interval, so such a beat is called premature.
CLEARLY_EARLY = 0.13
_LONGEST_BRIEF_LOSS = 4  # intervals; a longer loss of signal is reported as a stretch
# The model is too sure of itself, above all of faults. These slopes for its log odds, on each side
# of even, and this intercept make it agree with the labels of VitalDB and MIT-BIH.
_SLOPE_IF_NORMAL, _SLOPE_IF_FAULTY, _INTERCEPT = 0.6, 0.3, 0.6


def _calibrated(probability: Floats) -> Floats:
    doubtful = np.flatnonzero(probability < 1)
    own = probability[doubtful]
    slope = np.where(own < 0.5, _SLOPE_IF_FAULTY, _SLOPE_IF_NORMAL)
    normal, faulty = own**slope, (1 - own) ** slope
    calibrated = probability.clip(max=1)
    calibrated[doubtful] = normal / (normal + faulty * np.exp(-_INTERCEPT))
    return calibrated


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
        verdicts, none = np.where(binding.overridden, binding.fixed, verdicts), np.zeros(0, np.intp)
        reasons = (verdicts == Verdict.UNUSABLE) * np.uint8(len(REASONS))
        return cls(verdicts, reasons, none, none, none, 1.0 * (verdicts == Verdict.NORMAL))

    @classmethod
    def of(
        cls, found: Marks, intervals: Floats, after_gap: Flags, binding: Binding, longest: float
    ) -> "Account":
        """`longest` is the physiological limit: a lost interval beyond it is always a dropout."""
        if not (found.verdicts.any() or found.marks.any() or binding.overridden.any()):
            none, normal = np.zeros(0, np.intp), found.verdicts
            return cls(normal, normal, none, none, none, _calibrated(found.probability))
        marks, verdicts, excluded = found.marks, found.verdicts.copy(), binding.excluded
        follows_open = np.r_[False, marks[:-1] >= Mark.EARLY] & ~after_gap
        at = np.flatnonzero((verdicts != Verdict.NORMAL) | follows_open)
        begins = np.flatnonzero(~follows_open[at])
        firsts, inputs = at[begins], np.diff(begins, append=len(at))

        def totals(values: NDArray) -> NDArray:
            return np.add.reduceat(values, begins, dtype=float) if len(at) else np.zeros(0)

        beats = totals(found.missed[at] + (marks[at] != Mark.SPURIOUS)).astype(np.intp)
        early, last = totals(marks[at] == Mark.EARLY), marks[firsts + inputs - 1]
        clearly = intervals[firsts] * beats < (1 - CLEARLY_EARLY) * totals(intervals[at])
        cases = [
            ((last == Mark.CHAOTIC) | (early > LONGEST_PREMATURE_RUN), Verdict.UNUSABLE),
            (last != Mark.SINUS, Verdict.UNEXPLAINED),
            (beats > inputs, Verdict.MISSED),
            (beats < inputs, Verdict.EXTRA),
            ((early > 0) | clearly, Verdict.PREMATURE),
        ]
        kinds = np.select([c for c, _ in cases], [kind for _, kind in cases], Verdict.MISPLACED)
        dropouts = verdicts == Verdict.DROPOUT
        reasons = np.zeros(len(marks), np.uint8)
        reasons[at] = np.repeat((kinds == Verdict.UNUSABLE) * np.where(early > 0, 3, 1), inputs)
        reasons[long_runs((marks == Mark.LOST) & ~excluded, _LONGEST_BRIEF_LOSS)] = 2
        reasons[excluded | (dropouts & (intervals > longest))] = 0
        verdicts[at] = np.repeat(kinds, inputs)
        # One repair can mend several faults, and so fit the user's name for any of them.
        named = binding.overridden & (verdicts < Verdict.UNEXPLAINED)
        verdicts[named] = binding.fixed[named]
        verdicts[dropouts] = Verdict.DROPOUT
        verdicts[reasons > 0] = Verdict.UNUSABLE
        verdicts[excluded] = Verdict.EXCLUDED
        repaired = kinds < Verdict.UNEXPLAINED
        return cls(
            verdicts,
            reasons,
            firsts[repaired],
            inputs[repaired],
            beats[repaired],
            _calibrated(found.probability),
        )

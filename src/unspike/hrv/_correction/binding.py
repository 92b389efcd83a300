"""Turns the user's labels and overrides into what the search may not conclude."""

import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from unspike._core.arrays import Flags, Floats, Indices, runs
from unspike._core.checks import choice
from unspike._core.errors import ArgumentError
from unspike._kernels.beats import Mark, Verdict
from unspike.hrv._formats.labels import Beat, classify
from unspike.hrv._formats.recording import KINDS

Overrides: TypeAlias = Mapping[int | range, str]

OVERRIDES = ("normal", "excluded", "missed", "extra", "misplaced", "premature")
_FREE = 255  # no override


def _verdicts(*allowed: int) -> int:
    """The bits that rule out every other verdict."""
    return 0xFF & ~sum(1 << verdict for verdict in allowed)


def _marks(*allowed: int) -> int:
    return 0xFF00 & ~sum(256 << mark for mark in allowed)


_TRUSTED = _marks(Mark.SINUS, Mark.LOST, Mark.CHAOTIC)
_UNSEEN = _verdicts(Verdict.UNEXPLAINED, Verdict.DROPOUT)
_HIDES_BEATS = 1 << Verdict.MISSED | 1 << Verdict.DROPOUT
# Labels can skip a beat, but only in an interval that is this many times its neighbours' median.
_ROOM_FOR_A_BEAT, _NEIGHBOURS = 1.7, 4
# A label says what one beat is, and nothing of the rhythm: fibrillation's beats are labelled N.
_BY_LABEL = {
    Beat.UNKNOWN: 0,
    Beat.SINUS: _TRUSTED,
    # One that falls between two sinus beats, with no pause, is repaired as an extra one.
    Beat.PREMATURE: _marks(Mark.EARLY, Mark.SPURIOUS, Mark.LOST, Mark.CHAOTIC),
    Beat.FALSE: _marks(Mark.SPURIOUS, Mark.LOST, Mark.CHAOTIC),
    Beat.OTHER: 0,
}


@dataclass(eq=False, repr=False)
class Binding:
    """For each interval of the recording: the bits for the search, and its override or _FREE."""

    forbidden: NDArray[np.uint16]
    fixed: NDArray[np.uint8]

    @property
    def overridden(self) -> Flags:
        return self.fixed != _FREE

    @property
    def excluded(self) -> Flags:
        return self.forbidden == _UNSEEN

    def check(self, verdicts: NDArray[np.uint8], inputs: Indices) -> None:
        if (wrong := np.flatnonzero(self.overridden & (self.fixed != verdicts))).size:
            raise ArgumentError(
                "overrides",
                f"calls interval {inputs[wrong[0]]} {KINDS[self.fixed[wrong[0]]]}, which no repair "
                "fits beside its neighbours",
                "make it excluded",
            )

    def listed(self, inputs: Indices) -> list[tuple[int, int, str]]:
        """The overrides as runs: the first interval, the last, and the verdict."""
        return sorted(
            (int(inputs[start]), int(inputs[stop - 1]), KINDS[verdict])
            for verdict in set(self.fixed[self.overridden].tolist())
            for start, stop in zip(*runs(self.fixed == verdict), strict=True)
        )


def bind(
    given: Floats,
    after_gap: Flags,
    limits: tuple[float, float],
    labels: ArrayLike | None,
    overrides: Overrides | None,
) -> Binding:
    """`given` is the input, with its NaN and zeros, to which labels and overrides refer."""
    forbidden = np.zeros(len(after_gap), np.uint16)
    if labels is None and overrides is None:
        return Binding(forbidden, np.full(len(after_gap), _FREE, np.uint8))
    present, fixed = given > 0, _fixed(given, {} if overrides is None else overrides)
    if labels is not None:
        beats = _beats(labels, len(given))
        overridden = np.r_[fixed != _FREE, False] | np.r_[False, fixed != _FREE]
        beats[overridden] = Beat.UNKNOWN
        first, last, rr = beats[:-1][present], beats[1:][present], given[present]
        forbidden = np.array([_BY_LABEL[beat] for beat in Beat], np.uint16)[last]
        forbidden[(first > Beat.SINUS) | (last > Beat.SINUS)] |= 1 << Verdict.NORMAL
        explained = (first != Beat.UNKNOWN) & (last != Beat.UNKNOWN)
        forbidden[explained & (rr >= limits[0]) & (rr <= limits[1])] |= 1 << Verdict.UNEXPLAINED
        usual = np.median(
            sliding_window_view(np.pad(rr, _NEIGHBOURS, "reflect"), 2 * _NEIGHBOURS + 1), axis=1
        )
        forbidden[explained & (rr < _ROOM_FOR_A_BEAT * usual) & (rr <= limits[1])] |= _HIDES_BEATS
        forbidden[(first == Beat.OTHER) | (last == Beat.OTHER)] = _UNSEEN
    fixed = fixed[present]
    for verdict in np.unique(fixed[fixed != _FREE]).tolist():
        forbidden[fixed == verdict] = _UNSEEN if verdict == Verdict.EXCLUDED else _verdicts(verdict)
    # A fault's step must close on a sinus beat, or it could not be repaired.
    follows_fault = np.r_[False, (fixed[:-1] > Verdict.MISSED) & (fixed[:-1] < Verdict.UNEXPLAINED)]
    forbidden[follows_fault & (fixed == _FREE) & (forbidden != _UNSEEN)] |= _verdicts(
        *range(Verdict.UNEXPLAINED)
    )
    # These verdicts need a trusted beat to start from.
    needs = np.isin(fixed[1:], (Verdict.NORMAL, Verdict.MISSED, Verdict.EXCLUDED)) & ~after_gap[1:]
    forbidden[:-1][needs & (forbidden[:-1] != _UNSEEN)] |= _TRUSTED
    return Binding(forbidden, fixed)


def _beats(labels: Any, intervals: int) -> NDArray[np.uint8]:
    listed = np.asarray([*labels] if isinstance(labels, str) else labels, object)
    if listed.ndim != 1 or len(listed) - intervals not in (0, 1):
        raise ArgumentError(
            "labels",
            f"needs one label for each of the {intervals + 1:,} beats, or for the beat that ends "
            f"each interval, and has {listed.size:,}",
        )
    return np.r_[np.full(intervals + 1 - len(listed), Beat.UNKNOWN, np.uint8), classify(listed)]


def _fixed(given: Floats, overrides: Overrides) -> NDArray[np.uint8]:
    if not isinstance(overrides, Mapping):
        raise TypeError("overrides must map indices, or ranges of them, to verdicts")
    fixed = np.full(len(given), _FREE, np.uint8)
    for key, verdict in overrides.items():
        if isinstance(key, bool) or not isinstance(key, numbers.Integral | range):
            raise TypeError(f"a key of overrides must be an index or a range, not {key!r}")
        at = key if isinstance(key, range) else range(key, key + 1)
        for end in (at[0], at[-1]) if at else ():
            if not 0 <= end < len(given):
                raise ArgumentError(
                    "overrides", f"names interval {end}, and they run from 0 to {len(given) - 1}"
                )
        code = KINDS.index(choice("an override", verdict, OVERRIDES))
        fixed[np.arange(at.start, at.stop, at.step)] = code
    return fixed

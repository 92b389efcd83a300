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
from unspike._kernels.beats.search import Kind, Known
from unspike.hrv._labels import Beat, classify
from unspike.hrv._recording import KINDS

Overrides: TypeAlias = Mapping[int | range, str]

OVERRIDES = ("normal", "excluded", "missed", "extra", "misplaced", "premature")
_FREE = int(Kind.FREE)
# Labels can skip a beat, but only in an interval that is this many times its neighbours' median.
_ROOM_FOR_A_BEAT = 1.7
_NEIGHBOURS = 4
POOR_BELOW = 0.5  # a signal's quality. A beat between two poor intervals is not to be trusted
_SURE = 0.99  # a quality, over which neither beat is taken for a misplaced detection
_ENDINGS = {
    Beat.SINUS: Known.SINUS_END,
    Beat.PREMATURE: Known.PREMATURE_END,
    Beat.FALSE: Known.FALSE_END,
}


@dataclass(eq=False, repr=False)
class Constraints:
    """For each interval of the recording: the bits of Known that labels give, and its override or
    FREE. `settled` has the overrides too, and the exclusions that labels ask for."""

    known: NDArray[np.uint8]
    fixed: NDArray[np.uint8]
    settled: NDArray[np.uint8]

    @property
    def overridden(self) -> Flags:
        return self.fixed != _FREE

    def check(self, classes: NDArray[np.uint8], inputs: Indices) -> None:
        if (wrong := np.flatnonzero(self.overridden & (self.fixed != classes))).size:
            raise ArgumentError(
                "overrides",
                f"calls interval {inputs[wrong[0]]} {KINDS[self.fixed[wrong[0]]]}, which no repair "
                "fits beside its neighbours",
                "make it excluded",
            )

    def listed(self, inputs: Indices) -> list[tuple[int, int, str]]:
        """The overrides as runs: the first interval, the last, and the class."""
        return sorted(
            (int(inputs[start]), int(inputs[stop - 1]), KINDS[kind])
            for kind in set(self.fixed[self.overridden].tolist())
            for start, stop in zip(*runs(self.fixed == kind), strict=True)
        )


def constraints_of(
    given: Floats,
    limits: tuple[float, float],
    labels: ArrayLike | None,
    overrides: Overrides | None,
    quality: Floats | None = None,
) -> Constraints:
    """`given` is the input, with its NaN and zeros, to which the labels, the overrides and a
    signal's `quality` refer."""
    present = given > 0
    fixed = np.full(len(given), _FREE, np.uint8) if overrides is None else _fixed(given, overrides)
    if labels is None:
        fixed = fixed[present]
        return Constraints(np.zeros(len(fixed), np.uint8), fixed, fixed)
    beats = _beats(labels, len(given))
    overridden = fixed != _FREE
    if quality is not None:
        is_poor = np.r_[True, quality < POOR_BELOW, True]
        beats[is_poor[1:] & is_poor[:-1] & (beats == Beat.UNKNOWN)] = Beat.FALSE
    beats[np.r_[overridden, False] | np.r_[False, overridden]] = Beat.UNKNOWN
    first = beats[:-1][present]
    last = beats[1:][present]
    fixed = fixed[present]
    settled = fixed.copy()
    settled[(first == Beat.OTHER) | (last == Beat.OTHER)] = Kind.EXCLUDED
    known = _known(given[present], first, last, limits)
    if quality is not None:
        is_true = np.r_[(quality[1:] > _SURE) | (quality[:-1] > _SURE), quality[-1] > _SURE]
        known[(is_true & ~overridden)[present] & (last == Beat.UNKNOWN)] |= np.uint8(Known.TRUE_END)
    return Constraints(known, fixed, settled)


def _known(
    rr: Floats, first: NDArray[np.uint8], last: NDArray[np.uint8], limits: tuple[float, float]
) -> NDArray[np.uint8]:
    """From the labels of the beats at each interval's ends."""
    around = sliding_window_view(np.pad(rr, _NEIGHBOURS, "reflect"), 2 * _NEIGHBOURS + 1)
    has_no_room = (rr < _ROOM_FOR_A_BEAT * np.median(around, axis=1)) & (rr <= limits[1])
    is_whole = (first != Beat.UNKNOWN) & (last != Beat.UNKNOWN) & has_no_room
    is_not_normal = (first > Beat.SINUS) | (last > Beat.SINUS)
    known = np.array([_ENDINGS.get(beat, 0) for beat in Beat], np.uint8)[last]
    known[is_not_normal] |= np.uint8(Known.NOT_NORMAL)
    known[is_whole] |= np.uint8(Known.NO_HIDDEN_BEAT)
    known[is_whole & ~is_not_normal & (rr >= limits[0])] |= np.uint8(Known.LABELLED_NORMAL)
    return known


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
        raise TypeError("overrides must map indices, or ranges of them, to classes")
    fixed = np.full(len(given), _FREE, np.uint8)
    for key, kind in overrides.items():
        if isinstance(key, bool) or not isinstance(key, numbers.Integral | range):
            raise TypeError(f"a key of overrides must be an index or a range, not {key!r}")
        at = key if isinstance(key, range) else range(key, key + 1)
        for end in (*at[:1], *at[-1:]):
            if not 0 <= end < len(given):
                raise ArgumentError(
                    "overrides", f"names interval {end}, and they run from 0 to {len(given) - 1}"
                )
        code = KINDS.index(choice("an override", kind, OVERRIDES))
        fixed[np.arange(at.start, at.stop, at.step)] = code
    return fixed

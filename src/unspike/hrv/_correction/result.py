"""The result of `correct`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from unspike._compat.pickles import correction_state
from unspike._core.arrays import Flags, Floats, Indices, Shaped
from unspike._core.deferred import Deferring, deferrable, deferred, is_ready
from unspike._core.summary import Summarised, Summary, counted
from unspike._core.tables import long_frame
from unspike.hrv._correction.counts import (
    corrected_beats,
    count_beats,
    count_intervals,
    uncorrected_intervals,
)
from unspike.hrv._recording import KINDS, Recording, as_codes, extent, gap_summary

_KINDS = np.array(KINDS)


@dataclass(frozen=True)
class Stretch:
    """Input intervals `start` up to `stop`, which were left as they are, and the `reason`."""

    __module__ = "unspike.hrv"

    start: int
    stop: int
    reason: str


@deferrable
@dataclass(frozen=True, eq=False, repr=False)
class Correction(Deferring, Summarised):
    """A corrected recording, with the class of every input interval.

    Attributes
    ----------
    intervals, times, gaps : ndarray
        The corrected series, as in a `Recording`. Its length may differ from the input's.
    source : ndarray of int
        For each output interval, the index of the input interval that it came from.
    normal : ndarray of bool
        For each output interval, whether it is an input interval that was judged normal.
    flagged, kinds : ndarray, or like the input
        For each input interval, whether it is other than "normal", and which it is: "missed",
        "extra", "misplaced" or "premature" (repaired); "unexplained", "dropout", "unusable" or
        "excluded" (left as they are).
    unusable : tuple of Stretch
        The segments that were too damaged or irregular to correct.
    original : Recording
        The input, without its NaN and zero values.
    settings : dict
        The arguments that were used.
    probability : ndarray, or like the input
        For each input interval, the probability that it is normal. It is flagged below about 0.75.
    notes : tuple of str
        Advice on this recording.
    """

    __module__ = "unspike.hrv"

    intervals: Floats
    times: Floats
    gaps: Indices
    source: Indices
    normal: Flags
    flagged: Shaped
    kinds: Shaped
    unusable: tuple[Stretch, ...]
    original: Recording
    settings: Mapping[str, Any]
    probability: Shaped = None
    notes: tuple[str, ...] = ()
    # The position in the input of each of the original's intervals; None if none was left out.
    _inputs: Indices | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(correction_state(state))

    @classmethod
    def _of_codes(
        cls, fields: dict[str, Any], codes: NDArray[np.uint8], label: Callable[[Any], Shaped]
    ) -> "Correction":
        """`kinds` waits until it is read, because its text takes 44 bytes an interval."""
        result = deferred(cls, fields, kinds=lambda: label(_KINDS[codes]))
        result._about["codes"] = codes
        return result

    def _codes(self) -> NDArray[np.uint8]:
        """Each input interval's place in KINDS."""
        return as_codes(np.asarray(self.kinds)) if is_ready(self, "kinds") else self._about["codes"]

    @property
    def counts(self) -> dict[str, int]:
        """The number of beats of each kind.

        One premature beat flags two intervals, and counts once here. Each input interval counts
        as the beat that ends it, and the missed beats are in addition to those. For a corrected
        list that was read back, the counts are estimated from its runs of repaired intervals.
        """
        own = self._of_original()
        counts = count_beats(own.original, own._codes(), own.times, own.source)
        if self._inputs is not None:  # NaN is a dropout, and 0 an extra beat
            for kind in np.delete(np.asarray(self.kinds), self._inputs).tolist():
                counts[kind] += 1
        return counts

    def to_frame(self) -> Any:
        """Return a pandas DataFrame with a row for each input interval, on the input's index.

        The columns are `time_s` (when it ends), `interval_ms`, `kind`, `flagged`, `probability`
        (that it is normal), `corrected_ms` and `corrected_intervals`. The last two are the mean
        length and the number of the output intervals that came from it: two for a missed beat,
        and none for an interval that was merged into another. `reason` says why one is unusable.
        """
        count = len(self.kinds)
        recorded = np.full((2, count), np.nan)
        inputs = slice(None) if self._inputs is None else self._inputs
        recorded[:, inputs] = self.original.times, self.original.intervals
        outputs = np.bincount(self.source, minlength=count)
        totals = np.bincount(self.source, self.intervals, count)
        reasons = np.full(count, "", object)
        for stretch in self.unusable:
            reasons[stretch.start : stretch.stop] = stretch.reason
        columns = {
            "time_s": recorded[0],
            "interval_ms": recorded[1],
            "kind": self.kinds,
            "flagged": self.flagged,
            "probability": np.full(count, np.nan) if self.probability is None else self.probability,
            "corrected_ms": totals / np.where(outputs, outputs, np.nan),
            "corrected_intervals": outputs,
            "reason": reasons,
        }
        return long_frame(columns, like=self.kinds)

    def plot(self, ax: Any = None) -> Any:
        """Draw the tachogram before and after correction on `ax`, or new axes, and return them.

        Flagged intervals are marked by kind, and segments that were left uncorrected are shaded.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        """
        from unspike.hrv._tachogram import plot_correction

        own = self._of_original()
        return plot_correction(ax, own.original, own.kinds, own.times, own.intervals, own.gaps)

    def _summary(self) -> Summary:
        recording = self.original
        beats = self.counts
        intervals = count_intervals(self._codes())
        flagged = len(self.flagged) - intervals["normal"]
        facts = {
            "corrected beats": corrected_beats(beats) or "none",
            "left uncorrected": uncorrected_intervals(intervals),
            "flagged": f"{counted(flagged, 'interval')} ({flagged / len(self.flagged):.2%})",
            "gaps": gap_summary(recording),
            "unusable because": "; ".join(dict.fromkeys(own.reason for own in self.unusable)),
            "sensor": self.settings.get("sensor", ""),
            "next": "unspike.hrv.metrics(result), .to_frame(), .plot()",
        }
        title = f"Correction of {extent(recording)}"
        return Summary(title, facts, notes=(*self.notes, *recording.notes))

    def _of_original(self) -> "Correction":
        """The same result with plain arrays, as if `original` had been the input."""
        is_plain = isinstance(self.flagged, np.ndarray) and self.probability is not None
        if is_plain and self._inputs is None and "overrides" in self.settings:
            return self
        inputs = np.arange(len(self.kinds)) if self._inputs is None else self._inputs
        probability = ~self.flagged * 1.0 if self.probability is None else self.probability

        def place(position: int) -> int:
            return int(inputs.searchsorted(position))

        overrides = self.settings.get("overrides", ())
        runs = [(place(first), place(last), kind) for first, last, kind in overrides]
        return replace(
            self,
            source=self.source if self._inputs is None else inputs.searchsorted(self.source),
            flagged=np.asarray(self.flagged)[inputs],
            kinds=np.asarray(self.kinds, str)[inputs],
            probability=np.asarray(probability)[inputs],
            unusable=tuple(Stretch(place(s.start), place(s.stop), s.reason) for s in self.unusable),
            settings={**self.settings, "labels": self.settings.get("labels"), "overrides": runs},
            _inputs=None,
        )

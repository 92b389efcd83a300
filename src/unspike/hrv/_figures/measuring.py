"""Applies the families of figures to many stretches at once."""

import operator
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from unspike._core.arrays import Flags, Floats, Indices
from unspike.hrv._figures.bounds import bounds, mean_of_versions
from unspike.hrv._figures.completion import complete
from unspike.hrv._figures.detrending import detrended
from unspike.hrv._figures.doubt import Doubts
from unspike.hrv._figures.families import FAMILIES, Family
from unspike.hrv._figures.names import labels
from unspike.hrv._figures.optical import denoised
from unspike.hrv._figures.settings import Settings
from unspike.hrv._figures.stretches import Estimate, Estimates, Measure, Stretches
from unspike.hrv._figures.time_domain import statistics
from unspike.hrv._figures.versions import Versions
from unspike.hrv._recording import Recording, gap_lengths

# Seconds. Over a longer gap the recorder was off, which does not make the rest of its data poor.
_PAUSE = 300
# The part of `min_coverage` that must be normal. Steady beats among frequent ectopic ones are worth
# measuring, but among an optical sensor's faults even the beats that pass are mostly noise.
_NORMAL_SHARE = 0.4
_OPTICAL_SHARE = 1.0
# The part that must be normal beyond doubt. Where fibrillation passes, hardly a beat is.
_SURE_SHARE = 0.2
_AT_ONCE = 512  # stretches, whose spectra are held in every version
_ROUNDING = 1e-9  # s
_ABOUT = ("start", "stop", "normal_intervals", "coverage", "spectra")


@dataclass(eq=False, repr=False)
class Measurer:
    """`bridged` and `whole` are as in `Completed`. The recorder was off for `paused` seconds."""

    bridged: Versions
    whole: Versions
    settings: Settings
    optical: bool
    paused: float
    doubts: Doubts | None

    @classmethod
    def of(
        cls, beats: Recording, codes: NDArray[np.uint8], settings: Settings, threads: int | None
    ) -> "Measurer":
        optical = beats.sensor == "optical"

        def prepared(versions: Versions) -> Versions:
            versions = denoised(versions) if optical and len(versions) else versions
            return (
                detrended(versions, settings.smoothness, settings)
                if settings.smoothness
                else versions
            )

        completed = complete(beats, codes, optical, threads)
        gaps = gap_lengths(beats) / 1000
        bridged = prepared(completed.bridged)
        whole = bridged if completed.whole is completed.bridged else prepared(completed.whole)
        paused = float(gaps[gaps > _PAUSE].sum())
        return cls(bridged, whole, settings, optical, paused, Doubts.of(beats, codes, bridged))

    @property
    def normal(self) -> Versions:
        """Made anew for each use, so that its memory is free while the draws are measured."""
        return self.bridged.normal_only()

    def stretches(self, versions: Versions, starts: Floats, stops: Floats) -> Stretches:
        least = np.full(len(starts), self.settings.min_coverage)
        found = Stretches(versions, starts, stops, np.zeros(len(starts), bool), least)
        found.single[:] = (found.total(versions.drawn) == 0) & (not self.optical)
        return found

    def shortfalls(self, bridged: Stretches, paused: float) -> tuple[tuple[Flags, str], ...]:
        """Where a stretch is too poor for any figure, and why."""
        least = self.settings.min_coverage
        share = _OPTICAL_SHARE if self.optical else _NORMAL_SHARE
        needed = least * (bridged.stops - bridged.starts - paused) - _ROUNDING
        found = [
            (bridged.total(self.bridged.seen) < needed * share, "too few of the beats are normal"),
            (
                bridged.total(self.bridged.elapsed) < needed,
                f"normal and restored beats cover less than {least:.0%} of the time",
            ),
        ]
        if self.doubts and not self.optical:
            sure = self.doubts.sure_seconds(bridged.starts, bridged.stops)
            found.append((sure < needed * _SURE_SHARE, "the rhythm may not be sinus"))
        return tuple(found)

    def measure(self, ends: Floats | None) -> Iterator[dict[str, Any]]:
        """The fields of a `Metrics` for each row of a start and a stop, or for the whole."""
        paused = self.paused if ends is None else 0
        ends = np.array([[self.bridged.start, self.bridged.stop]]) if ends is None else ends
        for at in range(0, len(ends), _AT_ONCE):
            starts, stops = ends[at : at + _AT_ONCE].T
            with np.errstate(all="ignore"):  # a figure that is absent is worked out all the same
                fields = self._fields(starts, stops, paused)
            yield from fields

    def _estimates(self, bridged: Stretches, families: Sequence[Family]) -> Estimates:
        seen = self.normal
        found = Estimates()
        normal = (
            bridged if seen is self.bridged else self.stretches(seen, bridged.starts, bridged.stops)
        )
        if not len(bridged):
            return found
        for family in families:
            found |= family.figures(normal if family.normal else bridged, self.settings)
        return found

    def _draws(
        self, bridged: Stretches, families: Sequence[Family], draws: dict[str, Floats]
    ) -> None:
        """Puts in the figures of versions with every loss filled, where those differ."""
        if len(self.whole.values) == 1:
            return
        whole = self.stretches(self.whole, bridged.starts, bridged.stops)
        filled = whole.counts != bridged.counts
        # The bounds must count the segments that a long loss kept out of the figures.
        whole.min_coverage[filled] = 0
        for normal, which in ((True, ~whole.single), (False, filled)):
            if not which.any():
                continue
            some = whole.taking(which)
            for family in (family for family in families if family.normal == normal):
                for name, drawn in family.figures(some, self.settings).items():
                    if name in draws:
                        present = ~drawn.absent
                        draws[name][np.flatnonzero(which)[present]] = drawn.values[present]

    def _shifts(
        self, bridged: Stretches, families: Sequence[Family], names: list[str], firsts: Floats
    ) -> Floats | None:
        """How each figure changes if the doubtful verdicts are strict, and if they are lenient.

        `firsts` are the figures of the first version.
        """
        doubts = self.doubts
        ends = (bridged.starts, bridged.stops)
        if doubts is None or not (touched := doubts.touch(*ends)).any():
            return None

        def figures(versions: Versions, normal: bool) -> dict[str, Floats]:
            some = self.stretches(versions, *ends).taking(touched)
            some.single[:] = False
            return {
                name: np.where(found.absent[:, None], np.nan, found.values)
                for family in families
                if family.normal == normal
                for name, found in family.figures(some, self.settings).items()
            }

        strict = figures(doubts.strict(), normal=True)
        lenient = figures(doubts.lenient(), normal=True)
        is_filtered = self.optical or self.settings.smoothness
        judged = figures(doubts.judged(), normal=True) if is_filtered else {}
        others = {name: np.hstack([strict[name], lenient[name]]) for name in strict}
        others |= figures(doubts.ordered(self.bridged), normal=False)
        shifts = np.full((*firsts.shape, 2), np.nan)
        for row, name in enumerate(names):
            shifts[row, touched] = others[name] - judged.get(name, firsts[row, touched, None])
        return shifts

    def _fields(self, starts: Floats, stops: Floats, paused: float) -> list[dict[str, Any]]:
        every = self.stretches(self.bridged, starts, stops)
        names = [*labels(self.settings.extended)]
        families = [f for f in FAMILIES if self.settings.extended or not f.extended]
        shortfalls = self.shortfalls(every, paused)
        sound = ~np.any([where for where, _ in shortfalls], axis=0)
        at = np.flatnonzero(sound)
        bridged = every.taking(sound)
        estimates = self._estimates(bridged, families)

        # Each has a row for each figure. Of several reasons for its absence, the first counts.
        reasons = np.full((len(names), len(starts)), "", object)
        draws = np.full((len(names), len(at), len(self.bridged.values)), np.nan)
        for row, name in enumerate(names if len(at) else ()):
            draws[row, :, : estimates[name].values.shape[1]] = estimates[name].values
            for where, reason in reversed(estimates[name].absences):
                reasons[row][at[where]] = reason
        for where, reason in reversed(shortfalls):
            reasons[:, where] = reason

        values, lows, highs = found = np.zeros((3, len(names), len(starts)))
        values[:, at] = mean_of_versions(draws)
        shifts = self._shifts(bridged, families, names, draws[:, :, 0])
        self._draws(bridged, families, dict(zip(names, draws, strict=True)))
        lows[:, at], highs[:, at] = bounds(names, values[:, at], draws, shifts)

        counts = every.counts - every.total(self.bridged.drawn)
        columns = [column.tolist() for column in (starts, stops, counts, self.coverage(every))]
        about = zip(*columns, _mean_spectra(bridged, at, len(starts)), strict=True)
        figures = zip(*found.transpose(0, 2, 1).tolist(), reasons.T.tolist(), strict=True)
        return [
            dict(zip(_ABOUT, own, strict=True)) | _by_name(names, *numbers)
            for own, numbers in zip(about, figures, strict=True)
        ]

    def course(
        self, starts: Floats, stops: Floats, ordered: Measure, names: Iterable[str]
    ) -> dict[str, Floats]:
        """The coverage, and some figures without their bounds: NaN where they are absent.

        They are of the time domain, or of the `ordered` family.
        """
        bridged, normal = (self.stretches(v, starts, stops) for v in (self.bridged, self.normal))
        with np.errstate(all="ignore"):
            found = statistics(normal, self.settings) | ordered(bridged, self.settings)
        poor = Estimate(starts, self.shortfalls(bridged, 0)).absent
        return {"coverage": self.coverage(bridged)} | {
            name: np.where(poor | found[name].absent, np.nan, found[name].values.mean(axis=1))
            for name in names
        }

    def coverage(self, bridged: Stretches) -> Floats:
        """The share of each one's time that normal intervals cover."""
        seconds = np.maximum(bridged.stops - bridged.starts, _ROUNDING)
        return np.minimum(bridged.total(self.bridged.seen) / seconds, 1)


def _mean_spectra(
    measured: Stretches, at: Indices, count: int
) -> list[dict[str, tuple[Floats, Floats]]]:
    """For each of `count` stretches, of which those `at` some places were measured."""
    spectra: list[dict[str, tuple[Floats, Floats]]] = [{} for _ in range(count)]
    for method, own in sorted(measured.spectra.items(), reverse=True):
        curves = zip(at, own.frequencies, own.power.mean(axis=1), own.bins.tolist(), strict=True)
        for stretch, frequencies, power, bins in curves:
            if bins:
                spectra[stretch][method] = frequencies[:bins], power[:bins]
    return spectra


def _by_name(
    names: list[str], values: list[float], lows: list[float], highs: list[float], reasons: list[str]
) -> dict[str, Any]:
    present = [*map(operator.not_, reasons)]
    return {
        "values": dict(compress(zip(names, values, strict=True), present)),
        "bounds": dict(compress(zip(names, zip(lows, highs, strict=True), strict=True), present)),
        "absent": dict(compress(zip(names, reasons, strict=True), reasons)),
    }

"""Many stretches of one recording, and a figure's estimates for all of them at once."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from unspike._core.arrays import Flags, Floats, Indices
from unspike.hrv._figures.settings import Settings
from unspike.hrv._figures.versions import Figures, Versions


@dataclass(eq=False, repr=False)
class Spectra:
    """Each stretch's density in each version, in ms^2/Hz, in its first `bins` of this `width`."""

    width: Floats
    bins: Indices
    power: Floats

    @cached_property
    def frequencies(self) -> Floats:
        return self.width[:, None] * np.arange(self.power.shape[2])


@dataclass(eq=False, repr=False)
class Stretches:
    """From `starts` to `stops` seconds. Where one is `single`, its first version stands for all.

    Each has its own `min_coverage`.
    """

    beats: Versions
    starts: Floats
    stops: Floats
    single: Flags
    min_coverage: Floats
    # What one family of figures leaves for another, by method.
    spectra: dict[str, Spectra] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return len(self.starts)

    @cached_property
    def firsts(self) -> Indices:
        return self.beats.times.searchsorted(self.starts, "right")

    @cached_property
    def ends(self) -> Indices:
        return self.beats.times.searchsorted(self.stops, "right")

    @cached_property
    def counts(self) -> Indices:
        return self.ends - self.firsts

    @cached_property
    def spans(self) -> Floats:
        """The seconds from each one's first beat to its last."""
        times = self.beats.times if len(self.beats) else np.zeros(1)
        spans = times.take(self.ends - 1, mode="clip") - times.take(self.firsts, mode="clip")
        return np.where(self.counts > 0, spans, 0)

    @cached_property
    def nothing(self) -> Floats:
        """The values of a figure that none of them has."""
        return np.full((len(self), len(self.beats.values)), np.nan)

    @cached_property
    def everywhere(self) -> Flags:
        return np.ones(len(self), bool)

    def total(self, running: NDArray[Any]) -> NDArray[Any]:
        """Each one's part of a running total over the intervals."""
        return running[self.ends] - running[self.firsts]

    def taking(self, which: Flags) -> "Stretches":
        if which.all():
            return self
        parts = ("starts", "stops", "single", "min_coverage")
        return replace(self, **{part: getattr(self, part)[which] for part in parts})

    def one(self, number: int) -> Versions:
        rows = slice(1 if self.single[number] else None)
        beats = self.beats.taking(slice(self.firsts[number], self.ends[number]), rows)
        beats = replace(beats, start=float(self.starts[number]), stop=float(self.stops[number]))
        for method, own in self.spectra.items():
            if bins := own.bins[number]:
                beats.spectra[method] = (
                    own.frequencies[number, :bins],
                    own.power[number, rows, :bins],
                )
        return beats


@dataclass(eq=False, repr=False)
class Estimate:
    """A figure in each stretch and version. `absences` say where it has no value, and why: the
    first that holds is the reason. NaN marks a version that has none."""

    values: Floats
    absences: tuple[tuple[Flags, str], ...] = ()

    def unless(self, where: Flags, reason: str) -> "Estimate":
        return (
            Estimate(self.values, (*self.absences, (where, reason)))
            if np.count_nonzero(where)
            else self
        )

    @property
    def absent(self) -> Flags:
        anywhere = np.zeros(len(self.values), bool)
        for where, _ in self.absences:
            anywhere |= where
        return anywhere


Estimates: TypeAlias = dict[str, Estimate]
Measure: TypeAlias = Callable[[Stretches, Settings], Estimates]


def derived(values: Floats, *parts: Estimate) -> Estimate:
    """Absent wherever one of its parts is."""
    return Estimate(values, sum((part.absences for part in parts), ()))


def lacking_in_all(stretches: Stretches, reason: str) -> Estimate:
    return Estimate(stretches.nothing, ((stretches.everywhere, reason),))


def one_by_one(figures: Callable[[Versions, Settings], Figures]) -> Measure:
    """For a family that measures one stretch at a time."""

    def measure(stretches: Stretches, settings: Settings) -> Estimates:
        found = [figures(stretches.one(number), settings) for number in range(len(stretches))]
        estimates = {}
        for name in found[0]:
            values = np.full((len(stretches), len(stretches.beats.values)), np.nan)
            reasons = np.array([own[name] if isinstance(own[name], str) else "" for own in found])
            for number in np.flatnonzero(reasons == ""):
                values[number, : len(found[number][name])] = found[number][name]
            absences = ((reasons == reason, reason) for reason in set(reasons.tolist()) - {""})
            estimates[name] = Estimate(values, tuple(absences))
        return estimates

    return measure

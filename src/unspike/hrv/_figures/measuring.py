"""Applies the families of figures to one stretch after another."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from unspike.hrv._figures.bounds import bounds
from unspike.hrv._figures.completion import complete
from unspike.hrv._figures.detrending import detrended
from unspike.hrv._figures.families import FAMILIES
from unspike.hrv._figures.names import labels
from unspike.hrv._figures.optical import denoised
from unspike.hrv._figures.settings import Settings
from unspike.hrv._figures.versions import Figures, Versions, absent
from unspike.hrv._formats.recording import Recording, gap_lengths, kind_codes

# Seconds. Over a longer gap the recorder was off, which does not make the rest of its data poor.
_PAUSE = 300
# The part of `min_coverage` that must be normal. Steady beats among frequent ectopic ones are worth
# measuring, but among an optical sensor's faults even the beats that pass are mostly noise.
_NORMAL_SHARE, _OPTICAL_SHARE = 0.4, 1.0


@dataclass(frozen=True)
class Measurer:
    """`bridged` and `whole` are as in `Completed`. The recorder was off for `paused` seconds."""

    bridged: Versions
    whole: Versions
    settings: Settings
    optical: bool
    paused: float

    @classmethod
    def of(cls, beats: Recording, settings: Settings, threads: int | None) -> "Measurer":
        optical = beats.sensor == "optical"

        def prepared(versions: Versions) -> Versions:
            versions = denoised(versions) if optical and len(versions) else versions
            return (
                detrended(versions, settings.smoothness, settings)
                if settings.smoothness
                else versions
            )

        completed, gaps = (
            complete(beats, kind_codes(beats), optical, threads),
            gap_lengths(beats) / 1000,
        )
        bridged = prepared(completed.bridged)
        whole = bridged if completed.whole is completed.bridged else prepared(completed.whole)
        return cls(bridged, whole, settings, optical, float(gaps[gaps > _PAUSE].sum()))

    @cached_property
    def lenient(self) -> Settings:
        """The bounds must count the segments that a long loss kept out of the figures."""
        return replace(self.settings, min_coverage=0)

    def between(self, versions: Versions, ends: tuple[float, ...] | None) -> Versions:
        """In one version only, where all are the same."""
        versions = versions.between(*ends) if ends else versions
        same = versions.normal.all() and not self.optical
        return versions.taking(slice(None), slice(1)) if same else versions

    def shortfall(self, bridged: Versions, paused: float = 0) -> str | None:
        """Why the stretch is too poor for any figure."""
        lengths, least = bridged.intervals[0] / 1000, self.settings.min_coverage
        needed = least * (bridged.stop - bridged.start - paused)
        if lengths[bridged.normal].sum() < needed * (
            _OPTICAL_SHARE if self.optical else _NORMAL_SHARE
        ):
            return "too few of the beats are normal"
        if lengths.sum() < needed:
            return f"normal and restored beats cover less than {least:.0%} of the time"
        return None

    def measure(self, ends: tuple[float, ...] | None) -> dict[str, Any]:
        """The fields of a `Metrics`, for these seconds or for the whole recording."""
        bridged, names = self.between(self.bridged, ends), labels(self.settings.extended)
        normal, whole = bridged.normal_only(), self.between(self.whole, ends)
        whole = bridged if len(whole) == len(bridged) else whole
        filled = whole is not bridged
        estimates: Figures = {}
        draws: Figures = {}
        if reason := self.shortfall(bridged, 0 if ends else self.paused):
            estimates = absent(reason, *names)
        for family in () if reason else FAMILIES:
            if self.settings.extended or not family.extended:
                estimates |= (
                    own := family.figures(normal if family.normal else bridged, self.settings)
                )
                if len(whole.values) > 1:
                    again = family.normal or filled
                    draws |= (
                        family.figures(whole, self.lenient if filled else self.settings)
                        if again
                        else own
                    )
        values = {
            n: float(np.mean(estimates[n])) for n in names if not isinstance(estimates[n], str)
        }
        return {
            "values": values,
            "absent": {name: estimates[name] for name in names if name not in values},
            "bounds": {
                name: bounds(
                    name,
                    value,
                    estimates[name] if isinstance(draws.get(name, ""), str) else draws[name],
                )
                for name, value in values.items()
            },
            "start": bridged.start,
            "stop": bridged.stop,
            "normal_intervals": len(normal),
            "coverage": normal.coverage,
            "spectra": {
                name: (f, power.mean(axis=0)) for name, (f, power) in bridged.spectra.items()
            },
        }

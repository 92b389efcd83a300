"""`metrics`: HRV figures for a whole recording and for its windows."""

import itertools
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from unspike._core.arrays import Floats
from unspike._core.checks import choice, integer, number, positive, unused
from unspike._core.errors import ArgumentError
from unspike.detrend import smoothness_priors
from unspike.hrv._correction.correct import Correction
from unspike.hrv._figures.measures import (
    BANDS,
    Normals,
    Settings,
    fluctuation_exponent,
    frequency_domain,
    time_domain,
)
from unspike.hrv._formats.recording import HUMAN_LIMITS, Recording, after_gap, as_recording

_MAX_WINDOWS = 100_000
_MAX_SECONDS = 366 * 86_400


@dataclass(frozen=True, eq=False)
class Metrics:
    """HRV figures. ``result["rmssd"]`` gives one, or a KeyError that says why it is absent.

    Attributes
    ----------
    values
        The figures that could be computed, by name: times in ms, powers in ms^2.
    absent
        The reason for each of the others.
    start, stop
        The stretch that they describe, in seconds.
    normal_intervals, coverage
        How many normal intervals it holds, and the share of its time that they cover.
    spectra
        For "welch" and "lomb", the frequencies in Hz and the density in ms^2/Hz behind LF and HF.
    settings
        Every argument in force.
    windows
        The same for each window, if `window` was given.
    """

    values: Mapping[str, float]
    absent: Mapping[str, str]
    start: float
    stop: float
    normal_intervals: int
    coverage: float
    spectra: Mapping[str, tuple[Floats, Floats]]
    settings: Mapping[str, Any]
    windows: tuple["Metrics", ...] = ()

    def __getitem__(self, name: str) -> float:
        if name in self.absent:
            raise KeyError(f"{name} is absent: {self.absent[name]}")
        return self.values[name]

    def __contains__(self, name: str) -> bool:
        return name in self.values


def metrics(
    rr: Correction | Recording | ArrayLike,
    *,
    unit: str | None = None,
    window: float | None = None,
    step: float | None = None,
    bands: Mapping[str, tuple[float, float]] | None = None,
    segment: float = 300.0,
    resample_rate: float = 4.0,
    min_coverage: float = 0.5,
    nu_denominator: str = "lf+hf",
    pnn_threshold: float = 50.0,
    pnn_denominator: str = "differences",
    ddof: int = 1,
    bin_width: float = 7.8125,
    sdann_segment: float = 300.0,
    dfa_short: tuple[int, int] = (4, 16),
    dfa_long: tuple[int, int] = (16, 64),
    detrend: str | None = None,
    smoothness: float | None = None,
) -> Metrics:
    """Compute time-domain, frequency-domain and non-linear HRV figures from normal intervals.

    Repaired intervals are left out, and no difference is taken across one or across a gap.

    Parameters
    ----------
    rr, unit
        A `Correction`; or a `Recording` or intervals, which are then all taken as normal.
    window, step
        Also measure every whole window of this many seconds, one each `step` (default `window`).
    bands
        New edges in Hz for any of "ulf", "vlf", "lf" and "hf". By default they meet at 0.0033,
        0.04 and 0.15, and end at 0.4.
    segment, resample_rate
        The seconds in each Hann-tapered, half-overlapping segment behind LF and HF, and the rate
        in Hz at which Welch's method samples a cubic spline.
    min_coverage
        The share of a segment that normal intervals must cover for it to count.
    nu_denominator : {"lf+hf", "vlf+lf+hf"}
        The power of which normalised units are percentages.
    pnn_threshold, pnn_denominator
        `pnn50` counts differences above this many ms, as a percentage of the "differences" or of
        the "intervals".
    ddof
        Standard deviations divide by the count less this: 0 or 1.
    bin_width
        Of the histogram behind the triangular index, in ms.
    sdann_segment
        The seconds in each segment behind SDANN and the SDNN index.
    dfa_short, dfa_long
        The smallest and largest box, in beats, for DFA alpha 1 and alpha 2.
    detrend, smoothness
        "smoothness_priors" removes the slow trend first. `smoothness` is its lambda as quoted for
        a series resampled at 4 Hz: 500 by default, which cuts at 0.035 Hz.

    Examples
    --------
    >>> rr = 800 + 30 * np.sin(2 * np.pi * 0.1 * 0.8 * np.arange(500))
    >>> result = unspike.hrv.metrics(rr)
    >>> round(result["lf_welch"], -1), result.absent["ulf_welch"]
    (450.0, 'needs 3600 s of beats')
    """
    edges = _bands(bands or {})
    if detrend is None:
        unused("without detrend=", smoothness=smoothness)
    else:
        choice("detrend", detrend, ("smoothness_priors",))
        smoothness = 500.0 if smoothness is None else number("smoothness", smoothness, 1, 1e6)
    settings = Settings(
        bands=edges,
        segment=number("segment", segment, 1, 86_400),
        resample_rate=number("resample_rate", resample_rate, 2 * edges["hf"][1], 1000),
        min_coverage=number("min_coverage", min_coverage, 0.05, 1),
        nu_denominator=choice("nu_denominator", nu_denominator, ("lf+hf", "vlf+lf+hf")),
        pnn_threshold=positive("pnn_threshold", pnn_threshold),
        pnn_denominator=choice("pnn_denominator", pnn_denominator, ("differences", "intervals")),
        ddof=integer("ddof", ddof, 0, 1),
        bin_width=number("bin_width", bin_width, 1e-3),
        sdann_segment=number("sdann_segment", sdann_segment, 1),
        dfa_short=_scales("dfa_short", dfa_short),
        dfa_long=_scales("dfa_long", dfa_long),
        detrend=detrend,
        smoothness=smoothness,
    )
    nn = _normals(rr, unit, smoothness)
    bounds = []
    if window is None:
        unused("without window=", step=step)
    else:
        window, step = (
            positive("window", window),
            positive("step", window if step is None else step),
        )
        count = (nn.stop - nn.start - window) // step + 1
        if count > _MAX_WINDOWS:
            raise ValueError(
                f"that makes {count:,.0f} windows, and the limit is {_MAX_WINDOWS:,}: raise step"
            )
        bounds = [(at, at + window) for at in nn.start + step * np.arange(max(count, 0))]
    reported = asdict(settings) | {"window": window, "step": step}
    windows = tuple(_measure(nn.between(*ends), settings, reported) for ends in bounds)
    return _measure(nn, settings, reported, windows)


def _bands(given: Mapping[str, tuple[float, float]]) -> dict[str, tuple[float, float]]:
    edges = dict(BANDS)
    for name, (low, high) in given.items():
        edges[choice("a band's name", name, BANDS)] = (
            number(f"the lower edge of {name}", low, 0),
            number(f"the upper edge of {name}", high, 1e-5, 100),
        )
    flat = [edge for band in edges.values() for edge in band]
    if any(a > b for a, b in itertools.pairwise(flat)) or any(a == b for a, b in edges.values()):
        raise ArgumentError("bands", f"must rise from ulf to hf without overlapping, not {edges}")
    return edges


def _scales(name: str, scales: tuple[int, int]) -> tuple[int, int]:
    smallest = integer(f"{name}[0]", scales[0], 3)
    return smallest, integer(f"{name}[1]", scales[1], smallest + 1, 1024)


def _normals(rr: Any, unit: str | None, smoothness: float | None) -> Normals:
    if isinstance(rr, Correction):
        unused("to a Correction, which is in ms", unit=None if unit == "ms" else unit)
        beats, normal = rr, rr.normal
    else:
        beats = as_recording(rr, unit, HUMAN_LIMITS)[0]  # type: ignore[assignment]
        normal = np.ones(len(beats.intervals), bool)
    start, stop = beats.times[0] - beats.intervals[0] / 1000, beats.times[-1]
    if stop - start > _MAX_SECONDS:
        raise ArgumentError(
            "rr", "lasts longer than the limit of a year: check its unit, or split it"
        )
    # An interval too short to move the clock would give a spline two values at one time.
    normal = normal & (np.diff(beats.times, prepend=start) > 1e-6)
    joined = (np.r_[False, normal[:-1]] & ~after_gap(len(normal), beats.gaps))[normal]
    intervals = values = beats.intervals[normal]
    if smoothness is not None and len(values) > 2:
        # Second differences scale with the square of the spacing, so this keeps the cut-off in Hz.
        per_beat = float(np.clip(smoothness * (250 / np.median(intervals)) ** 2, 1e-3, 1e6))
        series = np.where(normal, beats.intervals, np.nan)
        values = smoothness_priors(series, smoothness=per_beat).values[normal] + intervals.mean()
    return Normals(intervals, values, beats.times[normal], joined, float(start), float(stop))


def _measure(
    nn: Normals, settings: Settings, reported: Mapping[str, Any], windows: tuple[Metrics, ...] = ()
) -> Metrics:
    powers, spectra = frequency_domain(nn, settings)
    figures = (
        time_domain(nn, settings)
        | {
            "dfa_alpha1": fluctuation_exponent(nn, settings.dfa_short),
            "dfa_alpha2": fluctuation_exponent(nn, settings.dfa_long),
        }
        | powers
    )
    return Metrics(
        values={name: float(v) for name, v in figures.items() if not isinstance(v, str)},
        absent={name: v for name, v in figures.items() if isinstance(v, str)},
        start=float(nn.start),
        stop=float(nn.stop),
        normal_intervals=len(nn.values),
        coverage=min(1.0, float(nn.intervals.sum() / 1000 / max(nn.stop - nn.start, 1e-9))),
        spectra=spectra,
        settings=reported,
        windows=windows,
    )

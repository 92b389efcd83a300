"""The HRV figures of one stretch of beats. Each is a number, or the reason for none."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from unspike._core.arrays import Flags, Floats, runs
from unspike.hrv._figures.bands import Plan, band_power, density, lomb_scargle, welch

Figures: TypeAlias = dict[str, float | str]
Spectra: TypeAlias = dict[str, tuple[Floats, Floats]]

BANDS = {"ulf": (0.0, 0.0033), "vlf": (0.0033, 0.04), "lf": (0.04, 0.15), "hf": (0.15, 0.4)}
_ESTIMATORS = {"welch": welch, "lomb": lomb_scargle}
_SLACK = 0.97  # a five-minute window's beats span a little less than five minutes
_DETRENDED = "detrending removes the slow changes that this measures"


@dataclass(frozen=True)
class Settings:
    """The arguments of `metrics`, checked."""

    bands: Mapping[str, tuple[float, float]]
    segment: float
    resample_rate: float
    min_coverage: float
    nu_denominator: str
    pnn_threshold: float
    pnn_denominator: str
    ddof: int
    bin_width: float
    sdann_segment: float
    dfa_short: tuple[int, int]
    dfa_long: tuple[int, int]
    detrend: str | None
    smoothness: float | None


@dataclass(frozen=True)
class Normals:
    """Normal intervals from `start` to `stop` seconds. `joined`: it directly follows the last."""

    intervals: Floats
    values: Floats  # the intervals, detrended if that was asked for
    times: Floats
    joined: Flags
    start: float
    stop: float

    def between(self, start: float, stop: float) -> "Normals":
        at = slice(*np.searchsorted(self.times, [start, stop], "right"))
        return Normals(
            self.intervals[at], self.values[at], self.times[at], self.joined[at], start, stop
        )

    def pairs(self) -> tuple[Floats, Floats]:
        return self.values[:-1][self.joined[1:]], self.values[1:][self.joined[1:]]


def time_domain(nn: Normals, settings: Settings) -> Figures:
    figures: Figures = dict.fromkeys(("mean_nn", "mean_hr", "sdnn"), "needs 2 normal intervals")
    if len(nn.values) > 1:
        figures["mean_nn"], figures["mean_hr"] = nn.intervals.mean(), 60_000 / nn.intervals.mean()
        figures["sdnn"] = nn.values.std(ddof=settings.ddof)
    figures |= dict.fromkeys(
        ("rmssd", "sdsd", "pnn50", "sd1", "sd2"), "needs 2 pairs of adjacent normal intervals"
    )
    earlier, later = nn.pairs()
    if len(earlier) > 1:
        steps = later - earlier
        # Exactly 50 ms is common in quantised data, and must not count through rounding.
        large = np.sum(abs(steps) > settings.pnn_threshold + 1e-6)
        figures["rmssd"] = np.sqrt(np.mean(steps**2))
        figures["sdsd"] = steps.std(ddof=settings.ddof)
        figures["pnn50"] = (
            100 * large / len(steps if settings.pnn_denominator == "differences" else nn.values)
        )
        figures["sd1"] = steps.std(ddof=settings.ddof) / np.sqrt(2)
        figures["sd2"] = (later + earlier).std(ddof=settings.ddof) / np.sqrt(2)
    figures["triangular_index"] = "needs 100 normal intervals"
    if len(nn.values) >= 100:
        counts = np.unique(np.floor(nn.values / settings.bin_width + 1e-9), return_counts=True)[1]
        figures["triangular_index"] = len(nn.values) / counts.max()
    return figures | _by_segment(nn, settings)


def _by_segment(nn: Normals, settings: Settings) -> Figures:
    length = settings.sdann_segment
    numbers, at = np.unique(np.ceil((nn.times - nn.start) / length), return_inverse=True)
    counts, covered = np.bincount(at), np.bincount(at, nn.intervals) / 1000
    whole = (numbers - 1 + _SLACK) * length <= nn.stop - nn.start
    usable = whole & (covered >= settings.min_coverage * length) & (counts > 1)
    if usable.sum() < 2:
        return dict.fromkeys(("sdann", "sdnn_index"), f"needs 2 usable segments of {length:g} s")
    means = np.bincount(at, nn.values) / counts
    squares = np.bincount(at, (nn.values - means[at]) ** 2)[usable]
    return {
        "sdann": _DETRENDED if settings.detrend else means[usable].std(ddof=settings.ddof),
        "sdnn_index": np.sqrt(squares / (counts[usable] - settings.ddof)).mean(),
    }


def fluctuation_exponent(nn: Normals, scales: tuple[int, int]) -> float | str:
    """DFA with linear detrending, in boxes that never overlap or span a gap or a repair."""
    starts, stops = runs(np.r_[nn.joined[1:], False])
    lengths = stops + 1 - starts
    if (lengths // scales[1]).sum() < 4:
        return f"needs 4 runs of {scales[1]} normal intervals"
    sizes, squares = np.arange(scales[0], scales[1] + 1), []
    for size in sizes:
        boxes = lengths // size
        firsts = np.repeat(starts - size * (np.cumsum(boxes) - boxes), boxes) + size * np.arange(
            boxes.sum()
        )
        values = nn.values[firsts[:, None] + np.arange(size)]
        profile = np.cumsum(values - values[:, :1], axis=1)
        ramp = np.arange(size) - (size - 1) / 2
        profile -= profile.mean(axis=1, keepdims=True)
        profile -= np.outer(np.einsum("ij,j", profile, ramp) / (ramp @ ramp), ramp)
        squares.append(np.mean(profile**2))
    if min(squares) < 1e-18:
        return "the intervals do not vary"
    return np.polyfit(np.log(sizes), 0.5 * np.log(squares), 1)[0]


def _plans(settings: Settings) -> dict[str, tuple[Plan, float]]:
    """Each band's plan, and the seconds that it needs: an hour, and 5, 2 and 1 minutes."""
    (_, ulf), (_, vlf), (lf, _), (hf, top) = (settings.bands[name] for name in BANDS)
    coverage = settings.min_coverage
    fast = Plan(settings.segment, top, settings.resample_rate, 0, coverage)
    return {
        "ulf": (Plan(None, ulf, 16 * ulf, 0.5 / ulf, coverage), 3600 * 0.0033 / ulf),
        "vlf": (Plan(10 / ulf, vlf, 16 * vlf, 0.5 / vlf, coverage), 300 * 0.0033 / ulf),
        "lf": (fast, 120 * 0.04 / lf),
        "hf": (fast, 60 * 0.15 / hf),
    }


def frequency_domain(nn: Normals, settings: Settings) -> tuple[Figures, Spectra]:
    figures: Figures = {}
    spectra: Spectra = {}
    plans = _plans(settings)
    span = nn.times[-1] - nn.times[0] if len(nn.times) else 0
    for method, estimator in _ESTIMATORS.items():
        found: dict[Plan, tuple[Floats, Floats] | None] = {}
        powers: Figures = {}
        for band, (plan, needed) in plans.items():
            if settings.detrend and band in ("ulf", "vlf"):
                powers[band] = _DETRENDED
                continue
            if min(span, plan.seconds or span) < _SLACK * needed:
                powers[band] = (
                    f"needs {needed:.3g} s of beats"
                    if needed < 1000
                    else f"needs {needed:.0f} s of beats"
                )
                continue
            if plan not in found:
                found[plan] = density(nn.times, nn.values, nn.intervals / 1000, plan, estimator)
            if (spectrum := found[plan]) is None:
                powers[band] = (
                    f"normal beats cover less than {plan.min_coverage:.0%} of every segment"
                )
                continue
            powers[band] = band_power(*spectrum, *settings.bands[band])
            if band == "hf":
                spectra[method] = spectrum
        figures |= {
            f"{name}_{method}": v for name, v in (powers | _ratios(powers, settings)).items()
        }
    return figures, spectra


def _ratios(powers: Figures, settings: Settings) -> Figures:
    lf, hf = powers["lf"], powers["hf"]
    if isinstance(lf, str) or isinstance(hf, str):
        return dict.fromkeys(("lf_nu", "hf_nu", "lf_hf"), lf if isinstance(lf, str) else hf)
    if hf < 1e-12:
        return dict.fromkeys(("lf_nu", "hf_nu", "lf_hf"), "there is no HF power")
    total = lf + hf
    if settings.nu_denominator == "vlf+lf+hf":
        if isinstance(vlf := powers["vlf"], str):
            return {"lf_nu": vlf, "hf_nu": vlf, "lf_hf": lf / hf}
        total += vlf
    return {"lf_nu": 100 * lf / total, "hf_nu": 100 * hf / total, "lf_hf": lf / hf}

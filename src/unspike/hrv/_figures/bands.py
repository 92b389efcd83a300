"""Power in the frequency bands, and the figures that follow from it."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from unspike._core.arrays import Floats
from unspike.hrv._figures.settings import BANDS, Settings
from unspike.hrv._figures.spectra import ESTIMATORS, Plan, band_power, density
from unspike.hrv._figures.time_domain import DETRENDED, SLACK
from unspike.hrv._figures.versions import Figures, Versions, absent

# With the usual bands, the seconds of beats that each needs. They scale with the band's edge.
_NEEDS = {"ulf": 3600, "vlf": 300, "lf": 120, "hf": 60}
_SLOW_SAMPLING = 16  # grid points in the shortest period of ULF or VLF
_VLF_CYCLES = 10  # of its lowest frequency, in a segment
_NO_POWER = 1e-12  # ms^2


def fast_plan(settings: Settings) -> Plan:
    top, coverage = settings.bands["hf"][1], settings.min_coverage
    return Plan(settings.segment, top, settings.resample_rate, 0, coverage, settings.kubios)


def _plan(band: str, settings: Settings) -> Plan:
    """Each slow band has its own resolution, where there is a ULF band to be kept out of VLF."""
    if band in ("lf", "hf") or "ulf" not in settings.bands:
        return fast_plan(settings)
    top = settings.bands[band][1]
    seconds = _VLF_CYCLES / settings.bands["ulf"][1] if band == "vlf" else None
    return Plan(seconds, top, _SLOW_SAMPLING * top, 0.5 / top, settings.min_coverage)


def lacking(band: str, beats: Versions, plan: Plan, settings: Settings) -> str | None:
    """Why the band cannot be measured at all."""
    if band not in settings.bands:
        return "this preset has no such band"
    if band in ("ulf", "vlf") and "ulf" in settings.bands:
        if settings.detrend and not settings.kubios:
            return DETRENDED
        needed = _NEEDS[band] * BANDS["ulf"][1] / settings.bands["ulf"][1]
    else:
        edge = "lf" if band == "vlf" else band
        needed = _NEEDS[edge] * BANDS[edge][0] / settings.bands[edge][0]
    span = beats.times[-1] - beats.times[0] if len(beats) else 0
    if min(span, plan.seconds or span) < SLACK * needed:
        return (
            f"needs {needed:.3g} s of beats" if needed < 1000 else f"needs {needed:.0f} s of beats"
        )
    return None


def too_sparse(settings: Settings) -> str:
    return f"normal beats cover less than {settings.min_coverage:.0%} of every segment"


def powers(
    beats: Versions,
    settings: Settings,
    methods: Iterable[str] = ESTIMATORS,
    wanted: Iterable[str] = BANDS,
) -> Figures:
    figures: Figures = {}
    for method in methods:
        found: dict[Plan, tuple[Floats, Floats] | None] = {}
        own = absent("it was not asked for", *BANDS)
        for band in wanted:
            plan = _plan(band, settings)
            if (reason := lacking(band, beats, plan, settings)) is None and plan not in found:
                found[plan] = density(beats, plan, method)
            if reason or (spectrum := found[plan]) is None:
                own |= absent(reason or too_sparse(settings), band, f"{band}_peak")
                continue
            own[band] = band_power(*spectrum, *settings.bands[band])
            own[f"{band}_peak"] = peak(*spectrum, *settings.bands[band])
            if band == "hf":
                beats.spectra[method] = spectrum
        figures |= named(own, method, settings)
    return figures


def peak(frequencies: Floats, power: Floats, low: float, high: float) -> Floats | str:
    inside = np.flatnonzero((frequencies >= low) & (frequencies <= high) & (frequencies > 0))
    if not len(inside) or power[:, inside].max() < _NO_POWER:
        return "the band holds no power"
    return frequencies[inside[power[:, inside].argmax(axis=1)]]


def named(own: Mapping[str, Any], method: str, settings: Settings) -> Figures:
    """One method's band powers and peaks, with their ratios and total, under their full names."""
    figures = {**own, **_ratios(own, settings), "total_power": _total(own)}
    figures.pop("ulf_peak", None)
    return {f"{name}_{method}": value for name, value in figures.items()}


def _total(own: Mapping[str, Any]) -> Floats | str:
    """With ULF where the recording is long enough to have it, as the Task Force defines it."""
    parts = [own[band] for band in ("vlf", "lf", "hf")]
    if reasons := [part for part in parts if isinstance(part, str)]:
        return reasons[0]
    return np.sum(parts if isinstance(own.get("ulf", ""), str) else [own["ulf"], *parts], axis=0)


def _ratios(own: Mapping[str, Any], settings: Settings) -> Figures:
    lf, hf, names = own["lf"], own["hf"], ("lf_nu", "hf_nu", "lf_hf")
    if isinstance(lf, str) or isinstance(hf, str):
        return absent(lf if isinstance(lf, str) else hf, *names)
    if hf.min() < _NO_POWER:
        return absent("there is no HF power", *names)
    total = lf + hf
    if settings.nu_denominator == "vlf+lf+hf":
        if isinstance(vlf := own["vlf"], str):
            return {"lf_nu": vlf, "hf_nu": vlf, "lf_hf": lf / hf}
        total = total + vlf
    return {"lf_nu": 100 * lf / total, "hf_nu": 100 * hf / total, "lf_hf": lf / hf}

"""Power in the frequency bands, and the figures that follow from it."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from unspike._core.threads import side_by_side
from unspike.hrv._figures.segments import Plan
from unspike.hrv._figures.settings import BANDS, Settings
from unspike.hrv._figures.spectra import METHODS, band_power, density
from unspike.hrv._figures.stretches import (
    Estimate,
    Estimates,
    Spectra,
    Stretches,
    derived,
    lacking_in_all,
)
from unspike.hrv._figures.time_domain import DETRENDED, SLACK

# With the usual bands, the seconds of beats that each needs. They scale with the band's edge.
_NEEDS = {"ulf": 3600, "vlf": 300, "lf": 120, "hf": 60}
_SLOW_SAMPLING = 16  # grid points in the shortest period of ULF or VLF
_VLF_CYCLES = 10  # of its lowest frequency, in a segment
# Intervals. With more, each spectrum keeps the threads busy, and several would only add memory.
_MOST_SIDE_BY_SIDE = 300_000
_NO_POWER = 1e-12  # ms^2


def fast_plan(settings: Settings) -> Plan:
    top = settings.bands["hf"][1]
    kubios = settings.kubios
    return Plan(settings.segment, top, settings.resample_rate, 0, drop_rest=kubios, exact=kubios)


def _plan(band: str, settings: Settings) -> Plan:
    """Each slow band has its own resolution, where there is a ULF band to be kept out of VLF."""
    if band in ("lf", "hf") or "ulf" not in settings.bands:
        return fast_plan(settings)
    top = settings.bands[band][1]
    seconds = _VLF_CYCLES / settings.bands["ulf"][1] if band == "vlf" else None
    return Plan(seconds, top, _SLOW_SAMPLING * top, 0.5 / top)


def feasible(band: str, stretches: Stretches, plan: Plan, settings: Settings) -> Estimate:
    """With no values yet, and absent where the band cannot be measured at all."""
    if band not in settings.bands:
        return lacking_in_all(stretches, "this preset has no such band")
    if band in ("ulf", "vlf") and "ulf" in settings.bands:
        if settings.detrend and not settings.kubios:
            return lacking_in_all(stretches, DETRENDED)
        needed = _NEEDS[band] * BANDS["ulf"][1] / settings.bands["ulf"][1]
    else:
        edge = "lf" if band == "vlf" else band
        needed = _NEEDS[edge] * BANDS[edge][0] / settings.bands[edge][0]
    reason = f"needs {needed:.3g} s of beats" if needed < 1000 else f"needs {needed:.0f} s of beats"
    return Estimate(stretches.nothing).unless(plan.lengths(stretches) < SLACK * needed, reason)


def powers(
    stretches: Stretches,
    settings: Settings,
    methods: Sequence[str] = METHODS,
    wanted: Iterable[str] = BANDS,
) -> Estimates:
    sparse = f"normal beats cover less than {settings.min_coverage:.0%} of every segment"
    plans = {band: _plan(band, settings) for band in wanted}
    blank = dict.fromkeys(BANDS, lacking_in_all(stretches, "it was not asked for"))
    blank |= {band: feasible(band, stretches, plan, settings) for band, plan in plans.items()}
    measured: dict[Plan, list[str]] = {}
    for band in (band for band in plans if not blank[band].absent.all()):
        measured.setdefault(plans[band], []).append(band)

    def of_plan(plan: Plan, method: str) -> Estimates:
        some = ~np.logical_and.reduce([blank[band].absent for band in measured[plan]])
        spectra = density(stretches, plan, method, some)
        own = {}
        for band in measured[plan]:
            edges = settings.bands[band]
            known = blank[band].unless(spectra.bins == 0, sparse)
            own[band] = derived(band_power(spectra, *edges), known)
            own[f"{band}_peak"] = peak(spectra, *edges, known) if settings.extended else known
        if "hf" in own:
            stretches.spectra[method] = replace(spectra, bins=spectra.bins * ~own["hf"].absent)
        return own

    jobs = [(plan, method) for plan in reversed(measured) for method in methods]
    seconds = 1e-7 * len(jobs) * stretches.counts.sum()
    threads = stretches.beats.threads if len(stretches.beats) <= _MOST_SIDE_BY_SIDE else 1
    found = side_by_side([partial(of_plan, *job) for job in jobs], threads, seconds)
    by_method = {m: blank | {f"{band}_peak": own for band, own in blank.items()} for m in methods}
    for (_, method), own in zip(jobs, found, strict=True):
        by_method[method] |= own
    return {k: v for m, own in by_method.items() for k, v in named(own, m, settings).items()}


def peak(spectra: Spectra, low: float, high: float, known: Estimate) -> Estimate:
    frequencies = spectra.frequencies
    inside = (frequencies >= low) & (frequencies <= high) & (frequencies > 0)
    power = spectra.power * inside[:, None]
    places = derived(np.take_along_axis(frequencies, power.argmax(axis=2), axis=1), known)
    return places.unless(power.max(axis=(1, 2)) < _NO_POWER, "the band holds no power")


def named(own: Estimates, method: str, settings: Settings) -> Estimates:
    """One method's band powers and peaks, with their ratios and total, under their full names."""
    vlf = own["vlf"]
    lf = own["lf"]
    hf = own["hf"]
    # With ULF where the recording is long enough to have it, as the Task Force defines it.
    ulf = np.where(own["ulf"].absent[:, None], 0, own["ulf"].values) if "ulf" in own else 0
    total = derived(ulf + vlf.values + lf.values + hf.values, vlf, lf, hf)
    ratio = derived(lf.values / hf.values, lf, hf)
    ratio = ratio.unless(hf.values.min(axis=1) < _NO_POWER, "there is no HF power")
    whole = derived(lf.values + hf.values, ratio)
    if settings.nu_denominator == "vlf+lf+hf":
        whole = derived(whole.values + vlf.values, whole, vlf)
    figures = own | {
        "lf_nu": derived(100 * lf.values / whole.values, whole),
        "hf_nu": derived(100 * hf.values / whole.values, whole),
        "lf_hf": ratio,
        "total_power": total,
    }
    return {f"{name}_{method}": value for name, value in figures.items()}

"""A span's metrics and their uncertainty intervals, with every imputation measured in full."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from unspike._core.arrays import Floats
from unspike.hrv._metrics.detrending import detrended
from unspike.hrv._metrics.registry import METRICS
from unspike.hrv._metrics.settings import Settings
from unspike.hrv._recording import Recording, after_gap
from unspike.reference.metrics.imputation import has_timing_noise, impute
from unspike.reference.metrics.nonlinear import entropy, fluctuation, turbulence
from unspike.reference.metrics.span import Span
from unspike.reference.metrics.spectra import autoregressive, lomb, welch
from unspike.reference.metrics.time_domain import time_domain

Family = Callable[[Span, int, Settings], dict[str, float]]
_USUAL: list[Family] = [time_domain, fluctuation, welch, lomb]
_EXTENDED: list[Family] = [autoregressive, entropy, turbulence]


def span_metrics(
    beats: Recording, codes: NDArray[np.uint8], start: float, stop: float, settings: Settings
) -> dict[str, tuple[float, float, float]]:
    """Each metric that is not absent: its value, and the low and high ends."""
    detrend = partial(detrended, smoothness=settings.smoothness or 0, settings=settings)
    bridged, complete = impute(beats, codes, detrend if settings.detrend else None)
    span = bridged.between(start, stop, settings.min_coverage)
    as_classified, *reclassified = _selections(beats, codes, span)
    is_optical, is_noisy = beats.sensor == "optical", has_timing_noise(beats)
    if not _is_covered(span, reclassified[0], is_optical, beats.doubtful):
        return {}
    count = span.imputations if is_noisy or not span.normal.all() else 1
    imputed = span.with_rows(slice(count), count)
    filled = complete.between(start, stop, 0) if complete else imputed
    is_filled = len(filled) > len(span)
    filled = filled if is_filled else replace(filled, min_coverage=settings.min_coverage)
    doubtful = np.full(len(codes), np.nan) if beats.doubtful is None else beats.doubtful
    has_uncertain = not np.isnan(doubtful[(start < beats.times) & (beats.times <= stop)]).all()

    found = {}
    for family in _USUAL + _EXTENDED * settings.extended:
        measure = partial(_measured, family, settings)
        if family is time_domain:  # its values come from the normal intervals alone
            values = measure(span.only(span.normal).with_rows(slice(1), 1))
            origins = measure(as_classified) if is_noisy or settings.detrend else values
            others = [*map(measure, reclassified)] if has_uncertain else []
        else:
            values = origins = measure(imputed)
            both = span.with_rows([*range(count), -2, -1], count)
            others = [measure(both, range(count, count + 2))] if has_uncertain else []
        draws = values
        if is_filled or (family is time_domain and count > 1):
            draws = values | measure(filled)
        for name in values.keys() & METRICS.keys():
            ends = [value for other in others for value in other.get(name, ()) if name in origins]
            origin = origins.get(name, values[name])[0]
            found[name] = _interval(name, values[name].mean(), draws[name], np.array(ends), origin)
    return found


def _selections(beats: Recording, codes: NDArray[np.uint8], like: Span) -> list[Span]:
    """The recorded normal intervals: as classified, without the uncertain ones, and with them."""
    uncertain = np.full(len(codes), np.nan) if beats.doubtful is None else beats.doubtful
    is_sure, passed = np.isnan(uncertain), codes == 0
    rows = np.where(passed | is_sure, beats.intervals, uncertain)[None]
    joined, nothing = ~after_gap(len(codes), beats.gaps), np.full(len(codes), np.nan)
    every = Span(beats.times, np.ones(len(codes), bool), joined, nothing, rows, rows)
    return [
        every.only(kept).between(like.start, like.stop, like.min_coverage)
        for kept in (passed, passed & is_sure, passed | ~is_sure)
    ]


def _is_covered(span: Span, sure: Span, is_optical: bool, uncertain: Floats | None) -> bool:
    needed = 1000 * (span.min_coverage * (span.stop - span.start) - 1e-9)
    may_be_fibrillation = not is_optical and uncertain is not None and not np.isnan(uncertain).all()
    return (
        span.intervals[0, span.normal].sum() >= needed * (1 if is_optical else 0.4)
        and span.intervals[0].sum() >= needed
        and not (may_be_fibrillation and sure.intervals.sum() < 0.2 * needed)
    )


def _measured(
    family: Family, settings: Settings, span: Span, rows: range | None = None
) -> dict[str, Floats]:
    """The metrics that every row has. Most of them are enough for the breathing rate."""
    found = [family(span, row, settings) for row in rows or range(span.imputations)]
    listed = {name: [own[name] for own in found if name in own] for own in found for name in own}
    return {
        name: np.array(values)[~np.isnan(values)]
        for name, values in listed.items()
        if len(values) > (len(found) / 2 if name == "breathing_rate" else len(found) - 1)
    }


def _interval(
    name: str, value: float, draws: Floats, reclassified: Floats, origin: float
) -> tuple[float, float, float]:
    metric = METRICS[name]
    is_power, is_logarithm = metric.unit.endswith("ms²"), metric.unit.startswith("ln ")
    if is_logarithm:
        value, origin = np.log([value, origin])
        draws, reclassified = np.log(draws), np.log(reclassified)
    low = high = value
    if len(draws) > 1:
        by_factor = is_power and not is_logarithm and value > 0 and (draws > 0).all()
        scaled = np.log(draws / value) if by_factor else draws
        reach = (
            stats.t.ppf(0.975, len(draws) - 1) * scaled.std(ddof=1) * np.sqrt(1 + 1 / len(draws))
        )
        reach *= 1.53 if by_factor or (is_power and is_logarithm) else 2.05
        ends = scaled.mean() + np.array([-reach, reach])
        low, high = value * np.exp(ends.clip(-100, 100)) if by_factor else ends
    shifts = reclassified - origin
    low = value - np.hypot(max(value - low, 0), shifts.min(initial=0))
    high = value + np.hypot(max(high - value, 0), shifts.max(initial=0))
    if not metric.signed:
        low = min(max(low, 0), value)
        high = max(min(high, 100), value) if metric.unit in ("%", "n.u.") else high
    return value, low, high

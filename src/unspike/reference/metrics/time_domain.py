"""The statistics, the histogram and the directions of one row. An absent metric is left out."""

from itertools import groupby

import numpy as np

from unspike._core.arrays import Floats
from unspike.hrv._metrics.settings import Settings
from unspike.reference.metrics.span import NEARLY, Span

_ROUNDING = 1e-6  # ms
_FEWEST_STEPS = 20


def time_domain(span: Span, row: int, settings: Settings) -> dict[str, float]:
    parts = _statistics, _segments, _histogram, _extremes, _directions, _fragmentation
    return {name: value for part in parts for name, value in part(span, row, settings).items()}


def _statistics(span: Span, row: int, settings: Settings) -> dict[str, float]:
    rr, x = span.intervals[row], span.values[row]
    if len(x) < 2:
        return {}
    found = {"mean_nn": rr.mean(), "mean_hr": 60_000 / rr.mean(), "median_nn": np.median(rr)}
    found["sdnn"] = x.std(ddof=settings.ddof)
    before, after = span.in_a_row(x, 2).T
    if len(steps := after - before) < 2:
        return found
    large = np.sum(abs(steps) > settings.pnn_threshold + _ROUNDING)
    found["pnn50"] = 100 * large / len(x if settings.pnn_denominator == "intervals" else steps)
    found["rmssd"] = np.sqrt(np.mean(steps**2))
    found["sdsd"] = steps.std(ddof=settings.ddof)
    found["sd1"] = found["sdsd"] / np.sqrt(2)
    found["sd2"] = (before + after).std(ddof=settings.ddof) / np.sqrt(2)
    if found["rmssd"] >= _ROUNDING:
        found["ln_rmssd"] = found["rmssd"]  # the logarithm is taken after the rows are combined
    if found["sd2"] * np.sqrt(2) >= _ROUNDING:
        found["sd1_sd2"] = found["sd1"] / found["sd2"]
    return found


def _segments(span: Span, row: int, settings: Settings) -> dict[str, float]:
    length = settings.sdann_segment
    whole, rest = divmod(span.stop - span.start, length)
    usable = []
    for start in span.start + length * np.arange(whole + (rest >= NEARLY * length)):
        own = span.between(start, start + length, 0)
        seen = own.intervals[row, own.normal].sum() / 1000
        if len(own) > 1 and seen + _ROUNDING >= span.min_coverage * length:
            usable.append(own.values[row])
    if len(usable) < 2:
        return {}
    found = {"sdnn_index": float(np.mean([x.std(ddof=settings.ddof) for x in usable]))}
    if settings.detrend is None:
        found["sdann"] = float(np.std([x.mean() for x in usable], ddof=settings.ddof))
    return found


def _histogram(span: Span, row: int, settings: Settings) -> dict[str, float]:
    x = span.values[row]
    if len(x) < 100:
        return {}

    def counted(width: float) -> tuple[Floats, int]:
        bins = np.floor(x / width + 1e-9).astype(int)
        return np.bincount(bins - bins.min()).astype(float), bins.min()

    counts = counted(settings.bin_width)[0]
    apex = counts.argmax()
    found = {"triangular_index": len(x) / counts[apex]}
    if np.ptp(x) <= 2000 * settings.bin_width:
        found["tinn"] = settings.bin_width * (_foot(counts[apex:]) + _foot(counts[apex::-1]))
    if np.ptp(span.intervals[row]):
        counts, lowest = counted(50)
        mode = (lowest + counts.argmax() + 0.5) * 0.05
        found["stress_index"] = 100 * counts.max() / len(x) / (2 * mode * np.ptp(x) / 1000)
    return found


def _foot(counts: Floats) -> int:
    """How many bins from the apex the best straight flank reaches zero."""
    bins = np.arange(len(counts))
    flanks = counts[0] * (1 - bins / (bins[:, None] + 1)).clip(0)
    errors = np.sum((flanks - counts) ** 2, axis=1)
    return 1 + int(np.argmax(errors <= errors.min() * (1 + 1e-9)))


def _extremes(span: Span, row: int, settings: Settings) -> dict[str, float]:
    rates = span.in_a_row(60_000 / span.intervals[row], settings.hr_beats).mean(axis=1)
    return {"min_hr": rates.min(), "max_hr": rates.max()} if len(rates) else {}


def _signs(steps: Floats) -> Floats:
    return np.sign(steps) * (abs(steps) > _ROUNDING)


def _directions(span: Span, row: int, settings: Settings) -> dict[str, float]:
    found = {}
    earlier, before, anchor, after = span.in_a_row(span.values[row], 4).T
    for name, sign in (("deceleration_capacity", 1), ("acceleration_capacity", -1)):
        chosen = (_signs(anchor - before) == sign) & (abs(anchor - before) <= 0.05 * before)
        if chosen.sum() >= _FEWEST_STEPS:
            found[name] = (anchor + after - before - earlier)[chosen].mean() / 4
    steps = np.diff(span.in_a_row(span.values[row], 2))[:, 0]
    signs = _signs(steps)
    if np.count_nonzero(signs) >= _FEWEST_STEPS:
        found["porta_index"] = 100 * np.sum(signs < 0) / np.count_nonzero(signs)
        found["guzik_index"] = 100 * np.sum(steps[signs > 0] ** 2) / np.sum(steps**2)
    return found


def _fragmentation(span: Span, row: int, settings: Settings) -> dict[str, float]:
    runs = [_signs(np.diff(run)) for run in span.runs(span.values[row])]
    turns = np.concatenate([signs[1:] * signs[:-1] <= 0 for signs in runs])

    def lengths(series: list[Floats]) -> Floats:
        """Of the runs of equal signs."""
        return np.array([len([*run]) for own in series for sign, run in groupby(own) if sign])

    segments = lengths(runs)
    alternations = lengths([signs * (-1) ** np.arange(len(signs)) for signs in runs])
    if len(turns) < _FEWEST_STEPS or not len(segments):
        return {}
    pairs = sum(map(len, runs))
    return {
        "fragmentation_pip": 100 * turns.mean(),
        "fragmentation_ials": 1 / segments.mean(),
        "fragmentation_pss": 100 * (1 - segments[segments >= 3].sum() / pairs),
        "fragmentation_pas": 100 * alternations[alternations >= 4].sum() / pairs,
    }

"""The band powers of one row, by three methods. An absent metric is left out."""

import numpy as np

from unspike._core.arrays import Floats
from unspike.hrv._metrics.settings import Settings
from unspike.reference.metrics.gridding import Plan, Segment, segments
from unspike.reference.metrics.span import NEARLY, Span

_TINY = 1e-12
_PEAK_GRID = 4096


def welch(span: Span, row: int, settings: Settings) -> dict[str, float]:
    return _periodogram(span, row, settings, "welch")


def lomb(span: Span, row: int, settings: Settings) -> dict[str, float]:
    return _periodogram(span, row, settings, "lomb")


def _plans(span: Span, settings: Settings, whole: bool = False) -> dict[str, Plan]:
    """For each band that the span is long enough to have. `whole` gives each the same plan."""
    bands, kubios = settings.bands, settings.kubios
    fast = Plan(settings.segment, bands["hf"][1], settings.resample_rate, 0, kubios, kubios)
    extent = span.times[-1] - span.times[0] if len(span) else 0
    plans = {}
    for name, (_, high) in bands.items():
        plan, needed = fast, 9 / bands["hf"][0] if name == "hf" else 4.8 / bands["lf"][0]
        if name in ("ulf", "vlf") and "ulf" in bands:
            if settings.detrend and not kubios:
                continue
            needed = (3600 if name == "ulf" else 300) * 0.0033 / bands["ulf"][1]
            seconds = np.inf if name == "ulf" else 10 / bands["ulf"][1]
            plan = fast if whole else Plan(seconds, high, 16 * high, 0.5 / high)
        if min(plan.seconds, extent) >= NEARLY * needed:
            plans[name] = plan
    return plans


def _periodogram(span: Span, row: int, settings: Settings, method: str) -> dict[str, float]:
    found = {}
    for name, plan in _plans(span, settings).items():
        if method == "lomb":
            plan = plan._replace(rate=10 * plan.top)
        if not (own := [*segments(span, plan)]):
            continue
        width = 1 / (own[0].step * len(own[0].grid))
        bins = int(plan.top / width + _TINY) + 2
        density = np.mean([_density(segment, row, bins, method) for segment in own], axis=0)
        low, high = settings.bands[name]
        centres = width * np.arange(1, bins)
        overlaps = np.minimum(centres + width / 2, high) - np.maximum(centres - width / 2, low)
        found[name] = density[1:] @ overlaps.clip(0)
        found |= _peak(name, density, width, settings)
        if name == "hf" and method == "welch":
            found |= _breathing(density, width, low, high)
    return _named(found, settings, method)


def _density(segment: Segment, row: int, bins: int, method: str) -> Floats:
    points = len(segment.grid)
    taper = np.sin(np.pi * np.arange(points) / points) ** 2 if segment.plan.seconds < np.inf else 1
    window = segment.presence(segment.grid) * taper
    scale = 2 * segment.step / max(float(window @ window), _TINY)
    if method == "welch":
        series = window * segment.curve(row)
    else:
        y = segment.beats.values[row]
        series, window = (taper * segment.spread(own) for own in (y - y[0], np.ones(len(y))))
    transform = np.fft.fft(series - series.sum() / max(window.sum(), _TINY) * window)[:bins]
    if method == "welch":
        return scale * abs(transform) ** 2
    # Lomb's offset turns each frequency so that its sine and cosine are orthogonal.
    response = np.sinc(np.arange(2 * bins) / points) ** 4
    doubled = np.fft.fft(window)[: 2 * bins : 2] / response[::2] / max(window.sum(), _TINY)
    turned = transform / response[:bins] * np.exp(-0.5j * np.angle(doubled))
    aliased = abs(doubled).clip(max=0.99)
    return scale * (turned.real**2 / (1 + aliased) + turned.imag**2 / (1 - aliased))


def _peak(band: str, density: Floats, width: float, settings: Settings) -> dict[str, float]:
    frequencies = width * np.arange(len(density))
    low, high = settings.bands[band]
    inside = np.where((frequencies >= low) & (frequencies <= high) & (frequencies > 0), density, 0)
    return {f"{band}_peak": frequencies[inside.argmax()]} if inside.max() >= _TINY else {}


def _breathing(density: Floats, width: float, low: float, high: float) -> dict[str, float]:
    half = max(round(0.16 * (high - low) / width / 2), 1)
    first = int(np.searchsorted(width * np.arange(len(density) + 1), low))
    centres = np.arange(max(first - 2 * half, 1), len(density))
    near = centres[centres * width < high, None] + np.arange(-half, half + 1)
    weights = density[near.clip(0, len(density) - 1)]
    totals = weights.sum(axis=1)
    clear = totals * (near[:, half] >= first) * (totals > 2.5 * np.minimum.accumulate(totals))
    if not clear.any():
        return {}
    best = clear.argmax()
    return {"breathing_rate": 60 * width * np.average(near[best], weights=weights[best])}


def _named(found: dict[str, float], settings: Settings, method: str) -> dict[str, float]:
    """With the metrics that follow from the band powers."""
    if found.get("hf", 0) >= _TINY:
        found["ln_hf"] = found["hf"]  # the logarithm is taken after the rows are combined
        parts = settings.nu_denominator.split("+")
        if "lf" in found:
            found["lf_hf"] = found["lf"] / found["hf"]
        if found.keys() >= {*parts}:
            whole = sum(found[part] for part in parts)
            found |= {f"{band}_nu": 100 * found[band] / whole for band in ("lf", "hf")}
    if found.keys() >= {"vlf", "lf", "hf"}:
        found["total_power"] = sum(found.get(band, 0) for band in settings.bands)
    return {k if k == "breathing_rate" else f"{k}_{method}": value for k, value in found.items()}


def autoregressive(span: Span, row: int, settings: Settings) -> dict[str, float]:
    plans = {name: plan for name, plan in _plans(span, settings, True).items() if name != "ulf"}
    if not plans:
        return {}
    plan = next(iter(plans.values()))
    plan = plan._replace(exact=True, seconds=np.inf if settings.kubios else plan.seconds)
    fits = []
    for segment in segments(span, plan):
        series = segment.curve(row)
        is_whole = segment.presence(segment.grid).all()
        if is_whole and len(series) >= 3 * settings.ar_order and np.ptp(series):
            fits.append(burg(series - series.mean(), settings.ar_order))
    found: dict[str, float] = {}
    for name in plans if fits else ():
        low, high = np.array(settings.bands[name]) * segment.step
        found[name] = float(
            np.mean([power_below(*fit, high) - power_below(*fit, low) for fit in fits])
        )
        shapes = [
            variance / abs(np.fft.rfft(taps, _PEAK_GRID)[:-1]) ** 2 for taps, variance in fits
        ]
        found |= _peak(name, np.sum(shapes, axis=0), 1 / (_PEAK_GRID * segment.step), settings)
    return _named(found, settings, "ar")


def burg(series: Floats, order: int) -> tuple[Floats, float]:
    """The whitening filter, and the variance of its innovation. A little noise keeps it regular."""
    noise = np.random.default_rng(0).standard_normal(len(series))
    forward = backward = series + 1e-5 * max(series.std(), 1e-6) * noise
    taps, variance = np.ones(1), forward.dot(forward) / len(forward)
    for _ in range(order):
        forward, backward = forward[1:], backward[:-1]
        reflection = -2 * (forward @ backward) / (forward @ forward + backward @ backward)
        forward, backward = forward + reflection * backward, backward + reflection * forward
        taps = np.r_[taps, 0] + reflection * np.r_[0, taps[::-1]]
        variance *= 1 - reflection**2
    return taps, variance


def power_below(taps: Floats, variance: float, cycles: float) -> float:
    """The spectrum's exact integral up to so many cycles a point, through its poles."""
    poles, turn = np.roots(taps), np.exp(2j * np.pi * cycles)
    apart = poles[:, None] - poles + np.eye(len(poles))
    weights = poles ** (len(poles) - 1) / np.prod(apart * (1 - np.outer(poles, poles)), axis=1)
    angles = 2 * np.pi * cycles - 1j * np.log((1 - poles / turn) / (1 - poles * turn))
    return variance * (weights @ angles).real / np.pi

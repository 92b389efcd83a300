"""Band powers of the autoregressive spectrum, by Burg's method on the resampled intervals."""

from dataclasses import replace

import numpy as np
from scipy import fft

from unspike._core.arrays import Floats
from unspike.hrv._figures.bands import fast_plan, lacking, named, peak
from unspike.hrv._figures.settings import Settings
from unspike.hrv._figures.spectra import segments
from unspike.hrv._figures.versions import Figures, Versions, absent

_BANDS = ("vlf", "lf", "hf")
_PEAK_GRID = 4096  # frequencies up to the sampling rate
# A spline has next to no power near the grid's own frequency. White noise of this share of its
# standard deviation keeps the fit of a noiseless series from being singular.
_DITHER = 1e-5


def burg(series: Floats, order: int) -> tuple[Floats, Floats]:
    """Each row's whitening filter, and its innovation variance."""
    forward, backward = series[:, 1:], series[:, :-1]
    taps, variance = np.eye(1, order + 1).repeat(len(series), axis=0), np.mean(series**2, axis=1)

    def dot(a: Floats, b: Floats) -> Floats:
        return np.einsum("ij,ij->i", a, b)[:, None]

    for k in range(1, order + 1):
        reflection = -2 * dot(forward, backward) / (dot(forward, forward) + dot(backward, backward))
        taps[:, : k + 1] += reflection * taps[:, k::-1]
        variance *= 1 - reflection[:, 0] ** 2
        forward, backward = (
            (forward + reflection * backward)[:, 1:],
            (backward + reflection * forward)[:, :-1],
        )
    return taps, variance


def power_below(taps: Floats, variance: Floats, angles: Floats) -> Floats:
    """The spectrum's integral up to each angle, exactly: a grid would miss a sharp peak.

    The autocovariance at lag k is the sum of weight * pole^k over the poles.
    """
    order = taps.shape[1] - 1
    companion = np.eye(order, k=-1)[None].repeat(len(taps), axis=0)
    companion[:, 0] = -taps[:, 1:]
    poles = np.linalg.eigvals(companion).astype(complex)
    apart = (poles[:, :, None] - poles[:, None] + np.eye(order)).prod(axis=2)
    mirrored = (1 - poles[:, :, None] * poles[:, None]).prod(axis=2)
    weights = variance[:, None] * poles ** (order - 1) / (apart * mirrored)
    turned = np.exp(1j * angles)
    ramps = (
        angles
        + (np.log(1 - poles[..., None] / turned) - np.log(1 - poles[..., None] * turned)) / 1j
    )
    return np.sum(weights[..., None] * ramps, axis=1).real / np.pi


def powers(beats: Versions, settings: Settings) -> Figures:
    plan, rows = fast_plan(settings), len(beats.values)
    reasons = {band: lacking(band, beats, plan, settings) for band in _BANDS}
    if settings.kubios:
        plan = replace(plan, seconds=None)
    edges = np.array([settings.bands[band] for band in _BANDS]).ravel()
    below, shape, count = np.zeros((rows, len(edges))), np.zeros((rows, _PEAK_GRID // 2 + 1)), 0
    varies = not reasons["hf"] and np.ptp(beats.values, axis=1).all()
    for batch in segments(beats, plan, plan.rate) if varies else ():
        whole = batch.cut(batch.present).min(axis=1) > 0
        series = batch.cut(batch.resampled())[:, whole].reshape(-1, batch.count)
        if not len(series) or batch.count < 3 * settings.ar_order:
            continue
        series = series - series.mean(axis=1, keepdims=True)
        noise = np.random.default_rng(0).standard_normal(batch.count)
        taps, variance = burg(
            series + _DITHER * np.maximum(series.std(1, keepdims=True), 1e-6) * noise,
            settings.ar_order,
        )
        below += (
            power_below(taps, variance, 2 * np.pi * batch.step * edges)
            .reshape(rows, -1, len(edges))
            .sum(axis=1)
        )
        shape += (
            (variance[:, None] / abs(fft.rfft(taps, _PEAK_GRID)) ** 2)
            .reshape(rows, whole.sum(), -1)
            .sum(axis=1)
        )
        frequencies, count = fft.rfftfreq(_PEAK_GRID, batch.step), count + whole.sum()
    own: Figures = {}
    for k, band in enumerate(_BANDS):
        if reasons[band] or not count:
            reason = reasons[band] or "needs a segment that varies, and has no long loss"
            own |= absent(reason, band, f"{band}_peak")
        else:
            own[band] = (below[:, 2 * k + 1] - below[:, 2 * k]).clip(0) / count
            own[f"{band}_peak"] = peak(frequencies, shape, *settings.bands[band])
    return named(own, "ar", settings)

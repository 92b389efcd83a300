"""Band powers of the autoregressive spectrum, by Burg's method on the resampled intervals."""

from dataclasses import replace

import numpy as np

from unspike._core.arrays import Floats
from unspike._core.burg import burg_orders
from unspike.hrv._figures.bands import fast_plan, feasible, named, peak
from unspike.hrv._figures.segments import Grids, add_by_owner, cut, on_grids
from unspike.hrv._figures.settings import Settings
from unspike.hrv._figures.stretches import Estimates, Spectra, Stretches, derived

_BANDS = ("vlf", "lf", "hf")
_PEAK_GRID = 4096  # frequencies up to the sampling rate
# A spline has next to no power near the grid's own frequency. White noise of this share of its
# standard deviation keeps the fit of a noiseless series from being singular.
_DITHER = 1e-5


def burg(series: Floats, order: int) -> tuple[Floats, Floats]:
    """Each row's whitening filter, and its innovation variance."""
    filters, shares_left = zip(*burg_orders(series, order), strict=True)
    variance = np.mean(series**2, axis=1)
    for share in shares_left:
        variance *= share[:, 0]
    return filters[-1], variance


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
    angles = np.atleast_2d(angles)[:, None]
    turned = np.exp(1j * angles)
    ramps = (
        angles
        + (np.log(1 - poles[..., None] / turned) - np.log(1 - poles[..., None] * turned)) / 1j
    )
    return np.sum(weights[..., None] * ramps, axis=1).real / np.pi


def powers(stretches: Stretches, settings: Settings) -> Estimates:
    plan = replace(fast_plan(settings), exact=True)
    versions = len(stretches.beats.values)
    blank = {band: feasible(band, stretches, plan, settings) for band in _BANDS}
    plan = replace(plan, seconds=None) if settings.kubios else plan
    segments = cut(stretches, plan, spread=False)
    segments = segments.taking(
        ~blank["hf"].absent[segments.owners] & (segments.counts >= 3 * settings.ar_order)
    )
    edges = np.array([settings.bands[band] for band in _BANDS]).ravel()
    steps = np.ones(len(stretches))
    steps[segments.owners] = segments.clocks[:, 1]
    bins = min(
        int(plan.top * _PEAK_GRID * segments.clocks[:, 1].max(initial=0)) + 2, _PEAK_GRID // 2
    )

    def estimate(grids: Grids) -> Floats:
        """For each row: 1, the power below each edge, and the spectrum; or zeros if unfit."""
        series = grids.series
        rows = grids.segments.rows
        spread = series.std(axis=1, keepdims=True)
        noise = np.random.default_rng(0).standard_normal(series.shape[1])
        taps, variance = burg(
            series + _DITHER * np.maximum(spread, 1e-6) * noise, settings.ar_order
        )
        angles = 2 * np.pi * grids.segments.clocks[:, 1:].repeat(rows, axis=0) * edges
        shape = variance[:, None] / abs(np.fft.rfft(taps, _PEAK_GRID)[:, :bins]) ** 2
        fit = (grids.holed.repeat(rows)[:, None] == 0) & (spread > 0)
        return fit * np.c_[np.ones(len(series)), power_below(taps, variance, angles), shape]

    totals = np.zeros((len(stretches), versions, 1 + len(edges) + bins))
    for batch, found in on_grids(stretches.beats, segments, plan, weighted=False, use=estimate):
        add_by_owner(totals, batch.owners, batch.by_version(found, versions))
    counts, below, shape = np.split(totals, [1, 1 + len(edges)], axis=2)
    spectra = Spectra(1 / (_PEAK_GRID * steps), np.full(len(steps), bins), shape)
    unfit = counts.min(axis=(1, 2)) == 0
    own = {}
    for k, band in enumerate(_BANDS):
        known = blank[band].unless(unfit, "needs a segment that varies, and has no long loss")
        power = (below[:, :, 2 * k + 1] - below[:, :, 2 * k]).clip(0) / counts[:, :, 0]
        own[band] = derived(power, known)
        own[f"{band}_peak"] = peak(spectra, *settings.bands[band], known)
    return named(own, "ar", settings)

"""The toolbox's defaults on standard problems: python benchmarks/toolbox_scores.py."""

import numpy as np
import pywt
from labelled import DATA
from scipy import signal
from series_scores import load

import unspike
from unspike._core.numerics import bridge

_PROCESSES = {"broad": [0.75, -0.5], "sharp": [2.7607, -3.8106, 2.6535, -0.9238]}
_SEEDS = range(100, 110)  # none of these steered a choice


def geometric_mean(values):
    return float(np.exp(np.mean(np.log(values))))


def _pair(spectrum):
    return spectrum.frequencies, spectrum.power


SPECTRA = {
    "robust_spectrum": lambda y: _pair(unspike.fourier.robust_spectrum(y)),
    "method=biweight": lambda y: _pair(unspike.fourier.robust_spectrum(y, method="biweight")),
    "Welch": lambda y: signal.welch(y, nperseg=128),
    "clean, then Welch": lambda y: signal.welch(unspike.clean(y).values, nperseg=128),
}


def spectrum_error(method, lags, share, seeds=_SEEDS):
    """The RMS error in dB, on 1,000 samples with outliers of 15 standard deviations."""
    taps, errors = np.r_[1, np.negative(lags)], []
    for rng in map(np.random.default_rng, seeds):
        core = signal.lfilter([1], taps, rng.normal(size=1500))[500:]
        outliers = (rng.random(1000) < share) * rng.normal(0, 15 * core.std(), 1000)
        frequencies, power = method(core + outliers)
        inside = abs(frequencies - 0.25) < 0.24
        true = 2 * abs(signal.freqz([1], taps, frequencies[inside], fs=1)[1]) ** 2
        errors.append(np.sqrt(np.mean((10 * np.log10(power[inside] / true)) ** 2)))
    return np.mean(errors)


def line_error(method):
    """The mean squared error on three sinusoids in noise, with 10% outliers, over the noise's."""
    errors = []
    for rng in map(np.random.default_rng, _SEEDS):
        waves = np.sin(np.outer(np.arange(499), rng.uniform(0.1, 3, 3)) + rng.uniform(0, 6, 3))
        core = waves.sum(axis=1) + rng.normal(0, 0.2, 499)
        y = core + (rng.random(499) < 0.1) * rng.normal(0, 10, 499)
        errors.append(np.mean((method(y).values - core) ** 2) / 0.2**2)
    return np.mean(errors)


def _seasonal_line(y, period):
    phase, kernel = np.arange(len(y)) % period, np.ones(period) / period
    wave = y - np.convolve(np.pad(bridge(y), period, "reflect"), kernel, "same")[period:-period]
    season = np.nan_to_num([np.nanmean(wave[phase == k]) for k in range(period)])[phase]
    return bridge(y - season) + season


FILLS = {
    "fill.autoregressive": unspike.fill.autoregressive,
    "clean": lambda y: unspike.clean(y, max_gap=None, dead="keep"),
}


def fill_error(method, true, period):
    """In gaps that take a tenth of the series, over that of the better of two straight lines."""
    longest = min(period, len(true) // 20) if period else 30
    shortest, squares = min(max(period // 4, 2), longest) if period else 5, np.zeros(3)
    for rng in map(np.random.default_rng, _SEEDS[:5]):
        y = true.copy()
        while np.mean(cut := np.isnan(y) & ~np.isnan(true)) < 0.1:
            start = rng.integers(5, len(y) - longest - 5)
            y[start : start + rng.integers(shortest, longest + 1)] = np.nan
        fills = method(y).values, bridge(y), _seasonal_line(y, period or 1)
        squares += [np.sum((own - true)[cut] ** 2) for own in fills]
    return np.sqrt(squares[0] / squares[1 : 3 if period else 2].min())


def _stationary(y):
    coarse, *details = pywt.swt(y, "sym8", level=6, trim_approx=True)
    limit = np.median(abs(details[-1])) / 0.6745 * np.sqrt(2 * np.log(len(y)))
    return pywt.iswt([coarse, *(pywt.threshold(own, limit, "hard") for own in details)], "sym8")


def wavelet_error(**options):
    """On Donoho and Johnstone's four signals, over that of PyWavelets' stationary transform."""
    ratios = []
    for name in ("Blocks", "Bumps", "HeaviSine", "Doppler"):
        shape = pywt.data.demo_signal(name, 2048)
        for true in (size * shape / shape.std() for size in (3, 7)):
            noisy = true + np.random.default_rng(_SEEDS[0]).normal(size=(5, 2048))
            ours = unspike.denoise.wavelet(noisy, axis=1, **options).values
            theirs = np.array([*map(_stationary, noisy)])
            ratios.append(np.mean((ours - true) ** 2) / np.mean((theirs - true) ** 2))
    return geometric_mean(ratios)


if __name__ == "__main__":
    for name, method in SPECTRA.items():
        for title, lags in _PROCESSES.items():
            errors = (f"{spectrum_error(method, lags, share):.1f}" for share in (0, 0.1, 0.3))
            print(f"{name}, {title} spectrum, with 0%, 10% and 30% outliers:", *errors)
    for method in (unspike.clean, unspike.biweight_cleaner):
        print(f"{method.__name__} on sinusoids: {line_error(method):.2f}")
    for folder in ("series", "series2"):
        for name, method in FILLS.items():
            found = [(fill_error(method, y, p), p > 0) for _, y, p in load(DATA / folder)]
            seasonal, others = (geometric_mean([e for e, own in found if own == k]) for k in (1, 0))
            print(f"{name}, {folder}: {seasonal:.2f} {others:.2f}, at worst {max(found)[0]:.2f}")
    print(f"wavelet: {wavelet_error():.2f}, decimated {wavelet_error(threshold='universal'):.2f}")

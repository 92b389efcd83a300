"""The fastest public ways that we found to each of the toolbox's results.

Each works along the last axis. The libraries load on first use, so that the list of cases can be
checked without them.
"""

import importlib

import numpy as np
import scipy


class _Lazy:
    def __init__(self, module):
        self._module = module

    def __getattr__(self, name):
        setattr(self, name, member := getattr(importlib.import_module(self._module), name))
        return member


bottleneck, polars, pywt, emd_signal = map(_Lazy, ("bottleneck", "polars", "pywt", "PyEMD"))
statsmodels, time_series = _Lazy("statsmodels.api"), _Lazy("statsmodels.tsa.api")
decomposition = _Lazy("sklearn.decomposition")


def each(method):
    """For a library that takes one series at a time."""
    return lambda y: method(y) if y.ndim == 1 else np.array([*map(method, y)])


def centred(move, y, window):
    """One of bottleneck's trailing windows, shifted. The last half window is left as it was."""
    return np.concatenate([move(y, window)[..., window // 2 :], y[..., -(window // 2) :]], axis=-1)


def mean(y):
    return centred(bottleneck.move_mean, y, 21)


def median(y):
    return centred(bottleneck.move_median, y, 21)


def mad(y, window=21):
    """It takes each deviation from its own sample's median, so it is only approximate."""
    middle = bottleneck.move_median(y, window, 1)
    return bottleneck.move_median(abs(y - middle), window, 1)


def hampel(y):
    middle = bottleneck.move_median(y, 21, 1)
    distance = abs(y - middle)
    return np.where(distance > 4.4478 * bottleneck.move_median(distance, 21, 1), middle, y)


def median_in_time(y, times):
    table = polars.DataFrame(
        {"time": times} | {str(k): row for k, row in enumerate(np.atleast_2d(y))}
    )
    rolled = table.select(polars.exclude("time").rolling_median_by("time", "1h"))
    return rolled.to_numpy().T.reshape(y.shape)


def exponential(y):
    return scipy.signal.lfilter([0.2], [1, -0.8], y, zi=0.8 * y[..., :1])[0]


def fitted_exponential(y):
    model = time_series.SimpleExpSmoothing(y, initialization_method="known", initial_level=y[0])
    return model.fit().level


def linear_by_numpy(y):
    """The rows begin and end with known samples, so they can be taken end to end."""
    out = y.flatten()
    missing, known = np.flatnonzero(np.isnan(out)), np.flatnonzero(out == out)
    out[missing] = np.interp(missing, known, out[known])
    return out.reshape(y.shape)


def linear_by_polars(y):
    return polars.Series(y.ravel(), nan_to_null=True).interpolate().to_numpy().reshape(y.shape)


def constant(y):
    return 0.5 * (bottleneck.push(y) + bottleneck.push(y[..., ::-1])[..., ::-1])


def spline(y):
    out, missing, known = y.copy(), np.flatnonzero(np.isnan(y)), np.flatnonzero(y == y)
    out[missing] = scipy.interpolate.CubicSpline(known, y[known])(missing)
    return out


def kalman_fill(y):
    return time_series.SARIMAX(y, order=(2, 0, 0)).fit(disp=False).smoothed_state[0]


def global_threshold(y):
    distance = abs(y - np.median(y, axis=-1, keepdims=True))
    is_far = distance > 4 * 1.482602218505602 * np.median(distance, axis=-1, keepdims=True)
    return linear_by_numpy(np.where(is_far, np.nan, y))


def butterworth(y):
    return scipy.signal.sosfiltfilt(scipy.signal.butter(4, 0.4, output="sos"), y)


def dct(y):
    x = scipy.fft.dct(y, norm="ortho")
    x[..., 1:] *= abs(x[..., 1:]) > 3
    return scipy.fft.idct(x, norm="ortho")


def wavelet(y):
    coarse, *details = pywt.wavedec(y, "sym8", level=3)
    return pywt.waverec([coarse, *(x * (abs(x) > 4) for x in details)], "sym8")


def without_slow_wavelets(y):
    coarse, *details = pywt.wavedec(y, "sym8", level=3)
    return y - pywt.waverec([coarse, *map(np.zeros_like, details)], "sym8")


def ssa(y, window=50, rank=4):
    lagged = np.lib.stride_tricks.sliding_window_view(y, window).copy()
    vectors = np.linalg.eigh(lagged.T @ lagged)[1][:, -rank:]
    total = sum(map(np.convolve, vectors.T @ lagged.T, vectors.T))
    return total / np.convolve(np.ones(len(lagged)), np.ones(window))


def without_first_mode(y):
    return y - emd_signal.EMD().emd(y, max_imf=1)[0]


def fast_ica(y):
    model = decomposition.FastICA(whiten="unit-variance", random_state=0)
    sources = model.fit_transform(y.T)
    sources[:, -1] = 0
    return model.inverse_transform(sources).T


def _terms(n, degree, harmonics=0):
    angles = np.outer(np.arange(n), 2 * np.pi / 24 * np.arange(1, harmonics + 1))
    powers = np.polynomial.legendre.legvander(np.linspace(-1, 1, n), degree)
    return np.c_[powers, np.cos(angles), np.sin(angles)] if harmonics else powers


def without_terms(y, degree, harmonics=0):
    terms = _terms(y.shape[-1], degree, harmonics)
    return y - np.linalg.solve(terms.T @ terms, terms.T @ y.T).T @ terms.T


def without_line_across_gaps(y):
    known, at = y == y, np.linspace(-1, 1, y.shape[-1])
    count, first, second = (known @ at**power for power in range(3))
    zeroed = np.where(known, y, 0)
    total, moment = zeroed.sum(axis=-1), zeroed @ at
    slope = (count * moment - first * total) / (count * second - first**2)
    return y - ((total - slope * first) / count)[..., None] - slope[..., None] * at


def without_robust_line(y):
    norm = statsmodels.robust.norms.TukeyBiweight()
    return statsmodels.RLM(y, _terms(len(y), 1), norm).fit().resid


def smoothness_priors(y):
    n = y.shape[-1]
    bands = np.zeros((3, n))
    for lag, taps in enumerate(([1, 4, 1], [-2, -2], [1])):
        bands[lag, : n - lag] = 500**2 * np.convolve(np.ones(n - 2), taps)
    bands[0] += 1
    return y - scipy.linalg.solveh_banded(bands, y.T, lower=True, check_finite=False).T


def lag_window_spectrum(y, width=30):
    size = scipy.fft.next_fast_len(len(y) + width, real=True)
    lags = scipy.fft.irfft(abs(scipy.fft.rfft(y - y.mean(), size)) ** 2, size)[:width] / len(y)
    return 4 * scipy.fft.rfft(lags * (1 - np.arange(width) / width), len(y)).real - 2 * lags[0]


def clipped_prediction(y, limit=3):
    return scipy.signal.lfilter([0, 0.75, -0.5], 1, y.clip(-limit, limit))

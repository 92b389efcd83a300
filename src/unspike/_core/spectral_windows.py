"""The seven spectral windows of Cady's section 10.1.3, and the widths that AIC_C chooses among."""

from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np

from unspike._core.arrays import Floats
from unspike._core.choices import LagWindow

DEFAULT_WINDOW: LagWindow = "bartlett_priestley"


def _bartlett_priestley(x: Floats) -> Floats:
    angle = np.pi * np.where(x == 0, 1, x)
    return np.where(x == 0, 1, 3 / angle**2 * (np.sin(angle) / angle - np.cos(angle)))


# Each maps lag / width to a weight.
LAG_WINDOWS: dict[str, Callable[[Floats], Floats]] = {
    "rectangular": lambda x: 1.0 * (x <= 1),
    "bartlett": lambda x: np.maximum(1 - x, 0),
    "parzen": lambda x: np.where(x <= 0.5, 1 - 6 * x**2 + 6 * x**3, 2 * np.maximum(1 - x, 0) ** 3),
    "tukey_hamming": lambda x: (0.54 + 0.46 * np.cos(np.pi * x)) * (x <= 1),
    "tukey_hanning": lambda x: (0.5 + 0.5 * np.cos(np.pi * x)) * (x <= 1),
    "daniell": np.sinc,
    "bartlett_priestley": _bartlett_priestley,
}
# These are compact in frequency, where sampling them keeps them non-negative.
_COMPACT = ("daniell", "bartlett_priestley")


def frequency_weights(n: int, window: str, width: float) -> Floats:
    """Weights on the n Fourier frequencies, centred on index 0 and summing to 1."""
    distance = np.minimum(np.arange(n), n - np.arange(n))
    share = 2 * distance * width / n
    if window == "daniell":
        weights = 1.0 * (share <= 1)
    elif window == "bartlett_priestley":
        weights = np.maximum(1 - share**2, 0)
    else:
        weights = np.fft.fft(LAG_WINDOWS[window](distance / width)).real
    return weights / weights.sum()


def lag_weights(n: int, window: str, width: float) -> Floats:
    """The transform of those weights: one for each of the n circular lags."""
    if window in _COMPACT:
        return n * np.fft.irfft(frequency_weights(n, window, width)[: n // 2 + 1], n)
    weights, lags = np.zeros(n), np.arange(min(int(width), n // 2) + 1)
    weights[lags] = weights[-lags] = LAG_WINDOWS[window](lags / width)
    return weights


def widths(n: int) -> Iterator[int]:
    """From 1 to n / 2, a third apart."""
    width = 1
    while width <= n // 2:
        yield width
        width += max(1, width // 3)


def candidates(n: int, window: str) -> Iterator[tuple[int, Floats]]:
    """Those widths while AIC_C is defined, and their weights."""
    for width in widths(n):
        weights = frequency_weights(n, window, width)
        if n * weights[0] > n - 1.5:
            return
        yield width, weights


@lru_cache(maxsize=16)
def tables(n: int, window: str) -> tuple[Floats, Floats]:
    """Every candidate's frequency weights and lag window, a row each."""
    usable, weights = zip(*candidates(n, window), strict=True)
    return np.array(weights), LAG_WINDOWS[window](np.arange(n) / np.array(usable)[:, None])

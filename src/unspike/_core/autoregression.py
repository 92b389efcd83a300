"""Fits stationary autoregressions, and interpolates under them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from unspike._core.arrays import Flags, Floats
from unspike._core.checks import integer
from unspike._core.numerics import end_taper
from unspike._kernels.base.kriging import interpolate_ar, levinson_durbin

MAX_ORDER = 256
_MAX_WORK = 10**8  # unknown samples times order: about 4 GB


@dataclass(frozen=True)
class Autoregression:
    """x[t] - mean = sum(coefficients[k] * (x[t - 1 - k] - mean)) + noise * N(0, 1)."""

    coefficients: Floats
    noise: float
    mean: float

    def innovations(self, y: Floats) -> Floats:
        """The first samples, which have no full past, are predicted backwards."""
        taps = np.r_[1, -self.coefficients]
        centred = y - self.mean
        backward = np.convolve(centred[: 2 * len(taps) - 1], taps[::-1], "valid")
        return np.r_[backward[:-1], np.convolve(centred, taps, "valid")]

    def interpolate(self, y: Floats, unknown: Flags, errors: bool = False) -> tuple[Floats, Floats]:
        """y with its unknown samples at their means, and their standard errors if wanted."""
        if int(unknown.sum()) * len(self.coefficients) > _MAX_WORK:
            raise ValueError(
                f"unknown samples times order exceeds the limit of {_MAX_WORK:,}: "
                "lower order, or split y"
            )
        filled, variance = interpolate_ar(
            y - self.mean, unknown.view("u1"), self.coefficients, errors
        )
        sigma = np.zeros(len(y))
        sigma[unknown] = self.noise * np.sqrt(variance)
        return np.where(unknown, filled + self.mean, y), sigma


class Orders(NamedTuple):
    """How an order is chosen: up to `highest`, counting each sample as `worth` that many."""

    highest: int = 40
    worth: float = 1


def check_order(order: int | None, length: int) -> None:
    if order is not None:
        integer("order", order, 1, min(MAX_ORDER, (length - 1) // 2))


def fit(y: Floats, order: int | None, known: Flags, orders: Orders | None = None) -> Autoregression:
    """Yule-Walker by Levinson and Durbin's recursion, with the order of least AIC_C by default.

    The ends are tapered, because their step would blur a sharp resonance. `known` marks the
    samples that are not interpolated, and so show the mean and the noise.
    """
    from scipy import fft  # slow to import, and the simple fills and filters need none of SciPy

    n = len(y)
    count = int(known.sum())
    highest, worth = orders or Orders()
    mean = float(y[known].mean())
    highest = order or max(0, min(highest, count // 4, (n - 1) // 2))
    taper = end_taper(n)
    size = fft.next_fast_len(n + highest, real=True)
    power = abs(fft.rfft(taper * (y - mean), size)) ** 2
    autocovariance = fft.irfft(power, size)[: highest + 1] / (taper @ taper)
    if order is None:
        lags = np.arange(highest + 1)
        variances = levinson_durbin(autocovariance)[1]
        penalty = 2 * (lags + 1) * count / np.maximum(count - lags - 2, 1)
        order = int(np.argmin(worth * count * np.log(np.maximum(variances, 1e-300)) + penalty))
    coefficients, variances = levinson_durbin(autocovariance[: order + 1])
    # Interpolated samples add next to no innovation, which would understate the noise.
    return Autoregression(coefficients, float(np.sqrt(max(variances[-1], 0) * n / count)), mean)

"""Baevsky's stress index as Kubios defines it: a square root, of detrended intervals."""

from typing import Any

import numpy as np

import unspike._kernels.metrics.time_domain as time_domain
from unspike.hrv._metrics.detrending import detrended
from unspike.hrv._metrics.numpy_family import Metric, NumpyFamily, Span
from unspike.hrv._metrics.settings import Settings

_SMOOTHNESS = 500


def measure(span: Span, settings: Settings) -> dict[str, Any]:
    count = len(span.times)
    if count < time_domain.FEWEST_FOR_A_HISTOGRAM:
        return {"stress_index": time_domain.TOO_FEW}
    if not np.ptp(span.intervals, axis=1).all():
        return {"stress_index": time_domain.CONSTANT}
    values = span.values
    if not settings.detrend:
        values = detrended(span.intervals, span.times, span.joined, _SMOOTHNESS, settings)
    bins = np.floor(values / time_domain.BAEVSKY_BIN + time_domain.BIN_SLACK)
    tallest = np.array([np.unique(row, return_counts=True)[1].max() for row in bins])
    mode, spread = np.median(values, axis=1) / 1000, np.ptp(values, axis=1) / 1000
    return {"stress_index": np.sqrt(100 * tallest / count / (2 * mode * spread))}


FAMILY = NumpyFamily(
    {"stress_index": Metric("Stress index", extended=True)},
    measure,
    applies=lambda settings: settings.kubios,
)

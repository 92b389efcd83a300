"""Outlier-resistant one-step prediction, after Kazakos (1987)."""

from unspike.predict._predictor import Predictor, Stream, fit
from unspike.predict._theory import AR1Performance, threshold_for

__all__ = ["AR1Performance", "Predictor", "Stream", "fit", "threshold_for"]

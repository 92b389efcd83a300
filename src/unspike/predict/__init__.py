"""Outlier-resistant one-step prediction: Kazakos's (1987) minimax predictor, and a Kalman one."""

from unspike._public import publish as _publish
from unspike.predict._fit import fit
from unspike.predict._kalman import KalmanPredictor
from unspike.predict._one_step import Stream
from unspike.predict._predictor import Predictor
from unspike.predict._theory import AR1Performance, threshold_for

__all__ = ["AR1Performance", "KalmanPredictor", "Predictor", "Stream", "fit", "threshold_for"]

_publish(globals())

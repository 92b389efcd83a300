"""Heartbeat (RR) recordings: read them, correct them, and measure their variability."""

from unspike.hrv._cohort import Cohort, cohort
from unspike.hrv._correct import Correction, Stretch, correct
from unspike.hrv._metrics import Metrics, metrics
from unspike.hrv._read import read
from unspike.hrv._recording import Recording

__all__ = [
    "Cohort",
    "Correction",
    "Metrics",
    "Recording",
    "Stretch",
    "cohort",
    "correct",
    "metrics",
    "read",
]

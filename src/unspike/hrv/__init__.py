"""Heartbeat (RR) recordings: read them, correct them, and measure their variability."""

from unspike.hrv._cohort.run import Cohort, cohort
from unspike.hrv._correction.correct import Correction, Stretch, correct
from unspike.hrv._figures.metrics import Metrics, metrics
from unspike.hrv._formats.read import read
from unspike.hrv._formats.recording import Recording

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

"""Heartbeats: read or detect them, correct them, and measure their variability."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING, Any

from unspike._public import publish as _publish

if TYPE_CHECKING:
    from unspike.hrv._cohort.run import Cohort, cohort
    from unspike.hrv._correction.correct import correct
    from unspike.hrv._correction.result import Correction, Stretch
    from unspike.hrv._detection.detect import detect
    from unspike.hrv._metrics.features import features
    from unspike.hrv._metrics.measure import metrics
    from unspike.hrv._metrics.result import Metrics
    from unspike.hrv._output.write_report import report
    from unspike.hrv._readers.read import read
    from unspike.hrv._recording import Recording
    from unspike.hrv._stream import Settled, Stream

__all__ = [
    "Cohort",
    "Correction",
    "Metrics",
    "Recording",
    "Settled",
    "Stream",
    "Stretch",
    "cohort",
    "correct",
    "detect",
    "features",
    "metrics",
    "read",
    "report",
]

# Each part loads on first use, so that reading a file does not pay for the spectra.
_HOMES = {
    "Cohort": "_cohort.run",
    "Correction": "_correction.result",
    "Metrics": "_metrics.result",
    "Recording": "_recording",
    "Settled": "_stream",
    "Stream": "_stream",
    "Stretch": "_correction.result",
    "cohort": "_cohort.run",
    "correct": "_correction.correct",
    "detect": "_detection.detect",
    "features": "_metrics.features",
    "metrics": "_metrics.measure",
    "read": "_readers.read",
    "report": "_output.write_report",
}


def _load(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'unspike.hrv' has no attribute {name!r}")
    globals()[name] = getattr(_import_module(f"unspike.hrv.{_HOMES[name]}"), name)
    _publish(globals())
    return globals()[name]


if not TYPE_CHECKING:  # or a checker would accept any name
    __getattr__ = _load


def __dir__() -> list[str]:
    return __all__

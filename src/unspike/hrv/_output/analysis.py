"""One recording, read, corrected and measured."""

import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from unspike import __version__
from unspike.hrv._correction.correct import Correction, correct
from unspike.hrv._figures.metrics import Metrics, metrics
from unspike.hrv._formats.recording import KINDS, Recording, gap_lengths

METRICS_VERSION = 1


@dataclass(frozen=True)
class Options:
    """Keyword arguments for `read`, `correct` and `metrics`."""

    read: Mapping[str, Any] = field(default_factory=dict)
    correct: Mapping[str, Any] = field(default_factory=dict)
    metrics: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Analysis:
    name: str
    correction: Correction
    metrics: Metrics
    options: Options

    def quality(self) -> dict[str, Any]:
        """Counts are of input intervals."""
        result, recording = self.correction, self.correction.original
        return {
            "intervals": len(recording.intervals),
            "duration_s": self.metrics.stop - self.metrics.start,
            "flagged_share": float(result.flagged.mean()),
            "normal_coverage": self.metrics.coverage,
            "gaps": len(recording.gaps),
            "gap_s": float(gap_lengths(recording).sum() / 1000),
        } | {kind: int(np.sum(result.kinds == kind)) for kind in KINDS}

    def document(self) -> dict[str, Any]:
        """What the JSON file holds."""
        recording = self.correction.original

        def figures(result: Metrics) -> dict[str, Any]:
            return {"metrics": dict(result.values), "absent": dict(result.absent)}

        return {
            "format_version": METRICS_VERSION,
            "unspike": __version__,
            "file": self.name,
            "format": recording.format,
            "notes": list(recording.notes),
            "quality": self.quality(),
            "unusable": [asdict(stretch) for stretch in self.correction.unusable],
            **figures(self.metrics),
            "windows": [
                {"start_s": w.start, "stop_s": w.stop, "normal_coverage": w.coverage, **figures(w)}
                for w in self.metrics.windows
            ],
            "settings": {
                "read": dict(self.options.read),
                "correct": dict(self.correction.settings),
                "metrics": dict(self.metrics.settings),
            },
        }

    def uncorrected(self) -> Metrics:
        whole = {k: v for k, v in self.options.metrics.items() if k not in ("window", "step")}
        return metrics(self.correction.original, **whole)


def analyse(
    path: str | os.PathLike[str], recording: Recording, options: Options, threads: int | None
) -> Analysis:
    correction = correct(recording, threads=threads, **options.correct)
    return Analysis(
        printable(Path(path).name), correction, metrics(correction, **options.metrics), options
    )


def printable(text: str) -> str:
    """File names need not be valid Unicode."""
    return text.encode(errors="backslashreplace").decode()

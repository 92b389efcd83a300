"""One recording from its file to the four files that describe it."""

import io
import json
import os
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from unspike import __version__
from unspike.hrv._correct import KINDS, Correction, correct
from unspike.hrv._devices import CORRECTED_TITLE, CORRECTED_VERSION
from unspike.hrv._metrics import Metrics, metrics
from unspike.hrv._read import read
from unspike.hrv._recording import Recording, gap_lengths
from unspike.io._write import write_rows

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


def analyse(path: str | os.PathLike[str], options: Options, threads: int | None) -> Analysis:
    correction = correct(read(path, **options.read), threads=threads, **options.correct)
    return Analysis(
        printable(Path(path).name), correction, metrics(correction, **options.metrics), options
    )


def printable(text: str) -> str:
    """File names need not be valid Unicode."""
    return text.encode(errors="backslashreplace").decode()


def to_json(document: Mapping[str, Any]) -> str:
    return (
        json.dumps(document, indent=1, allow_nan=False, default=lambda value: value.tolist()) + "\n"
    )


def files(analysis: Analysis) -> dict[str, str]:
    """Each output's text, by the ending of its name."""
    from unspike.hrv._report import render

    document, changes = analysis.document(), io.StringIO()
    header = ["index", "time_s", "interval_ms", "kind", "corrected_ms", "reason"]
    write_rows(changes, header, _changes(analysis.correction))
    return {
        "corrected.txt": _corrected(analysis.correction),
        "changes.csv": changes.getvalue(),
        "metrics.json": to_json(document),
        "report.html": render(analysis, document),
    }


def _corrected(result: Correction) -> str:
    """A plain list. A gap stands as one long value, so that any reader's clock stays right."""
    lengths = gap_lengths(Recording(result.intervals, result.times, result.gaps, ""))
    values = np.insert(result.intervals, result.gaps, lengths).round(6).tolist()
    places = result.gaps + np.arange(1, len(lengths) + 1)
    lines = [f"{CORRECTED_TITLE} {CORRECTED_VERSION}", *(f"# gap: value {at}" for at in places)]
    return "\n".join([*lines, *map(repr, values)]) + "\n"


def _changes(result: Correction) -> Iterator[list[Any]]:
    recording, corrected = result.original, result.intervals.round(3).tolist()
    edges = np.searchsorted(result.source, np.arange(len(recording.intervals) + 1)).tolist()
    reasons = {i: s.reason for s in result.unusable for i in range(s.start, s.stop)}
    columns = (
        recording.times.round(4).tolist(),
        recording.intervals.round(3).tolist(),
        result.kinds.tolist(),
    )
    for i, row in enumerate(zip(*columns, strict=True)):
        yield [i, *row, " ".join(map(repr, corrected[edges[i] : edges[i + 1]])), reasons.get(i, "")]

"""The files that describe one recording."""

import io
import json
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from unspike.hrv._correction.correct import Correction
from unspike.hrv._formats.corrected_list import CORRECTED_TITLE, CORRECTED_VERSION
from unspike.hrv._formats.recording import Recording, gap_lengths
from unspike.hrv._output.analysis import Analysis
from unspike.hrv._output.report import render
from unspike.io._write import write_rows


def to_json(document: Mapping[str, Any]) -> str:
    return (
        json.dumps(document, indent=1, allow_nan=False, default=lambda value: value.tolist()) + "\n"
    )


def files(analysis: Analysis) -> dict[str, str]:
    """Each output's text, by the ending of its name."""
    document, changes = analysis.document(), io.StringIO()
    header = ["index", "time_s", "interval_ms", "kind", "corrected_ms", "reason", "probability"]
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
    probabilities = result.probability.round(4).tolist()
    for i, row in enumerate(zip(*columns, strict=True)):
        outputs = " ".join(map(repr, corrected[edges[i] : edges[i + 1]]))
        yield [i, *row, outputs, reasons.get(i, ""), probabilities[i]]

"""The files that describe one recording."""

import io
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from unspike.hrv._correction.correct import Correction, as_corrected
from unspike.hrv._figures.metrics import Metrics, period_rows, tidy_columns, window_rows
from unspike.hrv._formats.corrected_list import corrected_text
from unspike.hrv._output.analysis import Analysis
from unspike.hrv._output.report import render
from unspike.io._write import write_rows

RECEIPT = "metrics.json"
ENDINGS = ("corrected.txt", "changes.csv", RECEIPT, "report.html")
TIDY_ENDINGS = ("by_window.csv", "by_period.csv")
CHANGES = ("index", "time_s", "interval_ms", "kind", "corrected_ms", "reason", "probability")


def to_json(document: Mapping[str, Any]) -> str:
    return (
        json.dumps(document, indent=1, allow_nan=False, default=lambda value: value.tolist()) + "\n"
    )


def files(analysis: Analysis, document: dict[str, Any]) -> dict[str, bytes]:
    """Each output's content, by the ending of its name."""
    figures = analysis.metrics
    texts = {
        "corrected.txt": corrected_text(as_corrected(analysis.correction)),
        "changes.csv": _csv(CHANGES, _changes(analysis.correction)),
        "metrics.json": to_json(document),
        "report.html": render(analysis, document),
    }
    columns = tidy_columns(figures.settings["extended"])
    for ending, rows in tidy_tables(figures).items():
        texts[ending] = _csv(columns, ([row.get(column, "") for column in columns] for row in rows))
    return {ending: text.encode(errors="backslashreplace") for ending, text in texts.items()}


def tidy_tables(figures: Metrics) -> dict[str, list[dict[str, Any]]]:
    """The rows of those that were asked for."""
    tables = zip(TIDY_ENDINGS, ("window", "periods"), (window_rows, period_rows), strict=True)
    return {ending: rows(figures) for ending, setting, rows in tables if figures.settings[setting]}


def _csv(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    write_rows(text := io.StringIO(), header, rows)
    return text.getvalue()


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

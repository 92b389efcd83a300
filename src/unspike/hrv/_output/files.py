"""The files that describe one recording."""

import io
import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from unspike._core.threads import side_by_side
from unspike.hrv._correction.corrected import as_corrected
from unspike.hrv._correction.result import Correction
from unspike.hrv._metrics.result import Metrics, period_rows, tidy_columns, window_rows
from unspike.hrv._output.analysis import Analysis
from unspike.hrv._output.report import render
from unspike.hrv._readers.devices.beat_list import beat_list
from unspike.hrv._readers.devices.corrected_list import corrected_text
from unspike.hrv._recording import KINDS
from unspike.io._cells import Cells
from unspike.io._write import csv_bytes, write_rows

RECEIPT = "metrics.json"
ENDINGS = ("corrected.txt", "changes.csv", RECEIPT, "report.html")
BEATS = "beats.csv"  # only for a signal
TIDY_ENDINGS = ("by_window.csv", "by_period.csv")
CHANGES = ("index", "time_s", "interval_ms", "kind", "corrected_ms", "reason", "probability")
_SHORT = 300_000  # beats, or three days
_SECONDS_A_BEAT = 3e-7  # roughly
_ROWS_AT_ONCE = 2**15  # a cell takes several times its length in memory until it is written


def to_json(document: Mapping[str, Any]) -> str:
    return (
        json.dumps(document, indent=1, allow_nan=False, default=lambda value: value.tolist()) + "\n"
    )


def files(analysis: Analysis, document: dict[str, Any]) -> dict[str, bytes]:
    """Each output's content, by the ending of its name."""
    figures = analysis.metrics
    correction = analysis.correction
    count = len(correction.intervals)
    # The report needs the most memory, so a long recording's other texts wait until it is made.
    report, changes, corrected = side_by_side(
        [
            lambda: render(analysis, document),
            lambda: _changes(correction),
            lambda: corrected_text(*as_corrected(correction)),
        ],
        analysis.threads if count < _SHORT and not analysis.channel else 1,
        _SECONDS_A_BEAT * count,
    )
    texts = {
        "corrected.txt": corrected,
        "changes.csv": changes,
        "metrics.json": to_json(document).encode(),
        "report.html": report,
    }
    if analysis.channel:
        texts[BEATS] = beat_list(analysis.correction.original)
    columns = tidy_columns(figures.settings["extended"])
    for ending, rows in tidy_tables(figures).items():
        texts[ending] = _csv(columns, ([row.get(column, "") for column in columns] for row in rows))
    return texts


def tidy_tables(figures: Metrics) -> dict[str, list[dict[str, Any]]]:
    """The rows of those that were asked for."""
    tables = zip(TIDY_ENDINGS, ("window", "periods"), (window_rows, period_rows), strict=True)
    return {ending: rows(figures) for ending, setting, rows in tables if figures.settings[setting]}


def _csv(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> bytes:
    write_rows(text := io.StringIO(), header, rows)
    return text.getvalue().encode(errors="backslashreplace")


def _changes(result: Correction) -> bytes:
    recording = result.original
    stretches = result.unusable
    count = len(recording.intervals)
    edges = np.searchsorted(result.source, np.arange(count + 1))
    reasons = [*dict.fromkeys(["", *(stretch.reason for stretch in stretches)])]
    codes = result._codes()
    why = np.zeros(count, np.intp)
    for stretch in stretches:
        why[stretch.start : stretch.stop] = reasons.index(stretch.reason)

    def lines(first: int) -> bytes:
        at = slice(first, first + _ROWS_AT_ONCE)
        outputs = edges[first : first + _ROWS_AT_ONCE + 1]
        corrected = Cells.of_numbers(result.intervals[outputs[0] : outputs[-1]].round(3))
        columns = [
            Cells.of_numbers(first + np.arange(len(outputs) - 1)),
            Cells.of_numbers(recording.times[at].round(4)),
            Cells.of_numbers(recording.intervals[at].round(3)),
            Cells.of_texts(KINDS).take(codes[at]),
            corrected.spanning(outputs[:-1] - outputs[0], outputs[1:] - outputs[0]),
            Cells.of_texts(reasons).take(why[at]),
            Cells.of_numbers(result.probability[at].round(4)),
        ]
        return csv_bytes(() if first else CHANGES, columns)

    return b"".join(map(lines, range(0, count, _ROWS_AT_ONCE)))

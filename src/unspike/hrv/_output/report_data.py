"""What the report's plots are drawn from, in about four bytes a beat."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from unspike._core.arrays import Floats
from unspike.hrv._correction.result import Correction
from unspike.hrv._metrics.result import Metrics
from unspike.hrv._output.analysis import Analysis
from unspike.hrv._output.packing import packed
from unspike.hrv._readers.overrides import OVERRIDES_TITLE, OVERRIDES_VERSION
from unspike.hrv._recording import KINDS, gap_lengths

_TICKS = 16  # in a ms; that holds the intervals of a 128 Hz recorder exactly
_DRAWN = ("mean_nn", "sd1", "sd2", "dfa_alpha1", "dfa_alpha2")
_UNCHANGED = 15  # in place of the number of intervals that one was repaired into


def plot_data(
    analysis: Analysis, before: Metrics, periods: Mapping[str, Metrics], course: dict[str, Floats]
) -> list[bytes]:
    """The pieces of a JSON text that cannot end the element that holds it."""
    result = analysis.correction
    after = analysis.metrics
    title = f"{OVERRIDES_TITLE} {OVERRIDES_VERSION} for {len(result.flagged)} intervals"
    data = {
        "kinds": KINDS,
        "periods": [(name, period.start, period.stop) for name, period in periods.items()],
        "metrics": {name: after[name] for name in _DRAWN if name in after},
        "binWidth": after.settings["bin_width"],
        "dfa": [
            ("dfa_alpha1", *after.settings["dfa_short"]),
            ("dfa_alpha2", *after.settings["dfa_long"]),
        ],
        "trends": {
            name: np.where(np.isnan(values), None, values.round(3)).tolist()  # type: ignore[call-overload]
            for name, values in course.items()
        },
        "overrides": {
            "runs": result.settings["overrides"],
            "title": title,
            "name": f"{Path(analysis.name).stem}_overrides.csv",
        },
        "bands": after.settings["bands"],
        "spectra": {
            name: [np.round(part, 5).tolist() for part in figures.spectra.get("welch", ())]
            for name, figures in (("before", before), ("after", after))
        },
        "beats": _beats(result),
    }
    if not analysis.channel:
        return [_json(data)]
    from unspike.hrv._output.report_signal import signal_data

    data["signal"], levels = signal_data(analysis.channel, result, analysis.threads)
    # Base64 needs no escapes, and json would take long to find that out.
    return [_json(data).removesuffix(b"}}"), b',"levels":"', levels, b'"}}']


def _json(data: dict[str, Any]) -> bytes:
    return json.dumps(data, separators=(",", ":")).replace("<", "\\u003c").encode()


def _intervals(intervals: Floats) -> dict[str, str]:
    """The beats' times are rounded, so that no error builds up. Long ones stand apart."""
    ticks = np.diff(np.rint(_TICKS * np.cumsum(intervals)), prepend=0)
    long = ticks >= 2**16 - 1
    return {"short": packed(ticks.clip(max=2**16 - 1), "<u2"), "long": packed(ticks[long], "<f8")}


def _beats(result: Correction) -> dict[str, Any]:
    """The corrected series is given by what the repairs put in place of which intervals."""
    recording = result.original
    source = result.source
    outputs = np.bincount(source, minlength=len(recording.intervals))
    changed = outputs != 1
    changed[source[result.intervals != recording.intervals[source]]] = True
    changes = result._codes() | np.where(changed, outputs, _UNCHANGED) << 4
    return {
        "origin": round(1000 * recording.times[0] - recording.intervals[0], 3),
        "ticks": _TICKS,
        "unchanged": _UNCHANGED,
        "recorded": _intervals(recording.intervals),
        "repaired": _intervals(result.intervals[changed[source]]),
        "changes": packed(changes, "u1"),
        "percentages": packed(np.rint(100 * result.probability), "u1"),
        "gaps": packed(recording.gaps, "<u4"),
        "lost": packed(gap_lengths(recording), "<f8"),
    }

"""The self-contained HTML report."""

import base64
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from unspike import __version__
from unspike._core.errors import require
from unspike.hrv._figures.names import clock, labels
from unspike.hrv._figures.trends import trends
from unspike.hrv._formats.overrides import OVERRIDES_TITLE, OVERRIDES_VERSION
from unspike.hrv._formats.recording import KINDS, as_codes
from unspike.hrv._output.analysis import Analysis
from unspike.hrv._output.summary import HEADLINE

_LISTED_STRETCHES = 200
_SCRIPTS = ("plot", "summary", "trends", "marking", "report")


def _packed(array: NDArray[Any], dtype: str) -> str:
    return base64.b64encode(array.astype(dtype).tobytes()).decode()


def render(analysis: Analysis, document: dict[str, Any]) -> str:
    jinja2, folder = require("jinja2", "cli"), Path(__file__).with_name("page")
    result, before, after = analysis.correction, analysis.uncorrected(), analysis.metrics
    recording = result.original
    kinds = as_codes(result.kinds)
    course = trends(result, after, analysis.threads)
    data = {
        "kinds": KINDS,
        "periods": [(name, period.start, period.stop) for name, period in after.periods.items()],
        "trends": {
            name: np.where(np.isnan(values), None, values.round(3)).tolist()
            for name, values in course.items()
        },
        "percentages": _packed(np.rint(100 * result.probability), "u1"),
        "overrides": {
            "runs": result.settings["overrides"],
            "title": f"{OVERRIDES_TITLE} {OVERRIDES_VERSION} for {len(kinds)} intervals",
            "name": f"{Path(analysis.name).stem}_overrides.csv",
        },
        "bands": after.settings["bands"],
        "spectra": {
            name: [np.round(part, 5).tolist() for part in figures.spectra.get("welch", ())]
            for name, figures in (("before", before), ("after", after))
        },
    } | {
        name: {
            "times": _packed(beats.times, "<f8"),
            "values": _packed(beats.intervals, "<f4"),
            "kinds": _packed(codes, "u1"),
            "gaps": beats.gaps.tolist(),
        }
        for name, beats, codes in (
            ("before", recording, kinds),
            ("after", result, kinds[result.source]),
        )
    }
    starts = recording.times - recording.intervals / 1000
    page, style = ((folder / f"report.{part}").read_text("utf-8") for part in ("html", "css"))
    script = "\n".join((folder / f"{part}.js").read_text("utf-8") for part in _SCRIPTS)
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined
    )
    environment.filters["clock"] = clock
    return environment.from_string(page).render(
        document=document,
        kinds=KINDS,
        labels=labels(after.settings["extended"]),
        advice=result.notes,
        reading_notes=recording.notes,
        settings={k: v for group in document["settings"].values() for k, v in group.items()},
        headline=HEADLINE,
        has_trends=len(course["start"]) > 1,
        before=before,
        after=after,
        stretches=[
            (float(starts[s.start]), float(recording.times[s.stop - 1]), s.reason)
            for s in result.unusable[:_LISTED_STRETCHES]
        ],
        version=__version__,
        data=data,
        style=style,
        script=script,
    )

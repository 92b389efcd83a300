"""The self-contained HTML report."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from unspike import __version__
from unspike._core.markup import Markup, filled, tag
from unspike._core.summary import counted
from unspike.hrv._correction.counts import corrected_beats, uncorrected_intervals
from unspike.hrv._correction.result import Correction
from unspike.hrv._metrics.result import Metrics
from unspike.hrv._metrics.trends import trends
from unspike.hrv._output import report_tables as tables
from unspike.hrv._output.analysis import Analysis
from unspike.hrv._output.assessment import concerns
from unspike.hrv._output.methods_text import methods_paragraph
from unspike.hrv._output.report_data import plot_data
from unspike.hrv._recording import KINDS, REPAIRED, clock

_SCRIPTS = ("beats", "plot", "metrics", "trends", "editing", "signal", "tachogram", "start")
_DATA = Markup("<data>")  # in their place at first; no text of the user's can hold a <
_PANELS = {
    "rate": "Heart rate",
    "rmssd": "RMSSD",
    "power": "LF and HF power",
    "coverage": "Share of normal beats",
}


def page_part(name: str) -> Markup:
    return Markup(Path(__file__).with_name("page").joinpath(name).read_text("utf-8"))


def render(analysis: Analysis, document: dict[str, Any]) -> bytes:
    result = analysis.correction
    before, after = analysis.uncorrected(), analysis.metrics
    course = trends(result, after, analysis.threads)
    periods = analysis.periods_or_events()
    gaps = [(gap["start_s"], gap["stop_s"], gap["reason"]) for gap in document["signal_gaps"]]
    text = filled(
        page_part("report.html"),
        file=document["file"],
        overview=_overview(document),
        assessment=_assessment(analysis),
        headline=tables.headline(after) if after.values else "",
        signal=_signal() if analysis.channel else "",
        legend=_legend(analysis.counts),
        trends=_trends() if len(course["start"]) > 1 else "",
        periods=_periods(analysis, periods) if periods else "",
        time_domain=tables.domain_table("time", before, after),
        frequency_domain=tables.domain_table("frequency", before, after),
        nonlinear=tables.domain_table("nonlinear", before, after),
        classes=tables.class_table(analysis.counts),
        notes=(tag("p", note) for note in (_gaps(document["quality"]), *analysis.notes)),
        signal_gaps=tables.span_table("Gaps in the signal", gaps),
        segments=tables.span_table("Segments left uncorrected", _unusable(result)),
        methods=methods_paragraph(analysis),
        settings=tables.setting_rows(document["settings"]),
        version=__version__,
        data=_DATA,
        style=page_part("report.css"),
        script=Markup("\n".join(page_part(f"{name}.js") for name in _SCRIPTS)),
    )
    # A signal makes the data megabytes long, so they are copied only once.
    above, below = text.encode(errors="backslashreplace").split(_DATA.encode())
    return b"".join([above, *plot_data(analysis, before, periods, course), below])


def _overview(document: dict[str, Any]) -> str:
    quality, start = document["quality"], document["start_time"]
    return (
        f"{quality['intervals']:,} intervals over {clock(quality['duration_s'])}, read as "
        f"{document['format']}{f', from {start}' if start else ''}"
    )


def _assessment(analysis: Analysis) -> Markup:
    found, metrics, counts = concerns(analysis), analysis.metrics, analysis.counts
    if "rmssd" not in metrics:
        style, title = "unusable", "Not usable."
    else:
        style, title = ("warning", "Needs a look.") if found else ("usable", "Usable.")
    sentences = found or [f"Normal beats cover {metrics.coverage:.1%} of the time."]
    if total := sum(counts["beats"][kind] for kind in REPAIRED):
        sentences.append(f"Corrected {counted(total, 'beat')}: {corrected_beats(counts['beats'])}.")
    else:
        sentences.append("No beats were corrected.")
    if left := uncorrected_intervals(counts["intervals"]):
        sentences.append(f"Left out: {left}.")
    return tag(f"p.{style}", tag("strong", title), " ", " ".join(sentences), id="assessment")


def _signal() -> Markup:
    about = (
        "The signal around the selected beat. Lines mark the beats, numbers are their intervals in "
        "ms, and V is an abnormal shape. Click an interval to select it."
    )
    return tag("canvas", id="signal", role="img", aria_label=about, title=about)


def _legend(counts: dict[str, dict[str, int]]) -> Iterator[Markup]:
    for code, kind in enumerate(KINDS[1:], 1):
        box = tag("input", type="checkbox", checked="", data_kind=str(code))
        noun = "beat" if kind in REPAIRED else "interval"
        if counts["intervals"][kind]:
            count = counted(counts[f"{noun}s"][kind], noun)
            yield tag("label", box, tag("canvas.key"), f"{kind} ({count})")


def _trends() -> Markup:
    panels = (
        tag("canvas.trend", id=f"trend-{name}", role="img", aria_label=f"{about} against time")
        for name, about in _PANELS.items()
    )
    return tag("section", tag("h2", "Over time"), panels)


def _periods(analysis: Analysis, periods: Mapping[str, Metrics]) -> Markup:
    events = analysis.correction.original.events
    title = "Events" if periods.keys() <= events.keys() else "Periods"
    more = ""
    if not analysis.metrics.periods and len(periods) < len(events):
        more = tag(
            "p.quiet", f"These are the first of {len(events):,}; --events measures them all."
        )
    return tag("section", tag("h2", title), tables.period_table(periods), more)


def _gaps(quality: dict[str, Any]) -> str:
    if not quality["gaps"]:
        return "The recording has no gaps."
    return (
        f"The recording has {counted(quality['gaps'], 'gap')}, of {clock(quality['gap_s'])} in all."
    )


def _unusable(result: Correction) -> list[tuple[float, float, str]]:
    times, intervals = result.original.times, result.original.intervals
    return [
        (times[own.start] - intervals[own.start] / 1000, times[own.stop - 1], own.reason)
        for own in result.unusable
    ]

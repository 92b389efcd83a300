"""The self-contained HTML report."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from unspike import __version__
from unspike._core.markup import Content, Markup, filled, tag
from unspike._core.summary import counted
from unspike.hrv._correction.result import Correction
from unspike.hrv._metrics.registry import HEADLINE, labels
from unspike.hrv._metrics.result import Metrics
from unspike.hrv._metrics.trends import trends
from unspike.hrv._output.analysis import Analysis
from unspike.hrv._output.report_data import plot_data
from unspike.hrv._recording import KINDS, REPAIRED, clock

_LISTED_STRETCHES = 200
_GOOD_COVERAGE = 0.8  # below it, the figures get a warning
_SCRIPTS = ("beats", "plot", "summary", "trends", "marking", "signal", "report")
_DATA = Markup("<data>")  # in their place at first; no text of the user's can hold a <
_PANELS = {
    "rate": "Heart rate",
    "rmssd": "RMSSD",
    "power": "LF and HF power",
    "coverage": "Share of normal beats",
}


def render(analysis: Analysis, document: dict[str, Any]) -> bytes:
    folder = Path(__file__).with_name("page")
    quality = document["quality"]
    result = analysis.correction
    before = analysis.uncorrected()
    after = analysis.metrics
    course = trends(result, after, analysis.threads)
    page, style = ((folder / f"report.{part}").read_text("utf-8") for part in ("html", "css"))
    script = "\n".join((folder / f"{part}.js").read_text("utf-8") for part in _SCRIPTS)
    gap_time = f", {clock(quality['gap_s'])} in all" if quality["gaps"] else ""
    panels = _PANELS if len(course["start"]) > 1 else {}
    text = filled(
        page,
        file=document["file"],
        overview=_overview(document),
        warnings=(tag("p.warning", text) for text in (*result.notes, *_warnings(after))),
        trends=(
            tag("canvas.trend", id=f"trend-{name}", role="img", aria_label=f"{about} against time")
            for name, about in panels.items()
        ),
        signal=_signal() if analysis.channel else "",
        evidence="the intervals" + (" and their labels" if result.settings["labels"] else " alone"),
        legend=_legend(analysis.counts),
        periods=_periods(after.periods) if after.periods else "",
        figures=_figure_rows(before, after),
        verdicts=_verdict_rows(analysis.counts),
        gaps=f"{quality['gaps']} gap(s) in the clock{gap_time}.",
        signal_gaps=_signal_gaps(document["signal_gaps"]) if document["signal_gaps"] else "",
        reading_notes=(tag("p", note) for note in result.original.notes),
        stretches=_stretches(result) if result.unusable else "",
        settings=_setting_rows(document["settings"]),
        version=__version__,
        data=_DATA,
        style=Markup(style),
        script=Markup(script),
    )
    # A signal makes the data megabytes long, so they are copied only once.
    above, below = text.encode(errors="backslashreplace").split(_DATA.encode())
    return b"".join([above, *plot_data(analysis, before, course), below])


def _overview(document: dict[str, Any]) -> str:
    quality = document["quality"]
    start = document["start_time"]
    since = f", from {start}" if start else ""
    return (
        f"{quality['intervals']:,} intervals over {clock(quality['duration_s'])}, read as "
        f"{document['format']}{since}. {quality['flagged_share']:.2%} "
        f"were flagged, and normal intervals cover {quality['normal_coverage']:.1%} of the time."
    )


def _warnings(figures: Metrics) -> Iterator[str]:
    if not figures.values:
        yield f"There are no figures for the whole recording: {figures.absent['rmssd']}."
    elif (share := figures.coverage) < _GOOD_COVERAGE:
        yield f"The figures describe only the {share:.0%} of this recording that is normal beats."


def _signal() -> Iterator[Markup]:
    about = "The signal around the selected beat"
    yield tag("canvas", id="signal", role="img", aria_label=about)
    yield tag(
        "p.quiet",
        f"{about}. Lines are the beats that were found, numbers their intervals in ms, and V marks "
        "an abnormal shape. Click an interval to select it.",
    )


def _legend(counts: dict[str, dict[str, int]]) -> Iterator[Markup]:
    for code, kind in enumerate(KINDS[1:], 1):
        box = tag("input", type="checkbox", checked="", data_kind=str(code))
        noun = "beat" if kind in REPAIRED else "interval"
        count = counted(counts[f"{noun}s"][kind], noun)
        yield tag("label", box, tag("canvas.key"), f"{kind} ({count})")


def _value(figures: Metrics, name: str) -> str:
    return f"{figures[name]:,.2f}" if name in figures else "\u2013"


def _range(figures: Metrics, name: str) -> str:
    low, high = figures.bounds.get(name, (0, 0))
    return f"{low:,.2f} to {high:,.2f}" if low < high else ""


def _beneath(text: str) -> Content:
    return tag("br"), tag("small.quiet", text)


def _span(start: float, stop: float) -> str:
    return f"{clock(start)}\u2013{clock(stop)}"


def _link(text: str, start: float, stop: float) -> Markup:
    return tag("a", text, href=f"#{max(start, 0):.1f}-{max(stop, 0):.1f}")


def _periods(periods: Mapping[str, Metrics]) -> Markup:
    def row(title: str, period: Metrics) -> Markup:
        ends = period.start, period.stop
        cells = [
            tag("td.number", _value(period, n), _beneath(period.absent.get(n) or _range(period, n)))
            for n in HEADLINE
        ]
        if not period.values:
            why = f"Absent: {period.absent['rmssd']}"
            cells = [tag("td.quiet", why, colspan=str(len(HEADLINE)))]
        name = tag("td", _link(title, *ends), _beneath(_span(*ends)))
        return tag("tr", name, tag("td.number", f"{period.coverage:.0%}"), cells)

    named = (labels(extended=False)[name] for name in HEADLINE)
    headings = (tag("th.number", label, _beneath(f"{unit}\u00a0")) for label, unit in named)
    header = tag("tr", tag("th", "Period"), tag("th.number", "Normal"), headings)
    table = tag("table", header, (row(*period) for period in periods.items()), id="periods")
    return tag("section.scroll-across", tag("h2", "Periods"), table)


def _figure_rows(before: Metrics, after: Metrics) -> Iterator[Markup]:
    for name, (label, unit) in labels(after.settings.get("extended", False)).items():
        yield tag(
            "tr",
            tag("td", label, "" if name in after else _beneath(f"Absent: {after.absent[name]}")),
            tag("td.number", _value(after, name)),
            tag("td.number.quiet.range", _range(after, name)),
            tag("td.number.quiet", _value(before, name)),
            tag("td", unit),
        )


def _verdict_rows(counts: dict[str, dict[str, int]]) -> Iterator[Markup]:
    intervals = counts["intervals"]
    for kind in KINDS:
        beats = f"{counts['beats'][kind]:,}" if kind in ("normal", *REPAIRED) else ""
        numbers = beats, f"{intervals[kind]:,}", f"{intervals[kind] / sum(intervals.values()):.2%}"
        yield tag("tr", tag("td", kind), (tag("td.number", number) for number in numbers))


def _stretches(result: Correction) -> Iterator[Markup]:
    times = result.original.times
    intervals = result.original.intervals
    rows = [
        (times[own.start] - intervals[own.start] / 1000, times[own.stop - 1], own.reason)
        for own in result.unusable
    ]
    return _spans_with_reasons("Stretches left uncorrected", rows)


def _signal_gaps(gaps: list[dict[str, Any]]) -> Iterator[Markup]:
    rows = [(gap["start_s"], gap["stop_s"], gap["reason"]) for gap in gaps]
    return _spans_with_reasons("Gaps in the signal", rows)


def _spans_with_reasons(title: str, spans: list[tuple[float, float, str]]) -> Iterator[Markup]:
    rows = [
        tag("tr", tag("td", _link(_span(start, stop), start, stop)), tag("td", reason))
        for start, stop, reason in spans[:_LISTED_STRETCHES]
    ]
    yield tag("h2", f"{title} ({len(spans)})")
    yield tag("div.scroll", tag("table", rows))
    if len(rows) < len(spans):
        yield tag("p.quiet", "The JSON file lists the rest.")


def _setting_rows(groups: dict[str, dict[str, Any]]) -> Iterator[Markup]:
    for name, value in {k: v for group in groups.values() for k, v in group.items()}.items():
        if value is None or name == "periods":
            continue
        if name == "bands":
            value = ", ".join(f"{band} {low}\u2013{high} Hz" for band, (low, high) in value.items())
        shown = f"{len(value)} run(s)" if name == "overrides" else str(value)
        yield tag("tr", tag("td", name), tag("td", shown))

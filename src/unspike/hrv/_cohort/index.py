"""The cohort's index page: a sortable table that links to each recording's report."""

from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import takewhile
from pathlib import Path, PurePath
from typing import Any

from unspike import __version__
from unspike._core.markup import Content, Markup, filled, tag
from unspike._core.summary import counted
from unspike.hrv._metrics.registry import HEADLINE, labels
from unspike.hrv._output.report import page_part
from unspike.hrv._output.report_tables import number
from unspike.hrv._recording import REPAIRED, clock

Row = Mapping[str, Any]
# Each state's class in the style sheet, from the worst.
_STYLES = {"failed": "unusable", "no metrics": "unusable", "needs a look": "warning", "usable": ""}


def state_of(row: Row) -> str:
    if row["status"] != "ok":
        return "failed"
    if row.get("rmssd") in (None, ""):
        return "no metrics"
    return "needs a look" if row.get("concerns") else "usable"


def index_page(rows: Iterable[Row], files: list[str], table: Path) -> tuple[bytes, Counter[str]]:
    """Also how many recordings are in each state. `files` are those of all the rows."""
    states: Counter[str] = Counter()
    folders = zip(*(PurePath(file).parent.parts for file in files), strict=False)
    shared = [*takewhile(lambda names: len(set(names)) == 1, folders)]
    lines = []
    for row in rows:
        states[state_of(row)] += 1
        name = str(PurePath(*PurePath(row["file"]).parts[len(shared) :]))
        lines.append(_line(row, name, (table.parent / row["folder"] / "report.html").exists()))
    named = [labels(extended=False)[name] for name in HEADLINE]
    numeric = ("Length", "Normal", "Corrected beats", *(f"{a} {b}".strip() for a, b in named))
    headings = [
        *(tag("th", tag("button", title)) for title in ("Recording", "Status")),
        *(tag("th.number", tag("button", title)) for title in numeric),
    ]
    listed = ", ".join(
        f"{state}: {states[state]:,}" for state in reversed(_STYLES) if states[state]
    )
    text = filled(
        page_part("cohort.html"),
        overview=f"{counted(len(lines), 'recording')}; {listed}",
        table=tag("a", table.name, href=table.name),
        headings=tag("tr", headings),
        rows=lines,
        version=__version__,
        style=page_part("report.css"),
        script=page_part("sorting.js"),
    )
    return text.encode(errors="backslashreplace"), states


def _line(row: Row, name: str, has_report: bool) -> Markup:
    def cell(value: Any, shown: Any) -> Markup:
        if value in (None, ""):
            return tag("td")
        return tag("td.number", shown(value), data_value=f"{value:.6g}")

    state = state_of(row)
    why: Content = row.get("error") or row.get("concerns") or ""
    status = tag(
        f"td.status.{_STYLES[state]}".rstrip("."),
        state,
        (tag("br"), tag("small", why)) if why else "",
        data_value=str([*_STYLES].index(state)),
    )
    corrected = None if state == "failed" else sum(row[f"{kind}_beats"] for kind in REPAIRED)
    return tag(
        "tr",
        tag("td", tag("a", name, href=f"{row['folder']}/report.html") if has_report else name),
        status,
        cell(row.get("duration_s"), clock),
        cell(row.get("normal_coverage"), "{:.0%}".format),
        cell(corrected, "{:,}".format),
        (cell(row.get(metric), number) for metric in HEADLINE),
    )

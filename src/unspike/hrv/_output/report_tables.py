"""The report's tables."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from unspike._core.markup import Content, Markup, tag
from unspike.hrv._metrics.registry import HEADLINE, domain_of, labels
from unspike.hrv._metrics.result import Metrics
from unspike.hrv._recording import KINDS, REPAIRED, clock

_LISTED_SPANS = 200
_DASH = "\u2013"


def number(value: float) -> str:
    """To three digits, or to a whole number if it has more."""
    return f"{value:,.{0 if abs(value) >= 99.95 else 1 if abs(value) >= 9.995 else 2}f}"


def _value(metrics: Metrics, name: str) -> str:
    return number(metrics[name]) if name in metrics else _DASH


def _interval(metrics: Metrics, name: str) -> str:
    low, high = map(number, metrics.bounds.get(name, (0, 0)))
    return "" if low == high else f"{low} to {high}"


def _beneath(text: str) -> Content:
    return (tag("br"), tag("small.quiet", text)) if text else ""


def _span(start: float, stop: float) -> str:
    return f"{clock(start)}{_DASH}{clock(stop)}"


def _link(text: str, start: float, stop: float) -> Markup:
    return tag("a", text, href=f"#{max(start, 0):.1f}-{max(stop, 0):.1f}")


def headline(metrics: Metrics) -> Markup:
    def card(name: str) -> Markup:
        label, unit = labels(extended=False)[name]
        value = tag("dd", tag("strong", _value(metrics, name)), f" {unit}" * (name in metrics))
        interval = _interval(metrics, name)
        below = metrics.absent.get(name) or (f"95%: {interval}" if interval else "")
        return tag("div", tag("dt", label), value, tag("dd.quiet", below))

    return tag("dl.headline", map(card, HEADLINE))


def domain_table(domain: str, before: Metrics, after: Metrics) -> Iterator[Markup]:
    """Metrics that only repeat others by another method or at another scale are folded away."""
    known = labels(after.settings.get("extended", False))
    names = [name for name in known if domain_of(name) == domain]
    folded = [n for n in names if n.endswith(("_lomb", "_ar")) or n.startswith("multiscale")]

    def row(name: str) -> Markup:
        label, unit = known[name]
        cells = tag("td.number", _value(after, name)), tag("td.number", _interval(after, name))
        return tag(
            "tr",
            tag("td", label, tag("span.quiet", f", {unit}" if unit else "")),
            cells if name in after else tag("td.quiet", after.absent[name], colspan="2"),
            tag("td.number.quiet", _value(before, name)),
        )

    def table(own: Sequence[str]) -> Markup:
        titles = (tag("th.number", title) for title in ("Value", "95% interval", "Uncorrected"))
        return tag("table", tag("tr", tag("th", "Metric"), titles), map(row, own))

    yield table([name for name in names if name not in folded])
    if folded:
        title = "By other methods" if domain == "frequency" else "Multiscale entropy"
        yield tag("details", tag("summary", title), table(folded))


def period_table(periods: Mapping[str, Metrics]) -> Iterator[Markup]:
    """Each is compared with the first that has metrics."""
    base_name, base = next(((k, own) for k, own in periods.items() if own.values), ("", None))

    def change(period: Metrics, name: str) -> str:
        if base is None or period is base or name not in period or not base.values.get(name):
            return ""
        return f" ({round(100 * (period[name] / base[name] - 1)):+}%)"

    def row(title: str, period: Metrics) -> Markup:
        ends = period.start, period.stop
        cells = [
            tag("td.number", _value(period, n), change(period, n), _beneath(_interval(period, n)))
            for n in HEADLINE
        ]
        if not period.values:
            why = f"No metrics: {period.absent['rmssd']}"
            cells = [tag("td.quiet", why, colspan=str(len(HEADLINE)))]
        name = tag("td", _link(title, *ends), _beneath(_span(*ends)))
        return tag("tr", name, tag("td.number", f"{period.coverage:.0%}"), cells)

    named = (labels(extended=False)[name] for name in HEADLINE)
    headings = (tag("th.number", label, _beneath(unit)) for label, unit in named)
    header = tag("tr", tag("th", "Name"), tag("th.number", "Normal"), headings)
    rows = (row(*period) for period in periods.items())
    yield tag("div.scroll.tall", tag("table", header, rows, id="periods"))
    if base is not None and len(periods) > 1:
        about = f"In brackets is the change from “{base_name}”, and beneath is the 95% interval."
        yield tag("p.quiet", about)


def class_table(counts: dict[str, dict[str, int]]) -> Markup:
    intervals = counts["intervals"]

    def row(kind: str) -> Markup:
        beats = f"{counts['beats'][kind]:,}" if kind in ("normal", *REPAIRED) else ""
        numbers = beats, f"{intervals[kind]:,}", f"{intervals[kind] / sum(intervals.values()):.2%}"
        return tag("tr", tag("td", kind), (tag("td.number", own) for own in numbers))

    titles = (tag("th.number", title) for title in ("Beats", "Intervals", "Share of intervals"))
    return tag("table", tag("tr", tag("th", "Class"), titles), map(row, KINDS))


def span_table(title: str, spans: list[tuple[float, float, str]]) -> Iterator[Markup]:
    """Each span has its start, its stop and a reason."""
    rows = [
        tag("tr", tag("td", _link(_span(start, stop), start, stop)), tag("td", reason))
        for start, stop, reason in spans[:_LISTED_SPANS]
    ]
    if rows:
        yield tag("h3", f"{title} ({len(spans)})")
        yield tag("div.scroll", tag("table", rows))
    if len(rows) < len(spans):
        yield tag("p.quiet", "The JSON file lists the rest.")


def setting_rows(groups: dict[str, dict[str, Any]]) -> Iterator[Markup]:
    for name, value in {k: v for group in groups.values() for k, v in group.items()}.items():
        if value is None or name == "periods":
            continue
        if name == "bands":
            value = ", ".join(
                f"{band} {low}{_DASH}{high} Hz" for band, (low, high) in value.items()
            )
        shown = f"{len(value)} run(s)" if name == "overrides" else str(value)
        yield tag("tr", tag("td", name), tag("td", shown))

"""The lines that the command prints about one recording."""

from collections import Counter
from collections.abc import Iterator
from itertools import islice

from unspike.hrv._correction.counts import corrected_beats, uncorrected_intervals
from unspike.hrv._metrics.registry import HEADLINE, labels
from unspike.hrv._metrics.result import Metrics
from unspike.hrv._output.analysis import Analysis, printable
from unspike.hrv._recording import clock, extent

_PRINTED_PERIODS = 20
_MORE = ("sample_entropy", "stress_index", "deceleration_capacity", "breathing_rate")


def summary(analysis: Analysis) -> Iterator[str]:
    quality = analysis.quality()
    recording = analysis.correction.original
    figures = analysis.metrics
    yield f"{analysis.name} ({recording.format}): {extent(recording)}"
    yield from analysis.notes
    yield f"Flagged {quality['flagged_share']:.2%} of the intervals"
    if corrected := corrected_beats(analysis.counts["beats"]):
        yield f"Corrected beats: {corrected}"
    if left := uncorrected_intervals(analysis.counts["intervals"]):
        yield f"Left uncorrected: {left}"
    for reason in dict.fromkeys(stretch.reason for stretch in analysis.correction.unusable):
        yield f"Unusable because {reason}"
    gaps = ""
    if quality["gaps"]:
        gaps = f"; {quality['gaps']:,} gap(s) take {clock(quality['gap_s'])}"
    yield f"Normal (NN) intervals cover {quality['normal_coverage']:.1%} of the time{gaps}"
    for reason, count in Counter(recording.gap_reasons).items():
        yield f"In {count:,} gap(s), {reason}"
    yield from _metric_lines(figures)
    for name, period in islice(figures.periods.items(), _PRINTED_PERIODS):
        shown = "".join(c if c.isprintable() else " " for c in printable(name))
        when = f"{clock(period.start)} to {clock(period.stop)}"
        yield f"{shown}, {when}, {period.coverage:.0%} normal"
        yield from _metric_lines(period)
    if (more := len(figures.periods) - _PRINTED_PERIODS) > 0:
        yield f"{more:,} more period(s) are in the files that -o writes, and in --json"


def _metric_lines(figures: Metrics) -> Iterator[str]:
    known = labels(figures.settings["extended"])
    for name in (name for name in (*HEADLINE, *_MORE) if name in known):
        label, unit = known[name]
        if name not in figures:
            yield f"  {label:22}absent: {figures.absent[name]}"
            continue
        low, high = figures.bounds[name]
        hidden = f"(95%: {low:.2f} to {high:.2f})" if low < high else ""
        yield f"  {label:22}{figures[name]:9.2f} {unit:5}{hidden}".rstrip()

"""One recording, read, corrected and measured."""

import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from unspike import __version__
from unspike.hrv._correction.correct import correct
from unspike.hrv._correction.counts import count_intervals
from unspike.hrv._correction.result import Correction
from unspike.hrv._detection.channel import Channel
from unspike.hrv._metrics.measure import metrics
from unspike.hrv._metrics.periods import Periods
from unspike.hrv._metrics.result import Metrics
from unspike.hrv._metrics.settings import EXTENDED_SETTINGS
from unspike.hrv._readers.contents import Event, Opened
from unspike.hrv._readers.events import as_periods
from unspike.hrv._readers.period_table import is_named
from unspike.hrv._readers.read import opened
from unspike.hrv._recording import KINDS, REPAIRED, gap_lengths

METRICS_VERSION = 1
MOST_EVENTS = 100  # that a report measures without being asked
_ALSO_FOR_READING = ("min_interval", "max_interval", "sensor")


@dataclass(frozen=True)
class Options:
    """Keyword arguments for `read`, `correct` and `metrics`.

    `events` is True to measure each file's own, or else holds those of a BIDS events file.
    """

    read: Mapping[str, Any] = field(default_factory=dict)
    correct: Mapping[str, Any] = field(default_factory=dict)
    metrics: Mapping[str, Any] = field(default_factory=dict)
    events: bool | tuple[Event, ...] = False

    def open(self, path: str | os.PathLike[str], threads: int | None) -> Opened:
        """The limits and the sensor also settle a file's unit, and how its beats are found."""
        shared = {k: v for k, v in self.correct.items() if k in _ALSO_FOR_READING}
        return opened(path, **{"threads": threads, **shared, **self.read})

    def with_periods(self, path: Path, by_file: Mapping[str, Periods]) -> "Options":
        """These options, with the periods that are listed for this file."""
        own = {
            k: ends
            for name, listed in by_file.items()
            if is_named(path, name)
            for k, ends in listed.items()
        }
        return self._adding(own)

    def with_events(self, source: Opened) -> "Options":
        """These options, with a period for each event. The user's own periods keep their names."""
        events = source.recording.events if self.events is True else {}
        if isinstance(self.events, tuple):
            events = as_periods(self.events, -source.time_zero, source.recording.times[-1], [])
        taken = self.metrics.get("periods") or {}
        return self._adding({f"{k} (event)" if k in taken else k: v for k, v in events.items()})

    def _adding(self, own: Periods) -> "Options":
        periods = {**(self.metrics.get("periods") or {}), **own}
        return replace(self, metrics={**self.metrics, "periods": periods}) if own else self


@dataclass(frozen=True)
class Analysis:
    name: str
    correction: Correction
    metrics: Metrics
    options: Options
    threads: int | None
    channel: Channel | None = None

    @property
    def notes(self) -> list[str]:
        lacks_events = self.options.events is True and not self.correction.original.events
        asked = ["The file has no events to measure."] if lacks_events else []
        return [*self.correction.original.notes, *asked, *self.correction.notes]

    @property
    def start_time(self) -> str | None:
        start = self.correction.original.start
        return start.isoformat() if start else None

    def quality(self) -> dict[str, Any]:
        """Counts are of input intervals, but for those whose names end in "_beats"."""
        result = self.correction
        recording = self.correction.original
        return {
            "intervals": len(recording.intervals),
            "duration_s": self.metrics.stop - self.metrics.start,
            "flagged_share": float(result.flagged.mean()),
            "normal_coverage": self.metrics.coverage,
            "gaps": len(recording.gaps),
            "gap_s": float(gap_lengths(recording).sum() / 1000),
            **self.counts["intervals"],
            **{f"{kind}_beats": self.counts["beats"][kind] for kind in REPAIRED},
        }

    @cached_property
    def counts(self) -> dict[str, dict[str, int]]:
        return {
            "beats": self.correction.counts,
            "intervals": count_intervals(self.correction._codes()),
        }

    def signal_gaps(self) -> list[dict[str, Any]]:
        """Where a signal showed no beats, and why."""
        recording = self.correction.original
        begins = recording.times - recording.intervals / 1000
        return [
            {"start_s": recording.times[at - 1], "stop_s": begins[at].round(6), "reason": reason}
            for at, reason in zip(recording.gaps, recording.gap_reasons, strict=False)
        ]

    def document(self) -> dict[str, Any]:
        """What the JSON file holds."""
        recording = self.correction.original

        def figures(result: Metrics) -> dict[str, Any]:
            found = {"metrics": result.values, "bounds": result.bounds, "absent": result.absent}
            return {key: dict(part) for key, part in found.items()}

        def stretch(result: Metrics) -> dict[str, Any]:
            about = {
                "start_s": result.start,
                "stop_s": result.stop,
                "normal_coverage": result.coverage,
            }
            return about | figures(result)

        return {
            "format_version": METRICS_VERSION,
            "unspike": __version__,
            "file": self.name,
            "format": recording.format,
            "start_time": self.start_time,
            "notes": self.notes,
            "quality": self.quality(),
            "counts": self.counts,
            "unusable": [asdict(stretch) for stretch in self.correction.unusable],
            "signal_gaps": self.signal_gaps(),
            **figures(self.metrics),
            "windows": [*map(stretch, self.metrics.windows)],
            "periods": {name: stretch(period) for name, period in self.metrics.periods.items()},
            "settings": {
                "read": dict(self.options.read),
                "correct": dict(self.correction.settings),
                "metrics": dict(self.metrics.settings),
            },
        }

    def uncorrected(self) -> Metrics:
        """The default metrics, with every recorded interval taken as it is."""
        original = self.correction.original
        all_normal = np.broadcast_to(np.array(KINDS[0]), original.intervals.shape)
        beats = replace(original, sensor="ecg", kinds=all_normal, timing_error=None)
        return metrics(beats, **self._default_options())

    def periods_or_events(self) -> Mapping[str, Metrics]:
        """The periods that were asked for; or else the file's first events, measured now."""
        events = self.correction.original.events
        if self.metrics.periods or not events:
            return self.metrics.periods
        first = dict(islice(events.items(), MOST_EVENTS))
        return metrics(self.correction, periods=first, **self._default_options()).periods

    def _default_options(self) -> dict[str, Any]:
        extras = ("window", "step", "periods", "sensor", "extended", *EXTENDED_SETTINGS)
        options = {k: v for k, v in self.metrics.settings.items() if k not in extras}
        return options | {"threads": self.threads}


def analyse(
    path: str | os.PathLike[str], source: Opened, options: Options, threads: int | None
) -> Analysis:
    options = options.with_events(source)
    correction = correct(source.recording, threads=threads, **options.correct)
    return Analysis(
        printable(Path(path).name),
        correction,
        metrics(correction, **{"threads": threads, **options.metrics}),
        options,
        threads,
        source.channel,
    )


def printable(text: str) -> str:
    """File names need not be valid Unicode."""
    return text.encode(errors="backslashreplace").decode()

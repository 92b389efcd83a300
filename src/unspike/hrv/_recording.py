"""A recording: intervals on a clock that may have gaps."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime, time
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from unspike._compat.pickles import recording_state
from unspike._core.arrays import Flags, Floats, Indices, median, single
from unspike._core.checks import choice, number, unused
from unspike._core.errors import ArgumentError
from unspike._core.summary import Summarised, Summary, counted
from unspike._core.tables import long_frame

# In the order of the search's classes.
KINDS = (
    "normal",
    "missed",
    "extra",
    "misplaced",
    "premature",
    "unexplained",
    "dropout",
    "unusable",
    "excluded",
)
REPAIRED = KINDS[1:5]
SENSORS = ("ecg", "optical")
MILLISECONDS = {"ms": 1.0, "s": 1000.0}
FILE_UNITS = MILLISECONDS | {"us": 1e-3}
HUMAN_LIMITS = (250.0, 2500.0)
# Thirty years: a longer value is a timestamp or a code for "missing".
LONGEST_INTERVAL = 1e12
_LISTED_EVENTS = 50  # more than fit on a summary's line


class Origin(NamedTuple):
    """The file from which a recording was read, and the arguments of `read` that were given."""

    path: Path
    options: Mapping[str, Any]
    is_signal: bool


@dataclass(frozen=True, eq=False, repr=False)
class Recording(Summarised):
    """Beat-to-beat intervals, as `read` or `detect` found them.

    Attributes
    ----------
    intervals : ndarray
        In milliseconds.
    times : ndarray
        When each interval ends, in seconds from the start of the first, or from a signal's first
        sample. Gaps take time too.
    gaps : ndarray of int
        The index of each interval that follows a gap in the recording.
    format : str
        The layout that the file has.
    notes : tuple of str
        Whatever was skipped or assumed in reading it.
    labels : ndarray of str or None
        The file's label on the beat that ends each interval, or None if it has none.
    start : datetime or time or None
        When the first interval or the signal began: a `datetime`, a `time` if the date is not
        known, or None.
    sensor : str
        "optical" for a format that always is, and otherwise "ecg".
    kinds : ndarray of str or None
        Only in a corrected list: each interval's class.
    recorded : ndarray or None
        Only in a corrected list: the length that each premature interval had before its repair,
        and NaN for the rest.
    doubtful : ndarray or None
        Only in a corrected list: the length as recorded of each interval whose class is uncertain,
        and NaN for the rest.
    quality : ndarray or None
        Only for beats that were found in a signal: for each interval, the probability that both of
        its beats are real and well timed.
    gap_reasons : tuple of str
        Only for those beats: why each gap has none.
    events : dict
        The file's annotations, markers or comments, as ``{name: (start, stop)}`` on the scale of
        `times`. Pass them to `metrics` as `periods`. A marker lasts until the next event, and a
        repeated name is numbered: "rest", "rest 2".
    timing_error : ndarray or None
        Only for beats that were found in a signal: the standard error, in ms, of the time of the
        beat that ends each interval, as the waveform shows it. `metrics` takes that noise out.
    """

    __module__ = "unspike.hrv"

    intervals: Floats
    times: Floats
    gaps: Indices
    format: str
    notes: tuple[str, ...] = ()
    labels: NDArray[np.str_] | None = None
    start: datetime | time | None = None
    sensor: str = "ecg"
    kinds: NDArray[np.str_] | None = None
    recorded: Floats | None = None
    doubtful: Floats | None = None
    quality: Floats | None = None
    gap_reasons: tuple[str, ...] = ()
    events: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    timing_error: Floats | None = None
    _origin: Origin | None = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(recording_state(state))

    def __getstate__(self) -> dict[str, Any]:
        # A pickle is for sharing, and a path can name a person.
        return vars(self) | {"_origin": None}

    def to_frame(self) -> Any:
        """Return a pandas DataFrame with a row for each interval.

        The columns are `time_s` (when it ends), `interval_ms` and `after_gap`; and `label`,
        `quality`, `timing_error_ms` and `kind` if the recording has them.
        """
        columns = {
            "time_s": self.times,
            "interval_ms": self.intervals,
            "after_gap": after_gap(len(self.intervals), self.gaps),
            "label": self.labels,
            "quality": self.quality,
            "timing_error_ms": self.timing_error,
            "kind": self.kinds,
        }
        return long_frame({name: own for name, own in columns.items() if own is not None})

    def plot(self, ax: Any = None) -> Any:
        """Draw the intervals against time on `ax`, or on new Matplotlib axes, and return them.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, those of a new figure.
        """
        from unspike.hrv._tachogram import plot_recording

        return plot_recording(ax, self)

    def _summary(self) -> Summary:
        typical = median(self.intervals)
        abnormal = 0 if self.quality is None else np.count_nonzero(self.labels == "V")
        facts = {
            "source": f"{self._origin.path.name} ({self.format})" if self._origin else self.format,
            "sensor": self.sensor,
            "start": self.start.isoformat() if self.start else "",
            "intervals": f"median {typical:,.0f} ms ({60_000 / typical:.0f} bpm), "
            f"from {self.intervals.min():,.0f} to {self.intervals.max():,.0f} ms",
            "gaps": gap_summary(self),
            "events": ", ".join(islice(self.events, _LISTED_EVENTS)),
            "abnormal shape": counted(int(abnormal), "beat") if abnormal else "",
            "next": "unspike.hrv.correct(recording)" if self.kinds is None else "",
        }
        state = "" if self.kinds is None else ", already corrected"
        return Summary(f"Recording of {extent(self)}{state}", facts, notes=self.notes)


def clock(seconds: float) -> str:
    minutes, second = divmod(abs(round(seconds)), 60)
    return f"{'-' if seconds <= -0.5 else ''}{minutes // 60}:{minutes % 60:02}:{second:02}"


def extent(recording: Recording) -> str:
    """Such as "2,403 intervals over 0:35:57"."""
    seconds = recording.times[-1] - recording.times[0] + recording.intervals[0] / 1000
    return f"{counted(len(recording.intervals), 'interval')} over {clock(seconds)}"


def gap_summary(recording: Recording) -> str:
    if not len(recording.gaps):
        return ""
    lost = gap_lengths(recording).sum() / 1000
    return f"{len(recording.gaps):,}" + (f", lasting {clock(lost)} in all" if lost else "")


def after_gap(length: int, gaps: Indices) -> Flags:
    follows = np.zeros(length, bool)
    follows[gaps] = True
    return follows


def as_codes(kinds: NDArray[np.str_]) -> NDArray[np.uint8]:
    """Each class's place in KINDS."""
    codes = np.zeros(len(kinds), np.uint8)
    at = np.flatnonzero(kinds != "normal")
    if not len(at):
        return codes
    names, which = np.unique(kinds[at], return_inverse=True)
    codes[at] = np.array([KINDS.index(choice("a kind", str(n), KINDS)) for n in names], np.uint8)[
        which
    ]
    return codes


def kind_codes(recording: Recording) -> NDArray[np.uint8]:
    unmarked = np.zeros(len(recording.intervals), np.uint8)
    return unmarked if recording.kinds is None else as_codes(np.asarray(recording.kinds))


def gap_lengths(recording: Recording) -> Floats:
    """In ms."""
    at = recording.gaps
    return (1000 * (recording.times[at] - recording.times[at - 1]) - recording.intervals[at]).clip(
        0
    )


def assemble(intervals: Floats, lost: Floats, follows_gap: Flags, format: str) -> Recording:
    """`lost` is the time, in ms, that passed unrecorded before each interval."""
    times = np.cumsum(intervals + np.r_[0, lost[1:]]) / 1000
    return Recording(intervals, times, np.flatnonzero(follows_gap[1:]) + 1, format)


def checked_limits(min_interval: float, max_interval: float) -> tuple[float, float]:
    limits = number("min_interval", min_interval, 1), number("max_interval", max_interval, 1, 1e6)
    if limits[0] >= limits[1]:
        raise ArgumentError(
            "min_interval", f"({min_interval}) must be below max_interval ({max_interval})"
        )
    return limits


def infer_unit(values: Floats, limits: tuple[float, float]) -> str | None:
    """The one unit in which the median is a possible interval, if there is one."""
    typical = float(median(values))
    fits = [unit for unit, ms in MILLISECONDS.items() if limits[0] <= typical * ms <= limits[1]]
    return fits[0] if len(fits) == 1 else None


def small_unit(values: Floats, limits: tuple[float, float]) -> tuple[float, str] | None:
    """The ms in one unit, and its name, if the median is a possible interval only in a tiny one."""
    typical = float(median(values))
    for ms, name in ((1e-3, "microseconds"), (1e-6, "nanoseconds")):
        if typical > limits[1] and limits[0] <= typical * ms <= limits[1]:
            return ms, name
    return None


def as_recording(
    rr: ArrayLike | Recording, unit: str | None, limits: tuple[float, float]
) -> tuple[Recording, Floats]:
    """The recording that `rr` stands for, and all of its input values in ms.

    NaN is a gap of unknown length, and 0 a beat that was counted twice; both are left out.
    """
    if isinstance(rr, str | Path):
        raise TypeError("rr is a path: pass unspike.hrv.correct(path), which reads the file")
    if isinstance(rr, Recording):
        unused("to a Recording, which is in ms", unit=None if unit == "ms" else unit)
        values = single(rr.intervals, shortest=1, name="rr.intervals")
        times = single(rr.times, shortest=1, name="rr.times")
        gaps = np.asarray(rr.gaps, np.intp)
        if len(times) != len(values) or ((gaps < 1) | (gaps >= len(values))).any():
            raise ValueError(
                "rr's times and gaps do not match its intervals; "
                "make it with hrv.read, or pass the intervals alone"
            )
        listed = rr.kinds, rr.recorded, rr.doubtful
        if any(marks is not None and len(marks) != len(values) for marks in listed):
            raise ValueError(
                "rr's kinds do not match its intervals; "
                "make it with hrv.read, or pass the intervals alone"
            )
        if rr.quality is not None and (rr.labels is None or len(rr.quality) != len(values)):
            raise ValueError(
                "rr's quality and labels do not match its intervals; "
                "make it with hrv.detect, or pass the intervals alone"
            )
        if rr.timing_error is not None and len(rr.timing_error) != len(values):
            raise ValueError("rr's timing_error does not match its intervals; set it to None")
        choice("rr.sensor", rr.sensor, SENSORS)
        if not ((values > 0) & (values < LONGEST_INTERVAL)).all() or (np.diff(times) < 0).any():
            raise ValueError("rr's intervals must be positive, and its times in order")
        return replace(rr, intervals=values, times=times, gaps=gaps), values
    values = single(rr, shortest=1, allow="missing", name="rr")
    if (wrong := np.flatnonzero((values < 0) | (values > LONGEST_INTERVAL))).size:
        raise ArgumentError(
            "rr",
            f"holds {values[wrong[0]]:g} at index {wrong[0]}, which is no interval",
            "replace it by NaN, which marks a gap",
        )
    present = values > 0
    if not present.any():
        raise ArgumentError("rr", "holds no positive interval", "give the times between beats")
    if unit is None and (unit := infer_unit(values[present], limits)) is None:
        raise ValueError(
            f"the median of rr, {median(values[present]):g}, does not show its unit: pass "
            "unit='ms' or unit='s'. Heart rates in bpm, and beat times, are not intervals"
        )
    values = values * MILLISECONDS[choice("unit", unit, MILLISECONDS)]
    if present.all():
        return Recording(values, values.cumsum() / 1000, np.zeros(0, np.intp), "array"), values
    follows = np.diff(np.cumsum(np.isnan(values))[present], prepend=0) > 0
    return assemble(values[present], np.zeros(len(follows)), follows, "array"), values

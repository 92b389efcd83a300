"""`features`: a table of HRV metrics for many recordings, from one compiled call."""

import inspect
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from unspike._core.arrays import Floats, is_instance, positions, single
from unspike._core.checks import choice, integer, unused
from unspike._core.errors import ArgumentError, describe
from unspike._core.threads import run_in_threads
from unspike._kernels.beats.network import WholeNetwork
from unspike._kernels.beats.search import Search
from unspike._kernels.metrics.recordings import Pipeline, Recordings
from unspike.hrv._correction.correct import FEWEST_INTERVALS, MOST_MISSED
from unspike.hrv._correction.correct import correct as correct_one
from unspike.hrv._correction.corrected import as_corrected, as_recorded
from unspike.hrv._correction.evidence import GRID, SECONDS_A_BEAT, weights
from unspike.hrv._correction.repair import repairer
from unspike.hrv._correction.result import Correction
from unspike.hrv._metrics.measure import (
    MOST_SECONDS,
    MOST_WINDOWS,
    checked_window,
    default_names,
    metrics,
)
from unspike.hrv._metrics.registry import METRICS, advice_on
from unspike.hrv._metrics.settings import Settings
from unspike.hrv._metrics.table import Table, kernel_beats, paused_seconds
from unspike.hrv._recording import (
    HUMAN_LIMITS,
    LONGEST_INTERVAL,
    MILLISECONDS,
    SENSORS,
    Recording,
    as_recording,
    checked_limits,
)

_OF_CORRECT = ("unit", "min_interval", "max_interval", "max_missed", "sensor")
_MOST_ROWS = 10_000_000


def features(
    recordings: Iterable[Any] | Mapping[Any, Any],
    *,
    correct: bool = True,
    names: Iterable[str] | None = None,
    bounds: bool = False,
    threads: int | None = None,
    **options: Any,
) -> dict[str, NDArray[Any]]:
    """Correct and measure many recordings, and return a table of their HRV metrics.

    Each row equals what `correct` and `metrics` give for that recording alone. A bad recording gets
    a row with its error, and the others are not affected.

    Parameters
    ----------
    recordings : iterable, mapping or array_like of shape (recordings, intervals)
        Each is an array of RR intervals, a `Recording`, a `Correction` or the path of a file. The
        keys of a mapping, or the index of a Series of arrays, name the rows. Rows of a matrix can
        be padded with NaN. Arrays are the quickest, because no Python code runs for each.
    correct : bool, default True
        Whether to correct artifacts and ectopic beats first. A `Correction` is used as it is.
    names : iterable of str, optional
        The metrics to compute, which may include extended ones. By default, those of `metrics`.
    bounds : bool, default False
        Whether to add each metric's 95% uncertainty interval, as ``NAME_low`` and ``NAME_high``.
    threads : int, optional
        The number of threads, each of which takes one recording at a time. Default:
        ``UNSPIKE_THREADS``, or else every processor.
    **options : dict
        `unit`, `min_interval`, `max_interval`, `max_missed` and `sensor`, as for `correct`; and any
        argument of `metrics` except `periods`. With `window`, there is a row for each window.

    Returns
    -------
    dict of str to ndarray
        Columns of equal length, ready for ``pandas.DataFrame`` or ``polars.DataFrame``. They are
        `recording` (its position or key), `start_s`, `stop_s`, `error` (empty if there is none) and
        the metrics. A metric that cannot be measured is NaN; `metrics` gives the reason.

    See Also
    --------
    cohort : For files, with a report for each, and resumable.

    Examples
    --------
    >>> recordings = [unspike.study.tachogram(300, seed=seed).intervals for seed in range(2)]
    >>> table = unspike.hrv.features([*recordings, [800.0]], names=["mean_hr", "ln_rmssd"])
    >>> list(table)
    ['recording', 'start_s', 'stop_s', 'error', 'mean_hr', 'ln_rmssd']
    >>> table["error"].tolist()
    ['', '', 'rr needs at least 5 intervals, and has 1']
    """
    wanted = None if names is None else _checked_names(names)
    job = _Job.of(bool(correct), wanted, options)
    keys, given = _listed(recordings)
    errors: dict[int, str] = {}
    items = [own if _is_plain(own) else job.prepared(own, k, errors) for k, own in enumerate(given)]
    batch = Recordings(items, job.correcting.get("sensor") == "optical")
    fewest = FEWEST_INTERVALS if correct else 1
    starts, stops = batch.survey(job.scales, job.limits, correct, fewest, LONGEST_INTERVAL)
    counts: NDArray[Any] = np.ones(len(items))
    if job.window and job.step:
        counts = (stops - starts - job.window) // job.step + 1
    is_sound = (stops - starts <= MOST_SECONDS) & (counts >= 1) & (counts <= MOST_WINDOWS)
    for number in np.flatnonzero(~is_sound).tolist():
        errors[number] = errors.get(number) or job.error_of(given[number])
        batch.leave_out(number)
    counts = np.where(is_sound, counts, 1).astype(np.intp)
    if counts.sum() > _MOST_ROWS:
        raise ArgumentError("step", f"makes more rows than the limit of {_MOST_ROWS:,}", "raise it")

    owners = np.arange(len(items)).repeat(counts)
    ends = np.where(is_sound, [starts, stops], np.nan)[:, owners]
    if job.window and job.step:
        ends = ends[0] + job.step * positions(counts) + np.array([[0], [job.window]])
    table = Table(wanted or default_names(job.settings), ends, job.settings, bounds, spectra=False)
    table.values[:, :, ~is_sound[owners]] = np.nan
    rows = np.r_[0, counts.cumsum()]
    overlap = job.window / job.step if job.window and job.step else 1
    run_in_threads(
        lambda tasks: job.pipeline(table, batch.longest).run(tasks, batch, rows, bool(job.window)),
        len(items),
        threads,
        seconds=table.seconds(overlap * batch.total) + correct * SECONDS_A_BEAT * batch.total,
        steps=len(items),
    )
    messages = np.full(len(items), "", object)
    messages[[*errors]] = [*errors.values()]
    about = {"start_s": ends[0], "stop_s": ends[1], "error": messages[owners]}
    return {"recording": owners if keys is None else keys[owners], **about} | {
        name + ending: row
        for name, own in zip(table.names, table.values, strict=True)
        for ending, row in zip(("", "_low", "_high"), own, strict=False)
    }


def _checked_names(names: Iterable[str]) -> tuple[str, ...]:
    unique = tuple(dict.fromkeys([names] if isinstance(names, str) else names))
    for name in unique or [""]:
        if name not in METRICS:
            advice = advice_on(name, [*METRICS], "docs/metrics.md lists them")
            raise ArgumentError("names", f"has no metric {name!r}", advice)
    return unique


def _listed(recordings: Any) -> tuple[NDArray[Any] | None, list[Any]]:
    """Their keys, if they have any, and the recordings."""
    keys = None
    if isinstance(recordings, Mapping) or is_instance(recordings, "pandas", "Series", "DataFrame"):
        pairs = [*recordings.items()]
        keys = np.fromiter((key for key, _ in pairs), object, len(pairs))
        if {*map(type, keys)} <= {int}:
            keys = keys.astype(np.int64)
        recordings = [own for _, own in pairs]
    is_one = isinstance(recordings, str | os.PathLike | Recording | Correction)
    listed = [] if is_one else [*recordings]
    if is_one or (listed and all(isinstance(own, float | int | np.number) for own in listed)):
        raise ArgumentError("recordings", "is a single recording", "put it in a list")
    return keys, listed


def _is_plain(rr: Any) -> bool:
    return type(rr) is np.ndarray and rr.ndim == 1 and rr.dtype == float and rr.flags.c_contiguous


@dataclass(frozen=True)
class _Job:
    """The checked options. `correcting` has those that were given for `correct`."""

    corrects: bool
    correcting: dict[str, Any]
    limits: tuple[float, float]
    max_missed: int
    settings: Settings
    window: float | None
    step: float | None

    @classmethod
    def of(cls, corrects: bool, names: tuple[str, ...] | None, options: dict[str, Any]) -> "_Job":
        given = {name: value for name, value in options.items() if value is not None}
        correcting = {name: given.pop(name) for name in _OF_CORRECT if name in given}
        unused("to a table of features; use hrv.metrics", periods=given.get("periods"))
        if not corrects:
            unused("with correct=False", max_missed=correcting.get("max_missed"))
        if unknown := given.keys() - inspect.signature(metrics).parameters.keys():
            raise TypeError(f"features() got an unexpected keyword argument {min(unknown)!r}")
        choice("unit", correcting.get("unit", "ms"), MILLISECONDS)
        choice("sensor", correcting.get("sensor", "ecg"), SENSORS)
        low, high = HUMAN_LIMITS
        limits = checked_limits(
            correcting.get("min_interval", low), correcting.get("max_interval", high)
        )
        max_missed = integer("max_missed", correcting.get("max_missed", 5), 0, MOST_MISSED)
        window = checked_window(given.pop("window", None), given.pop("step", None))
        given["extended"] = given.get("extended") or any(METRICS[n].extended for n in names or ())
        return cls(corrects, correcting, limits, max_missed, Settings.of(**given), *window)

    @property
    def scales(self) -> list[float]:
        unit = self.correcting.get("unit")
        return [MILLISECONDS[unit]] if unit else [*MILLISECONDS.values()]

    def recording(self, rr: Any) -> Recording:
        if isinstance(rr, str | os.PathLike):
            from unspike.hrv._readers.read import read  # the readers take long to import

            return read(rr, **{k: v for k, v in self.correcting.items() if k != "max_missed"})
        unit = None if isinstance(rr, Recording) else self.correcting.get("unit")
        beats = as_recording(rr, unit, self.limits)[0]
        return replace(beats, sensor=self.correcting.get("sensor", beats.sensor))

    def corrected(self, beats: Recording) -> Correction:
        return correct_one(beats, **{k: v for k, v in self.correcting.items() if k != "unit"})

    def prepared(
        self, rr: Any, number: int, errors: dict[int, str]
    ) -> Floats | tuple[Any, ...] | None:
        """As the kernel takes it; or None, with an entry in `errors`."""
        try:
            if not isinstance(rr, Correction | Recording | str | os.PathLike):
                return single(rr, shortest=1, allow="any", name="rr")
            if not isinstance(rr, Correction):
                rr = self.recording(rr)
                rr = self.corrected(rr) if self.corrects else rr
            beats, codes = as_corrected(rr) if isinstance(rr, Correction) else as_recorded(rr)
            return *kernel_beats(beats, codes), paused_seconds(beats)
        except (ValueError, TypeError, OSError, ImportError) as error:
            errors[number] = str(error) if isinstance(error, TypeError) else describe(error)
            return None

    def error_of(self, rr: Any) -> str:
        """For one that the kernel cannot use."""
        try:
            beats = rr if isinstance(rr, Correction) else self.recording(rr)
            if self.corrects and isinstance(beats, Recording):
                self.corrected(beats)
        except ValueError as error:
            return describe(error)
        seconds = beats.times[-1] - beats.times[0] + beats.intervals[0] / 1000
        if seconds > MOST_SECONDS or not self.window:
            return "the recording lasts longer than the limit of a year; check its unit"
        if seconds < self.window:
            return f"the recording lasts {seconds:.4g} s, which is less than one window"
        return f"the recording has more windows than the limit of {MOST_WINDOWS:,}; raise the step"

    def pipeline(self, table: Table, longest: int) -> Pipeline:
        """For one thread."""
        if not self.corrects:
            return Pipeline(table.imputed(), table.measurer())
        network = WholeNetwork(longest, weights(), self.limits, False)
        search = Search(longest, self.limits, self.max_missed)
        return Pipeline(table.imputed(), table.measurer(), network, search, repairer(), GRID)

"""`metrics`: HRV figures for a whole recording and for its windows."""

import warnings
from collections.abc import KeysView, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from unspike._compat.pickles import metrics_state
from unspike._core.arrays import Floats
from unspike._core.checks import positive, unused
from unspike._core.choices import Unit
from unspike._core.errors import ArgumentError, require
from unspike._core.summary import Summarised, Summary
from unspike._core.threads import thread_count
from unspike.hrv._correction.corrected import as_corrected
from unspike.hrv._correction.result import Correction
from unspike.hrv._figures.display import plot_metrics, summary_of
from unspike.hrv._figures.measuring import Measurer
from unspike.hrv._figures.names import labels
from unspike.hrv._figures.periods import Periods, in_seconds
from unspike.hrv._figures.settings import Settings
from unspike.hrv._figures.uncorrected import artifact_warning
from unspike.hrv._recording import HUMAN_LIMITS, Recording, as_recording, kind_codes

_MAX_WINDOWS = 100_000
_MAX_SECONDS = 366 * 86_400
_ABOUT = ("kind", "name", "start_s", "stop_s", "normal_intervals", "normal_coverage")


@dataclass(frozen=True, eq=False, repr=False)
class Metrics(Summarised):
    """HRV figures. ``result["rmssd"]`` gives one, or a KeyError that says why it is absent.

    Attributes
    ----------
    values
        The figures that could be computed, by name: times in ms, powers in ms^2.
    absent
        The reason for each of the others.
    start, stop
        The stretch that they describe, in seconds.
    normal_intervals, coverage
        How many normal intervals it holds, and the share of its time that they cover.
    spectra
        For "welch" and "lomb", the frequencies in Hz and the density in ms^2/Hz behind LF and HF.
    settings
        Every argument in force.
    windows
        The same for each window, if `window` was given.
    bounds
        For each value, the low and high ends of the 95% range in which it would lie had faults and
        gaps hidden nothing, and whichever way the doubtful verdicts went. On clean beats both are
        the value.
    periods
        The same for each period, by name.
    notes
        A warning, if the intervals were not corrected and plainly contain artifacts.
    """

    __module__ = "unspike.hrv"

    values: Mapping[str, float]
    absent: Mapping[str, str]
    start: float
    stop: float
    normal_intervals: int
    coverage: float
    spectra: Mapping[str, tuple[Floats, Floats]]
    settings: Mapping[str, Any]
    windows: tuple["Metrics", ...] = ()
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    periods: Mapping[str, "Metrics"] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(metrics_state(state))

    def __getitem__(self, name: str) -> float:
        if name in self.absent:
            raise KeyError(f"{name} is absent: {self.absent[name]}")
        if name not in self.values:
            raise KeyError(f"there is no metric {name!r}: {_advice_on(name, self)}")
        return self.values[name]

    def keys(self) -> KeysView[str]:
        """Return the names of the metrics that have values, so that ``dict(result)`` works."""
        return self.values.keys()

    def plot(self, ax: Any = None, metric: str | None = None) -> Any:
        """Draw on `ax`, or on new Matplotlib axes, and return them.

        With windows, it draws `metric` (RMSSD by default) against time, and with periods, for each
        period. Otherwise it draws the spectrum with its LF and HF bands, if there is one.
        """
        return plot_metrics(self, ax, metric)

    def _summary(self) -> Summary:
        return summary_of(self)

    def __contains__(self, name: str) -> bool:
        return name in self.values

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for the whole recording, each window and each period.

        `kind` tells which. Each figure has its bounds in ``NAME_low`` and ``NAME_high``, and is NaN
        where it is absent.
        """
        rows = [tidy_row("whole", "", self), *window_rows(self), *period_rows(self)]
        return require("pandas", "frames").DataFrame(
            rows, columns=tidy_columns(self.settings.get("extended", False))
        )


def _advice_on(name: Any, result: Metrics) -> str:
    from difflib import get_close_matches

    if name in labels(extended=True):
        return "it needs extended=True"
    alike = get_close_matches(str(name).lower(), [*result.values, *result.absent], 3, 0.4)
    return f"try {' or '.join(map(repr, alike))}" if alike else "result.keys() lists them"


def tidy_columns(extended: bool) -> list[str]:
    figures = [f"{name}{end}" for name in labels(extended) for end in ("", "_low", "_high")]
    return [*_ABOUT, *figures]


def flat_figures(result: Metrics) -> dict[str, float]:
    lows = {f"{name}_low": low for name, (low, _) in result.bounds.items()}
    return {
        **result.values,
        **lows,
        **{f"{name}_high": high for name, (_, high) in result.bounds.items()},
    }


def tidy_row(kind: str, name: str, result: Metrics) -> dict[str, Any]:
    about = kind, name, result.start, result.stop, result.normal_intervals, result.coverage
    return dict(zip(_ABOUT, about, strict=True)) | flat_figures(result)


def window_rows(result: Metrics) -> list[dict[str, Any]]:
    return [tidy_row("window", str(number), w) for number, w in enumerate(result.windows, 1)]


def period_rows(result: Metrics) -> list[dict[str, Any]]:
    return [tidy_row("period", name, period) for name, period in result.periods.items()]


def metrics(
    rr: Correction | Recording | ArrayLike,
    *,
    unit: Unit | None = None,
    window: float | None = None,
    step: float | None = None,
    periods: Periods | None = None,
    extended: bool = False,
    preset: Literal["kubios"] | None = None,
    bands: Mapping[str, tuple[float, float]] | None = None,
    segment: float | None = None,
    resample_rate: float | None = None,
    min_coverage: float | None = None,
    nu_denominator: Literal["lf+hf", "vlf+lf+hf"] | None = None,
    pnn_threshold: float | None = None,
    pnn_denominator: Literal["differences", "intervals"] | None = None,
    ddof: int | None = None,
    bin_width: float | None = None,
    sdann_segment: float | None = None,
    dfa_short: tuple[int, int] | None = None,
    dfa_long: tuple[int, int] | None = None,
    detrend: Literal["smoothness_priors"] | None = None,
    smoothness: float | None = None,
    entropy_dimension: int | None = None,
    entropy_tolerance: float | None = None,
    ar_order: int | None = None,
    hr_beats: int | None = None,
    threads: int | None = None,
) -> Metrics:
    """Compute time-domain, frequency-domain and non-linear HRV figures, with their bounds.

    The time domain uses normal intervals alone, and takes no difference across a gap or a repair.
    Spectra, DFA and the entropies average over draws of what repairs and short losses hid.

    Parameters
    ----------
    rr, unit
        A `Correction`; or a `Recording` or intervals, which are then all taken as normal, unless
        they were read from a corrected list. If they plainly contain artifacts, a warning says so.
    window, step
        Also measure every whole window of this many seconds, one each `step` (default `window`).
    periods
        Also measure these stretches: each name's start and stop, in seconds or, if the recording
        has a start time, as ``"23:30"``, ``"2024-03-09 23:30"``, a `time` or a `datetime`.
    extended
        Add the entropies, the AR spectrum and the other figures that docs/figures.md lists.
    preset : {"kubios"}
        Use that program's definitions and defaults. Arguments that are given still win.
    bands
        New edges in Hz for any of "ulf", "vlf", "lf" and "hf". By default they meet at 0.0033,
        0.04 and 0.15, and end at 0.4.
    segment, resample_rate
        The seconds in each Hann-tapered, half-overlapping segment behind LF and HF (300), and the
        rate in Hz at which Welch's method samples a cubic spline (4).
    min_coverage
        The share of a stretch that normal or restored beats must cover for it to have any figure,
        and of a segment that normal ones must cover for it to count (0.5).
    nu_denominator : {"lf+hf", "vlf+lf+hf"}
        The power of which normalised units are percentages.
    pnn_threshold, pnn_denominator
        `pnn50` counts differences above this many ms (50), as a percentage of the "differences"
        (the default) or of the "intervals".
    ddof
        Standard deviations divide by the count less this: 0, or 1 by default.
    bin_width
        Of the histogram behind the triangular index and TINN, in ms (1/128 s).
    sdann_segment
        The seconds in each segment behind SDANN and the SDNN index (300).
    dfa_short, dfa_long
        The smallest and largest box, in beats, for DFA alpha 1 (4, 16) and alpha 2 (16, 64).
    detrend, smoothness
        "smoothness_priors" removes the slow trend first. `smoothness` is its lambda as quoted for
        a series resampled at 4 Hz: 500 by default, which cuts at 0.035 Hz.
    entropy_dimension, entropy_tolerance
        The intervals in a template (2), and the distance at which two match, in standard
        deviations (0.2).
    ar_order, hr_beats
        The order of the AR spectrum (16), and the beats over which the minimum and maximum heart
        rate are averaged (5).
    threads
        As for `unspike.clean`.

    Returns
    -------
    Metrics
        Each figure by its name, such as ``result["rmssd"]``, with its `bounds`.

    See Also
    --------
    correct : Finds the artefacts and ectopic beats, which would distort every figure.

    References
    ----------
    Task Force of the ESC and NASPE (1996), https://doi.org/10.1161/01.CIR.93.5.1043.

    Peng, Havlin, Stanley and Goldberger (1995), https://doi.org/10.1063/1.166141.

    Examples
    --------
    >>> rr = 800 + 30 * np.sin(2 * np.pi * 0.1 * 0.8 * np.arange(500))
    >>> result = unspike.hrv.metrics(rr)
    >>> round(result["lf_welch"], -1), result.absent["ulf_welch"]
    (450.0, 'needs 3600 s of beats')
    """
    settings = Settings.of(
        preset,
        extended,
        detrend,
        bands,
        segment=segment,
        resample_rate=resample_rate,
        min_coverage=min_coverage,
        nu_denominator=nu_denominator,
        pnn_threshold=pnn_threshold,
        pnn_denominator=pnn_denominator,
        ddof=ddof,
        bin_width=bin_width,
        sdann_segment=sdann_segment,
        dfa_short=dfa_short,
        dfa_long=dfa_long,
        smoothness=smoothness,
        entropy_dimension=entropy_dimension,
        entropy_tolerance=entropy_tolerance,
        ar_order=ar_order,
        hr_beats=hr_beats,
    )
    notes: tuple[str, ...] = ()
    if isinstance(rr, Correction):
        unused("to a Correction, which is in ms", unit=None if unit == "ms" else unit)
        beats, codes = as_corrected(rr)
    else:
        beats = as_recording(rr, unit, HUMAN_LIMITS)[0]
        codes = kind_codes(beats)
        if beats.kinds is None and (warning := artifact_warning(beats.intervals, beats.gaps)):
            warnings.warn(warning, stacklevel=2)
            notes = (warning,)
    start, stop = beats.times[0] - beats.intervals[0] / 1000, beats.times[-1]
    if stop - start > _MAX_SECONDS:
        raise ArgumentError(
            "rr", "lasts longer than the limit of a year", "check its unit, or split it"
        )
    if window is None:
        unused("without window=", step=step)
    else:
        window = positive("window", window)
        step = window if step is None else positive("step", step)
    named = in_seconds({} if periods is None else periods, beats.start)
    windows = window_ends(start, stop, window, step) if window and step else np.empty((0, 2))
    reported = vars(settings) | {
        "bands": dict(settings.bands),
        "window": window,
        "step": step,
        "periods": named or None,
        "sensor": beats.sensor,
    }
    measurer = Measurer.of(beats, codes, settings, thread_count(threads))

    def measured(ends: Floats | None) -> list[Metrics]:
        return [Metrics(**fields, settings=reported) for fields in measurer.measure(ends)]

    return replace(
        measured(None)[0],
        notes=notes,
        windows=tuple(measured(windows)),
        periods=dict(zip(named, measured(np.array([*named.values()])), strict=True)),
    )


def window_ends(start: float, stop: float, window: float, step: float) -> Floats:
    count = (stop - start - window) // step + 1
    if count > _MAX_WINDOWS:
        raise ArgumentError(
            "step", f"makes {count:,.0f} windows, and the limit is {_MAX_WINDOWS:,}", "raise it"
        )
    return (start + step * np.arange(max(count, 0)))[:, None] + np.array([0, window])

"""`metrics`: HRV for a whole recording, and for its windows and periods."""

import warnings
from collections.abc import Mapping
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from unspike._core.arrays import Floats
from unspike._core.checks import positive, unused
from unspike._core.choices import Unit
from unspike._core.errors import ArgumentError
from unspike.hrv._correction.corrected import as_corrected, as_recorded
from unspike.hrv._correction.result import Correction
from unspike.hrv._metrics.periods import Periods, in_seconds
from unspike.hrv._metrics.registry import METRICS
from unspike.hrv._metrics.result import Metrics, from_table
from unspike.hrv._metrics.settings import Settings
from unspike.hrv._metrics.table import Table, paused_seconds
from unspike.hrv._metrics.uncorrected import artifact_warning
from unspike.hrv._recording import HUMAN_LIMITS, Recording, as_recording

MOST_WINDOWS = 100_000
MOST_SECONDS = 366 * 86_400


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
        Add the entropies, the AR spectrum and the other figures that docs/metrics.md lists.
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
        beats, codes = as_recorded(as_recording(rr, unit, HUMAN_LIMITS)[0])
        if beats.kinds is None and (warning := artifact_warning(beats.intervals, beats.gaps)):
            warnings.warn(warning, stacklevel=2)
            notes = (warning,)
    start, stop = beats.times[0] - beats.intervals[0] / 1000, beats.times[-1]
    if stop - start > MOST_SECONDS:
        raise ArgumentError(
            "rr", "lasts longer than the limit of a year", "check its unit, or split it"
        )
    window, step = checked_window(window, step)
    named = {} if periods is None else in_seconds(periods, beats.start)
    ends = np.array([(start, stop), *named.values()]).T
    if window and step:
        ends = np.hstack([ends[:, :1], window_ends(start, stop, window, step), ends[:, 1:]])
    reported = vars(settings) | {
        "bands": dict(settings.bands),
        "window": window,
        "step": step,
        "periods": named or None,
        "sensor": beats.sensor,
    }
    table = Table(default_names(settings), ends, settings)
    return from_table(table.fill(beats, codes, paused_seconds(beats), threads), reported, notes)


def default_names(settings: Settings) -> tuple[str, ...]:
    return tuple([name for name, own in METRICS.items() if settings.extended or not own.extended])


def checked_window(window: float | None, step: float | None) -> tuple[float | None, float | None]:
    if window is None:
        unused("without window=", step=step)
        return None, None
    return positive("window", window), positive("step", window if step is None else step)


def window_ends(start: float, stop: float, window: float, step: float) -> Floats:
    """A row of starts, and one of stops."""
    count = (stop - start - window) // step + 1
    if count > MOST_WINDOWS:
        raise ArgumentError(
            "step", f"makes {count:,.0f} windows, and the limit is {MOST_WINDOWS:,}", "raise it"
        )
    return start + step * np.arange(max(count, 0)) + np.array([[0], [window]])

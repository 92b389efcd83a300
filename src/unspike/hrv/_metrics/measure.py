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
    """Compute time-domain, frequency-domain and nonlinear HRV metrics, with their uncertainty.

    The time domain uses normal intervals alone, and takes no difference across a gap or a repair.
    Spectra, DFA and the entropies need an unbroken series, so they are averaged over several
    imputations of the repaired and lost intervals.

    Parameters
    ----------
    rr : Correction, Recording or array_like of shape (n,)
        The result of `correct`. A `Recording` or an array of RR intervals is taken to be all normal
        beats, unless it was read from a corrected list; if it plainly contains artifacts, a warning
        says so.
    unit : {"ms", "s"}, optional
        The unit of an array, as for `correct`.
    window : float, optional
        Also measure every whole window of this many seconds.
    step : float, optional
        The seconds from one window to the next. Default: `window`.
    periods : dict of str to (start, stop), optional
        Also measure these named periods. Each has a start and a stop, in seconds or, if the
        recording has a start time, as ``"23:30"``, ``"2024-03-09 23:30"``, a `time` or a
        `datetime`.
    extended : bool, default False
        Add the entropies, the AR spectrum and the other metrics that docs/metrics.md lists.
    preset : {"kubios"}, optional
        Use that program's definitions and defaults. Arguments that you give take priority.
    bands : dict of str to (float, float), optional
        New edges in Hz for any of "ulf", "vlf", "lf" and "hf". By default they meet at 0.0033, 0.04
        and 0.15, and end at 0.4.
    segment : float, optional
        The length in seconds of each Hann-tapered, half-overlapping segment for LF and HF. Default:
        300.
    resample_rate : float, optional
        The rate in Hz at which a cubic spline is sampled for Welch's method. Default: 4.
    min_coverage : float, optional
        The share of the time that normal or restored beats must cover for there to be any metrics,
        and the share of a spectral segment that normal beats must cover for it to count. Default:
        0.5.
    nu_denominator : {"lf+hf", "vlf+lf+hf"}, optional
        The power of which normalised units are percentages. Default: "lf+hf".
    pnn_threshold : float, optional
        `pnn50` counts successive differences of more than this many ms. Default: 50.
    pnn_denominator : {"differences", "intervals"}, optional
        What `pnn50` is a percentage of. Default: "differences".
    ddof : int, optional
        Standard deviations divide by the count less this, which is 0 or 1. Default: 1.
    bin_width : float, optional
        The width in ms of the histogram's bins, for the triangular index and TINN. Default: 1/128
        s.
    sdann_segment : float, optional
        The length in seconds of each segment for SDANN and the SDNN index. Default: 300.
    dfa_short : (int, int), optional
        The smallest and largest box for DFA alpha 1, in beats. Default: (4, 16).
    dfa_long : (int, int), optional
        The same for alpha 2. Default: (16, 64).
    detrend : {"smoothness_priors"}, optional
        Remove the slow trend first, by this method.
    smoothness : float, optional
        That method's lambda, as quoted for a series that is resampled at 4 Hz. The default of 500
        cuts at 0.035 Hz.
    entropy_dimension : int, optional
        The number of intervals in a template. Default: 2.
    entropy_tolerance : float, optional
        The distance within which two intervals match, in standard deviations. Default: 0.2.
    ar_order : int, optional
        The order of the AR spectrum. Default: 16.
    hr_beats : int, optional
        The number of beats over which the minimum and maximum heart rate are averaged. Default: 5.
    threads : int, optional
        The number of threads, which never changes the result. Default: ``UNSPIKE_THREADS``, or else
        every processor.

    Returns
    -------
    Metrics
        Each metric by its name, such as ``result["rmssd"]``, with its 95% uncertainty interval
        in `bounds`.

    See Also
    --------
    correct : Finds the artifacts and ectopic beats, which would distort every metric.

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

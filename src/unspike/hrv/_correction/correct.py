"""`correct`: verdicts on every interval, and repairs that keep the clock."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from unspike import fourier
from unspike._clean import METHODS, clean
from unspike._core.arrays import Flags, Floats, Indices, Shaped, batch, runs
from unspike._core.checks import choice, integer, number
from unspike._core.errors import ArgumentError
from unspike._kernels.beats import MAX_BEATS, Kind
from unspike.hrv._correction.account import Account
from unspike.hrv._correction.search import Search
from unspike.hrv._correction.stretches import REASONS, unusable
from unspike.hrv._formats.recording import HUMAN_LIMITS, Recording, after_gap, as_recording

KINDS = (*(kind.name.lower() for kind in Kind), "unusable")
_UNUSABLE = KINDS.index("unusable")
_BLOCK = 61
_PREMATURE = 0.87


@dataclass(frozen=True)
class Stretch:
    """Input intervals `start` up to `stop`, which were left as they are, and why."""

    start: int
    stop: int
    reason: str


@dataclass(frozen=True, eq=False)
class Correction:
    """A corrected recording, with a verdict on every input interval.

    Attributes
    ----------
    intervals, times, gaps
        The corrected series, as in a `Recording`. Its length may differ from the input's.
    source
        For each output interval, the index of the input interval that it came from.
    normal
        For each output interval, whether it is an input interval that was judged normal.
    flagged, kinds
        For each input interval, whether it is other than "normal", and which it is: "missed",
        "extra", "misplaced" or "premature" (repaired); "unexplained", "dropout" or "unusable"
        (left as they are).
    unusable
        The stretches that were too damaged or irregular to correct.
    original
        The input, without its NaN and zero values.
    settings
        The arguments in force.
    """

    intervals: Floats
    times: Floats
    gaps: Indices
    source: Indices
    normal: Shaped
    flagged: Shaped
    kinds: Shaped
    unusable: tuple[Stretch, ...]
    original: Recording
    settings: Mapping[str, Any]


def correct(
    rr: ArrayLike | Recording,
    *,
    unit: str | None = None,
    method: str = "clean",
    min_interval: float = HUMAN_LIMITS[0],
    max_interval: float = HUMAN_LIMITS[1],
    max_missed: int = 5,
    threads: int | None = None,
) -> Correction:
    """Find and repair missed, extra, misplaced and premature beats, keeping the clock.

    Parameters
    ----------
    rr
        At least 5 intervals, or a `Recording`. NaN is a gap of unknown length.
    unit : {"ms", "s"}
        By default, the only one in which the median interval is within the limits.
    method
        The robust fit that gives the first estimate of the rhythm: "clean", or one of the four
        published algorithms by its function's name, in blocks of 61. The beat tests follow either.
    min_interval, max_interval
        The physiological limits, in ms. Set them for infants and animals.
    max_missed
        The most beats in a row that may be restored, up to 12. A longer interval is a dropout.
    threads
        As for `unspike.clean`.

    Notes
    -----
    A repair divides the time between two trusted beats anew, so every trusted beat keeps its
    time. Intervals alone cannot tell a premature beat with a full pause from one that was marked
    early; one that is 13% early or more is called premature.

    Examples
    --------
    >>> rr = 800 + 20 * np.sin(np.arange(100))
    >>> rr = np.r_[rr[:50], rr[50] + rr[51], rr[52:]]
    >>> result = unspike.hrv.correct(rr)
    >>> str(result.kinds[50]), len(rr), len(result.intervals)
    ('missed', 99, 100)
    """
    limits = number("min_interval", min_interval, 1), number("max_interval", max_interval, 1, 1e6)
    if limits[0] >= limits[1]:
        raise ArgumentError(
            "min_interval", f"({min_interval}) must be below max_interval ({max_interval})"
        )
    settings = {
        "method": choice("method", method, METHODS),
        "min_interval": limits[0],
        "max_interval": limits[1],
        "max_missed": integer("max_missed", max_missed, 0, MAX_BEATS - 4),
    }
    recording, given = as_recording(rr, unit, limits)
    if len(recording.intervals) < 5:
        raise ArgumentError("rr", f"needs at least 5 intervals, and has {len(recording.intervals)}")
    typical = float(np.median(recording.intervals))
    if not limits[0] <= typical <= limits[1]:
        raise ValueError(
            f"the median interval, {typical:g} ms, is outside {limits[0]:g} to {limits[1]:g} ms: "
            "check the unit, or set min_interval and max_interval"
        )
    # On a grid, so that seconds and milliseconds give the search the very same numbers.
    relative = np.maximum(np.rint(recording.intervals / typical * 2**24), 1) / 2**24
    follows_gap = after_gap(len(relative), recording.gaps)
    search = Search(
        relative, follows_gap, (limits[0] / typical, limits[1] / typical), max_missed, threads
    )
    account, guesses, noise = search.run(_first_estimate(relative, method, threads))
    reasons = unusable(relative, account, noise)
    intervals, times, source = _repair(recording, account, guesses, reasons > 0)

    inputs = np.flatnonzero(given > 0)
    codes = np.where(np.isnan(given), Kind.DROPOUT, Kind.EXTRA).astype(np.uint8)
    codes[inputs] = np.where(reasons > 0, _UNUSABLE, _verdicts(relative, account))
    stretches = [
        Stretch(int(inputs[start]), int(inputs[stop - 1]) + 1, reason)
        for code, reason in enumerate(REASONS, 1)
        for start, stop in zip(*runs(reasons == code), strict=True)
    ]
    label = batch(given if isinstance(rr, Recording) else rr, None, shortest=1, allow="any").restore
    return Correction(
        intervals=intervals,
        times=times,
        gaps=np.searchsorted(source, recording.gaps),
        source=inputs[source],
        normal=codes[inputs[source]] == Kind.NORMAL,
        flagged=label(codes != Kind.NORMAL),
        kinds=label(np.array(KINDS)[codes]),
        unusable=tuple(sorted(stretches, key=lambda stretch: stretch.start)),
        original=recording,
        settings=settings,
    )


def _first_estimate(intervals: Floats, method: str, threads: int | None) -> Floats:
    if method == "clean":
        return clean(intervals, threads=threads).values
    fit = getattr(fourier, method)(intervals, block=_BLOCK, threads=threads)
    return getattr(fit, "values", fit)


def _verdicts(intervals: Floats, account: Account) -> NDArray[np.uint8]:
    """The search repairs both alike, but a beat that is clearly early is called premature."""
    early = account.for_inputs(intervals[account.firsts] < _PREMATURE * account.means(intervals))
    return np.where(
        (account.kinds == Kind.MISPLACED) & early, np.uint8(Kind.PREMATURE), account.kinds
    )


def _repair(
    recording: Recording, account: Account, guesses: Floats, untouched: Flags
) -> tuple[Floats, Floats, Indices]:
    """The output intervals, their times and their sources. Each step keeps its total time."""
    kept = Account(account.kinds, np.where(untouched, np.uint8(1), account.beats))
    source = kept.for_outputs(kept.firsts)
    intervals, times = recording.intervals[source], recording.times[source]
    repaired = (account.kinds != Kind.NORMAL) & (account.kinds < Kind.UNEXPLAINED) & ~untouched

    # The rest concerns the repaired steps alone.
    inputs, outputs = np.flatnonzero(repaired), np.flatnonzero(repaired[source])
    steps = Account(account.kinds[inputs], account.beats[inputs])
    beats = steps.beats[steps.firsts].astype(np.intp)
    consumed, begins = np.diff(steps.firsts, append=len(inputs)), np.cumsum(beats) - beats

    def total(values: Floats) -> Floats:
        return steps.for_outputs(np.add.reduceat(values, begins))

    # No guess may be far from its step's mean, or a repair could make a new spike.
    shares = guesses[account.for_outputs(repaired[account.firsts])].clip(1e-9)
    shares = np.clip(shares * steps.for_outputs(beats) / total(shares), 0.75, 1.25)
    spans = steps.for_outputs(np.add.reduceat(recording.intervals[inputs], steps.firsts))
    intervals[outputs] = spans * (shares / total(shares))
    elapsed = np.cumsum(intervals[outputs]) / 1000
    ends = recording.times[inputs[steps.firsts + consumed - 1]] - elapsed[begins + beats - 1]
    times[outputs] = steps.for_outputs(ends) + elapsed
    position = np.arange(len(outputs)) - steps.for_outputs(begins)
    source[outputs] += position * steps.for_outputs(consumed) // steps.for_outputs(beats)
    return intervals, times, source

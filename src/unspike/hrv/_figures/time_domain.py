"""Statistics of the intervals and of their successive differences."""

import numpy as np

from unspike._core.arrays import Flags, Floats, Indices, positions
from unspike._core.threads import run_in_threads
from unspike._kernels.figures.moments import (
    COLUMNS,
    LARGE_STEPS,
    MEAN,
    MEAN_INTERVAL,
    PAIRS,
    SCATTER,
    SQUARED_STEPS,
    STEP_SCATTER,
    SUM_SCATTER,
    TALLEST,
    span_moments,
)
from unspike.hrv._figures.histogram import FEWEST, TOO_FEW
from unspike.hrv._figures.settings import Settings
from unspike.hrv._figures.stretches import Estimate, Estimates, Stretches, lacking_in_all
from unspike.hrv._figures.versions import Figures, Versions, absent

SLACK = 0.97  # a five-minute window's beats span a little less than five minutes
DETRENDED = "detrending removes the slow changes that this measures"
_ROUNDING = 1e-6  # ms; exactly 50 is common in quantised data, and must not count through rounding


def moments(
    beats: Versions, firsts: Indices, ends: Indices, single: Flags, large: float, bin_width: float
) -> Floats:
    """Each of the kernel's columns, for each span and version."""
    rows = len(beats.values)
    counts = np.where(single | (beats.varied[firsts] == beats.varied[ends]), 1, rows)
    tasks = np.array([positions(counts), firsts.repeat(counts), ends.repeat(counts)]).T.copy()
    out = np.zeros((len(tasks), COLUMNS))
    joined = beats.joined.view("u1")
    run_in_threads(
        lambda job: span_moments(
            job, beats.intervals, beats.values, joined, tasks, large, bin_width, out
        ),
        len(tasks),
        beats.threads,
        seconds=1e-8 * (counts * (ends - firsts)).sum(),
    )
    which = (counts.cumsum() - counts)[:, None] + np.arange(rows) % counts[:, None]
    return out.T[:, which]


def statistics(stretches: Stretches, settings: Settings) -> Estimates:
    large = settings.pnn_threshold + _ROUNDING
    spans = (stretches.firsts, stretches.ends)
    sums = moments(stretches.beats, *spans, stretches.single, large, settings.bin_width)
    count = stretches.counts[:, None]
    pairs = sums[PAIRS]
    levels = {
        "mean_nn": sums[MEAN_INTERVAL],
        "mean_hr": 60_000 / sums[MEAN_INTERVAL],
        "sdnn": np.sqrt(sums[SCATTER] / (count - settings.ddof)),
    }
    sdsd = np.sqrt(sums[STEP_SCATTER] / (pairs - settings.ddof))
    out_of = pairs if settings.pnn_denominator == "differences" else count
    differences = {
        "rmssd": np.sqrt(sums[SQUARED_STEPS] / pairs),
        "sdsd": sdsd,
        "pnn50": 100 * sums[LARGE_STEPS] / out_of,
        "sd1": sdsd / np.sqrt(2),
        "sd2": np.sqrt(sums[SUM_SCATTER] / (pairs - settings.ddof) / 2),
    }
    return {
        name: Estimate(values).unless(lacking[:, 0], reason)
        for figures, lacking, reason in (
            (levels, count < 2, "needs 2 normal intervals"),
            (differences, pairs < 2, "needs 2 pairs of adjacent normal intervals"),
            ({"triangular_index": count / sums[TALLEST]}, count < FEWEST, TOO_FEW),
        )
        for name, values in figures.items()
    }


def segments(stretches: Stretches, settings: Settings) -> Estimates:
    beats = stretches.beats
    length = settings.sdann_segment
    reason = f"needs 2 usable segments of {length:g} s"
    none = dict.fromkeys(("sdann", "sdnn_index"), lacking_in_all(stretches, reason))
    if (stretches.stops - stretches.starts).max() < 1.5 * length:
        return none
    # Only the segments that could hold a beat are listed: a period may reach far past them.
    skipped = ((beats.start - stretches.starts) // length).clip(0)
    whole, rest = np.divmod(stretches.stops - stretches.starts, length)
    whole[rest >= SLACK * length] += 1
    counts = np.minimum(whole, (beats.stop - stretches.starts) // length + 1) - skipped
    counts = np.where((counts > 1) & (stretches.counts > 0), counts, 0).astype(np.intp)
    if not counts.any():
        return none
    owner = np.repeat(np.arange(len(stretches)), counts)
    starts = stretches.starts[owner] + length * (skipped[owner] + positions(counts))
    firsts, ends = np.searchsorted(beats.times, [starts, starts + length], "right")
    ends = np.minimum(ends, stretches.ends[owner])
    covered = beats.seen[ends] - beats.seen[firsts] + _ROUNDING
    usable = (covered >= stretches.min_coverage[owner] * length) & (ends - firsts > 1)
    owner = owner[usable]
    firsts = firsts[usable]
    ends = ends[usable]
    sums = moments(beats, firsts, ends, stretches.single[owner], 0, 0)
    used = np.bincount(owner, minlength=len(stretches))[:, None]

    def total(values: Floats) -> Floats:
        return np.transpose([np.bincount(owner, row, len(stretches)) for row in values.T])

    scatter = total((sums[MEAN] - (total(sums[MEAN]) / used)[owner]) ** 2)
    deviations = np.sqrt(sums[SCATTER] / (ends - firsts - settings.ddof)[:, None])
    sdann = Estimate(np.sqrt(scatter / (used - settings.ddof))).unless(used[:, 0] < 2, reason)
    return {
        "sdann": sdann.unless(np.full(len(used), bool(settings.detrend)), DETRENDED),
        "sdnn_index": Estimate(total(deviations) / used).unless(used[:, 0] < 2, reason),
    }


def extremes(beats: Versions, settings: Settings) -> Figures:
    """Of the heart rate, averaged over a few beats in a row."""
    length = settings.hr_beats
    if not len(starts := beats.starts_of(length)):
        return absent(f"needs {length} normal intervals in a row", "min_hr", "max_hr")
    totals = np.cumsum(np.pad(60_000 / beats.intervals, [(0, 0), (1, 0)]), axis=1)
    rates = (totals[:, starts + length] - totals[:, starts]) / length
    return {"min_hr": rates.min(axis=1), "max_hr": rates.max(axis=1)}

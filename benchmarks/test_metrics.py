"""Tables of HRV metrics, for sliding windows and for many recordings, on one thread."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy_metrics import metrics_table
from timing import best

from unspike import hrv

pytestmark = pytest.mark.usefixtures("one_thread")
sliding = partial(hrv.metrics, window=60, step=5)


def first_hours(rr, hours):
    return hrv.correct(rr[rr.cumsum() < 3.6e6 * hours].round())


def plain(correction):
    """Corrected beats as a bare array, which has no uncertainty to measure."""
    return correction.intervals[abs(correction.intervals - 1375) < 1125]


def assert_agree(ours, theirs):
    ours = ours.filter(items=hrv.metrics([800] * 9).absent.keys() | theirs.keys())
    for name, column in ours.dropna(axis=1, how="all").items():
        assert np.isclose(column, theirs[name], rtol=0.01)[column.notna()].mean() > 0.95, name


def test_windows(benchmark, record, day):
    whole, six_hours, hour = (first_hours(day, hours) for hours in (24, 6, 1))
    rr, few = plain(six_hours), [hrv.correct(own) for own in day[:8000].round().reshape(20, -1)]
    times = rr.cumsum() / 1000
    starts = np.arange(0, times[-1] - 60, 5)

    def baseline():
        return metrics_table(rr, *times.searchsorted([starts, starts + 60], "right"), 60)

    assert_agree(benchmark.pedantic(sliding, [rr]).to_frame()[1:], baseline())
    jobs = {
        "windows of six hours": (0.15, lambda: sliding(rr).to_frame()),
        "the same, with bounds": (0.5, lambda: sliding(six_hours).to_frame()),
        "extended, a day": (3, lambda: hrv.metrics(whole, extended=True)),
        "extended, windows of an hour": (1, lambda: sliding(hour, extended=True)),
        "extended, 20 recordings": (0.5, lambda: [hrv.metrics(c, extended=True) for c in few]),
    }
    theirs, *ours = best(baseline, *(job for _, job in jobs.values()))
    for (name, (target, _)), time in zip(jobs.items(), ours, strict=True):
        record(f"metrics: {name} / NumPy's windows", time / theirs, "lower", target)


def test_recordings(benchmark, record, day):
    rr = plain(first_hours(day, 24))
    edges = rr.cumsum().searchsorted(np.arange(301) * 240_000)
    recordings = np.split(rr, edges)[1:-1]
    baseline = partial(metrics_table, rr, edges[:-1], edges[1:], 240)
    uncorrected = partial(hrv.features, recordings, correct=False)
    assert_agree(pd.DataFrame(benchmark.pedantic(uncorrected)), baseline())
    jobs = {
        "hrv.features": (0.15, uncorrected),
        "hrv.features, with correction": (0.8, partial(hrv.features, recordings)),
        "a loop": (0.7, lambda: pd.DataFrame([dict(hrv.metrics(own)) for own in recordings])),
    }
    theirs, *ours = best(baseline, *(job for _, job in jobs.values()))
    for (name, (target, _)), time in zip(jobs.items(), ours, strict=True):
        record(f"metrics of 300 recordings: {name} / NumPy", time / theirs, "lower", target)


def test_correcting_short_recordings(benchmark, record, day):
    rr = day[: 500 * 75].round()
    benchmark.pedantic(hrv.correct, [rr])
    apart, joined = best(lambda: [*map(hrv.correct, rr.reshape(500, -1))], partial(hrv.correct, rr))
    record("hrv.correct: 500 recordings of 75 beats / all as one", apart / joined, "lower", 3)


def test_windows_cost_no_more_in_a_long_recording(benchmark, record, day):
    costs = []
    for days in (1, 8):
        whole = partial(hrv.metrics, hrv.correct(np.tile(day.round(), days)))
        with_windows, without = best(partial(whole, window=60, step=30), whole, rounds=9)
        costs.append((with_windows - without) / days)
    benchmark.pedantic(whole)
    record("metrics: a window in eight days / in one", costs[1] / costs[0], "lower", 1.2)

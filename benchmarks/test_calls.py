"""Everyday calls, over the fastest public way to the same result, on one thread."""

import os
import subprocess
import sys
from functools import partial

import bottleneck
import numpy as np
import pytest
from scipy import ndimage, signal
from timing import best, spiky

import unspike
from unspike import hrv, outliers, smooth

MEDIANS = (ndimage.median_filter, partial(bottleneck.move_median, min_count=1))
Y = spiky(200_000, 0.02).values
LONG = Y[:100_000]


def shortcut_hampel(median, y, window):
    """It takes each deviation from its own sample's median, so it is not exact."""
    middle = median(y, window)
    distance = abs(y - middle)
    return np.where(distance > 3 * 1.4826 * median(distance, window), middle, y)


def hampels(y, window=7):
    return [partial(shortcut_hampel, median, y, window) for median in MEDIANS]


def calls():
    """Each name, target and call of ours, and then the peers' calls."""
    for window, median_target, hampel_target in ((7, 0.5, 0.4), (101, 1, 1), (1001, 1, 1)):
        options = {"window": window, "threads": 1}
        ours = partial(outliers.running_median, LONG, **options)
        yield (
            f"median of {window}",
            median_target,
            ours,
            [partial(m, LONG, window) for m in MEDIANS],
        )
        ours = partial(outliers.hampel, LONG, **options)
        yield f"Hampel of {window}", hampel_target, ours, hampels(LONG, window)
    yield "Hampel, default", 1, partial(outliers.hampel, LONG, threads=1), hampels(LONG)
    ours = partial(smooth.running_mean, LONG, window=21)
    yield "running mean", 2.5, ours, [partial(bottleneck.move_mean, LONG, 21)]
    ours = partial(smooth.exponential, LONG, alpha=0.2)
    yield "exponential", 1.2, ours, [partial(signal.lfilter, [0.2], [1, -0.8], LONG)]
    for n, target in ((256, 25), (4096, 12), (100_000, 9)):
        yield f"clean of {n}", target, partial(unspike.clean, Y[:n], threads=1), hampels(Y[:n])
    ours = partial(unspike.clean, Y.reshape(-1, 100), axis=1, threads=1)
    yield "clean of 2,000 rows", 20, ours, hampels(Y)


def ratio(ours, theirs):
    """Each runs a few times in a row, as in a loop, so that its code and data are in the cache."""
    times = np.min([[best(job, rounds=4)[0] for job in (ours, *theirs)] for _ in range(8)], axis=0)
    return times[0] / times[1:].min()


@pytest.mark.parametrize("call", list(calls()), ids=lambda call: call[0])
def test_arrays(benchmark, record, call):
    name, target, ours, theirs = call
    benchmark.pedantic(ours)
    record(f"call: {name} / fastest peer", ratio(ours, theirs), "lower", target)


@pytest.mark.parametrize("beats", ["clean", "one premature"])
def test_five_minutes(benchmark, record, day, beats):
    import neurokit2 as nk

    rr = day[:400].round()
    if beats == "one premature":
        rr[200:202] += 240 * np.array([-1, 1])

    def ours():
        hrv.metrics(hrv.correct(rr, threads=1))

    def theirs():
        peaks = np.r_[0, np.cumsum(rr)].astype(int)
        peaks = nk.signal_fixpeaks(peaks, 1000, iterative=False, method="kubios")[1]
        nk.hrv_time(peaks, 1000), nk.hrv_frequency(peaks, 1000, interpolation_rate=4)

    benchmark.pedantic(ours)
    record(f"call: five minutes, {beats} / NeuroKit2", ratio(ours, [theirs]), "lower", 0.06)


TIME_THE_FILTER = """
import timeit, numpy as np, unspike
y = np.random.default_rng(0).normal(size={n})
job = lambda: unspike.repeated_median_filter(y, threads=1)
print(min(timeit.repeat(job, number=1, repeat=1 + 10**7 // {n}**2)))
"""


@pytest.mark.parametrize("n", [31, 61, 199, 1999, 9973])
def test_the_repeated_median_against_a_release(benchmark, record, instruction_sets, release, n):
    def seconds(**settings):
        command = [sys.executable, "-c", TIME_THE_FILTER.format(n=n)]
        return float(subprocess.check_output(command, env=os.environ | settings))

    benchmark.pedantic(seconds)
    for name in set(instruction_sets) & {"avx2", "avx512"}:
        rounds = [
            (seconds(UNSPIKE_SIMD=name, PYTHONPATH=release), seconds(UNSPIKE_SIMD=name))
            for _ in range(8 if n < 5000 else 1)
        ]
        gain = np.divide(*np.min(rounds, axis=0))
        target = {61: 2, 9973: 1.6}.get(n, 1) if name == "avx512" else 1
        record(f"repeated-median filter, n={n}, {name}: 63d37a8 / now", gain, "higher", target)

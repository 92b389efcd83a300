"""Each kernel against its reference, on each instruction set, and across its crossovers."""

from functools import partial

import numpy as np
import pytest
from timing import best, spiky
from unspike._kernels.beats.bridge import bridge
from unspike._kernels.beats.search import Search
from unspike._kernels.fourier.biweight import Biweight
from unspike._kernels.fourier.median import RepeatedMedian
from unspike._kernels.fourier.spectrum import Smoother

import unspike
from unspike import reference, study
from unspike._core.spectral_windows import DEFAULT_WINDOW, tables
from unspike._kernels.base import kriging, workspace
from unspike._kernels.toolbox import random_walk
from unspike.fourier._cleaners import interpolate_rows
from unspike.fourier._filters import Filter, FilterSettings
from unspike.hrv._correction.constraints import constraints_of
from unspike.hrv._correction.corrected import as_corrected
from unspike.hrv._correction.evidence import evidence_of, weights
from unspike.hrv._metrics.settings import Settings


@pytest.mark.parametrize(("n", "target"), [(61, 35), (199, 59), (1999, 200)])
def test_repeated_median_filter(benchmark, record, instruction_sets, n, target):
    y = np.random.default_rng(n).normal(size=n)

    def on(name):
        workspace.use_instruction_set(name)
        unspike.repeated_median_filter(y, threads=1)

    benchmark.pedantic(on, instruction_sets[:1])
    jobs = [partial(on, name) for name in instruction_sets]
    twin, *times = best(
        partial(reference.repeated_median, y, 7), *jobs, rounds=2 if n > 999 else 40
    )
    record(
        f"repeated-median filter, n={n}: reference implementation / kernel",
        twin * (n - 1) / times[0],
        "higher",
        target,
    )
    for name, time in zip(instruction_sets[1:], times[1:], strict=True):
        record(
            f"repeated-median filter, n={n}: {name} / {instruction_sets[0]}",
            time / times[0],
            "lower",
            2 if name == "avx2" else None,
        )


def pairs():
    """By name: a function that makes the kernel's call, and the reference implementation's call."""
    y, long = spiky(101).values, spiky(1000).values
    angle, filtered = 2 * np.pi * 7 * np.arange(101) / 101, unspike.biweight_filter(y)
    design, gamma, unknown = (
        np.c_[np.cos(angle), np.sin(angle)],
        0.9 ** np.arange(1000) / 0.19,
        np.arange(1000) % 10 < 2,
    )
    rr = study.tachogram(500, missed=0.02, premature=0.02, seed=0).intervals
    limits, no_gaps = (250, 2500), rr < 0
    evidence, unbound = (
        evidence_of(rr, no_gaps, limits, "ecg", 1),
        constraints_of(rr, limits, None, None),
    )
    holes = (
        long,
        3 * unknown.view("u1"),
        np.arange(1000).clip(max=255).astype("u1"),
        np.zeros((200, 1)),
    )
    searched = rr, evidence, no_gaps.view("u1"), unbound.known.view("u1"), unbound.settled
    outputs = np.zeros((4, len(rr)), np.uint8), np.empty(len(rr))
    correction = unspike.hrv.correct(rr)
    span = *as_corrected(correction), 0, correction.times[-1]
    predictor = unspike.predict.Predictor([0.9], block=2, threshold=2)
    return {
        "biweight filter, n=101": (
            lambda: unspike.biweight_filter(y),
            lambda: reference.fourier_filter(y, True),
        ),
        "biweight regression, n=101": (
            lambda: Biweight(101, 60, 1e-8).regression(y, *design.T, (0, 0), 6),
            lambda: reference.biweight_fit(y, design, (0, 0)),
        ),
        "smoothed periodogram, n=101": (
            lambda: Smoother(tables(101, DEFAULT_WINDOW)[0])(y),
            lambda: reference.smooth_periodogram(y),
        ),
        "constrained solves, n=101": (
            lambda: interpolate_rows(y[None], filtered[None], 4, 1),
            lambda: reference.fourier_cleaner(y, filtered),
        ),
        "clean, n=1000": (
            lambda: unspike.clean(long, threads=1),
            lambda: reference.clean_chunk(long),
        ),
        "beat network, n=500": (
            lambda: evidence_of(rr, no_gaps, limits, "ecg", 1),
            lambda: reference.beat_evidence(rr, no_gaps, limits, False, weights()),
        ),
        "beat search, n=500": (
            lambda: Search(len(rr), limits, 5).run(*searched, *outputs),
            lambda: reference.BeatSearch(
                rr, evidence, no_gaps, unbound.known, unbound.settled
            ).account(),
        ),
        "AR interpolation, n=1000": (
            lambda: kriging.interpolate_ar(long, unknown.view("u1"), np.array([0.9])),
            lambda: reference.interpolate_ar(long, unknown, gamma),
        ),
        "Levinson-Durbin, order 40": (
            lambda: kriging.levinson_durbin(gamma[:41]),
            lambda: reference.levinson_durbin(gamma[:41]),
        ),
        "running median, n=1000": (
            lambda: unspike.outliers.hampel(long, window=11),
            lambda: reference.running_median(long, 5),
        ),
        "bridging, n=1000": (lambda: bridge(*holes), lambda: reference.bridge(*holes)),
        "HRV metrics with bounds, n=500": (
            lambda: unspike.hrv.metrics(correction),
            lambda: reference.span_metrics(*span, Settings.of()),
        ),
        "extended HRV metrics with bounds, n=500": (
            lambda: unspike.hrv.metrics(correction, extended=True),
            lambda: reference.span_metrics(*span, Settings.of(extended=True)),
        ),
        "minimax predictor, n=101": (
            lambda: predictor.predict(y),
            lambda: reference.minimax_predictions(y, gamma[:102], np.array([2.0, 2.0])),
        ),
        "Kalman predictor, n=1000": (
            lambda: unspike.predict.KalmanPredictor([0.9]).predict(long),
            lambda: reference.kalman_predictions(long, gamma[:2], 2.5),
        ),
        "random walk's innovations, n=1000": (
            lambda: random_walk.innovations(
                long[None], np.ones(1), np.full(1, 2.0), np.empty((1, 1000))
            ),
            lambda: reference.walk_innovations(long, 1, 2),
        ),
        "exponential smoothing, n=1000": (
            lambda: unspike.smooth.exponential(long, alpha=0.2),
            lambda: reference.exponential_smoothing(long, 0.2),
        ),
    }


@pytest.mark.parametrize(("name", "calls"), list(pairs().items()), ids=list(pairs()))
def test_against_reference(benchmark, record, instruction_sets, name, calls):
    kernel, twin = calls
    benchmark.pedantic(kernel, rounds=20)
    slow, times = best(twin, rounds=2)[0], {}
    for instructions in instruction_sets:
        workspace.use_instruction_set(instructions)
        times[instructions] = best(kernel, rounds=100)[0]
        record(
            f"{name}: reference implementation / {instructions}",
            slow / times[instructions],
            "higher",
        )
    if "avx512" in times:
        record(f"{name}: avx2 / avx512", times["avx2"] / times["avx512"], "lower", 2)


@pytest.mark.parametrize("n", [31, 61, 199, 307, 499, 1999])
def test_crossovers(benchmark, record, n):
    rows = np.random.default_rng(0).normal(size=(40, n))
    paths = {"network": {}} if n <= 65 else {"merging": {"merge_cost": 0}}
    kernels = [
        RepeatedMedian(n, **options)
        for options in (*paths.values(), {"network_limit": 0, "merge_cost": 10**6})
    ]
    jobs = [lambda kernel=kernel: [kernel(y, 7) for y in rows] for kernel in kernels]
    benchmark.pedantic(jobs[0])
    other, direct = best(*jobs, rounds=10)
    record(f"one frequency, n={n}: direct counting / {next(iter(paths))}", direct / other)


def _aitken_steps(y, design, start):
    """Reweighting steps to convergence, with a short vector Aitken jump after every two."""
    theta = np.array(start)
    for steps in range(2, 1000, 2):
        first = reference.biweight_fit(y, design, theta, max_iterations=1)
        second = reference.biweight_fit(y, design, first, max_iterations=1)
        scale, before, after = np.median(abs(y - design @ first)), first - theta, second - first
        if abs(after).max() <= 1e-8 * scale:
            return steps - (abs(before).max() <= 1e-8 * scale)
        ratio = after @ before / (before @ before)
        jump = after * ratio / (1 - ratio)
        theta = second + jump * (abs(ratio) < 1 and abs(jump).max() < 0.1 * scale)
    return steps


def test_biweight_acceleration(benchmark, record):
    angle = 2 * np.pi * 7 * np.arange(61) / 61
    design, series = (
        np.c_[np.cos(angle), np.sin(angle)],
        [spiky(61, seed=seed).values for seed in range(300)],
    )
    kernels = {"plain": Biweight(61, 1000, 1e-8, False), "Newton": Biweight(61, 1000, 1e-8)}
    starts = [reference.repeated_median(y, 7) for y in series]
    for name, kernel in kernels.items():
        for y, start in zip(series, starts, strict=True):
            kernel.regression(y, *design.T, start, 6)
        record(f"biweight steps a fit: {name}", kernel.iterations / len(series), "lower")
    record(
        "biweight steps a fit: Aitken",
        np.mean([_aitken_steps(y, design, s) for y, s in zip(series, starts, strict=True)]),
    )
    rows, settings = np.array(series), FilterSettings(True)
    filters = [Filter(tables(61, DEFAULT_WINDOW)[0], settings, newton) for newton in (False, True)]
    jobs = [lambda f=f: f.run(workspace.Job(len(rows)), rows, np.empty_like(rows)) for f in filters]
    benchmark.pedantic(jobs[1])
    plain, fast = best(*jobs)
    record("biweight filter, n=61: plain / Newton", plain / fast, "higher")

"""Growth with length and threads, memory, and the choice of blocks."""

from functools import partial
from pathlib import Path

import numpy as np
import pytest
from timing import best, extra_megabytes, python, spiky

import unspike
from unspike import study
from unspike._core.plotting import figure
from unspike.study._complexity import CADY_FITS


def test_complexity(benchmark, record):
    page, (ax,) = figure(1, 1, (7, 5))
    for name, published in CADY_FITS.items():
        method = partial(getattr(unspike, name), threads=1)
        fit = study.complexity_fit(
            method, (101, 173, 307, 541, 967, 1733, 3109, 5569, 9973), repeats=2
        )
        fit.plot(ax, label=name)
        record(f"{name}: exponent", fit.exponent, "lower", 2.15)
        record(f"{name}: power law, 95% margin of c", fit.power_law["c"][2] - fit.exponent)
        for (term, (estimate, _, high)), cadys in zip(fit.cady.items(), published, strict=True):
            record(f"{name}: Cady's model, {term} (published {cadys})", estimate)
            record(f"{name}: Cady's model, 95% margin of {term}", high - estimate)
    (folder := Path(__file__).parent / "results").mkdir(exist_ok=True)
    page.savefig(folder / "complexity.png")
    benchmark.pedantic(method, [spiky(499).values])


def test_the_filter_grows_as_n_squared(benchmark, record):
    sizes = 499, 4999, 19_997
    jobs = [
        partial(unspike.repeated_median_filter, spiky(n, 0.02).values, threads=1) for n in sizes
    ]
    benchmark.pedantic(jobs[0])
    costs = np.r_[best(*jobs[:2], rounds=3), best(jobs[2], rounds=1)] / np.square(sizes)
    for n, cost in zip(sizes[1:], costs[1:] / costs[0], strict=True):
        record(f"repeated-median filter: time by n squared at {n:,} / at 499", cost, "lower", 1.3)


def test_slopes_grow_far_slower_than_n_squared(benchmark, record):
    sizes, y = [1000, 10_000, 100_000, 1_000_000], spiky(1_000_000).values
    benchmark.pedantic(unspike.detrend.slope, [y[:1000]])
    for method in ("repeated_median", "theil_sen"):
        times = best(
            *(partial(unspike.detrend.slope, y[:n], None, method) for n in sizes), rounds=2
        )
        record(f"slope, {method}: a million samples, seconds", times[-1])
        exponent = np.polyfit(np.log(sizes), np.log(times), 1)[0]
        record(f"slope, {method}: exponent", exponent, "lower", 1.35)
        work = f"unspike.detrend.slope(y, method='{method}')"
        memory = extra_megabytes("y = np.random.default_rng(0).normal(size=10**6)", work)
        record(f"slope, {method}: a million samples, extra MB", memory, "lower", 200)


def test_the_whole_series_cleaner(benchmark, record):
    y = spiky(2000).values
    jobs = [
        partial(method, y, threads=1)
        for method in (unspike.biweight_cleaner, unspike.repeated_median_filter)
    ]
    benchmark.pedantic(jobs[0])
    cleaner, plain = best(*jobs, rounds=2)
    record("n=2,000: biweight cleaner, seconds", cleaner)
    record("n=2,000: biweight cleaner / repeated-median filter", cleaner / plain, "lower", 3)


@pytest.mark.parametrize("name", ["clean", "hrv.correct"])
def test_a_million_beats(benchmark, record, name):
    function = unspike.clean if name == "clean" else unspike.hrv.correct
    faults = "missed=0.003, extra=0.003, premature=0.005"
    rr = study.tachogram(1_000_000, missed=0.003, extra=0.003, premature=0.005, seed=0).intervals
    day = rr[: len(rr) // 10]
    benchmark.pedantic(function, [day])
    # All ten tenths are timed, since the best of a few short runs is luckier than a long one.
    million, two, one = best(
        partial(function, rr, threads=2),
        lambda: [function(part, threads=2) for part in np.array_split(rr, 10)],
        lambda: [function(part, threads=1) for part in np.array_split(rr, 10)],
    )
    record(f"{name}: a million beats / a tenth", million / (two / 10), "lower", 11)
    record(f"{name}: one thread / two", one / two, "higher", 1.7 if name == "clean" else None)
    setup = f"rr = unspike.study.tachogram(1_000_000, {faults}, seed=0).intervals"
    setup += f"; unspike.{name}(rr[:99])"
    record(
        f"{name}: a million beats, extra MB",
        extra_megabytes(setup, f"unspike.{name}(rr)"),
        "lower",
        300,
    )


def test_many_short_series(benchmark, record):
    rows = spiky(200_000).values.reshape(-1, 100)
    benchmark.pedantic(unspike.clean, [rows], {"axis": 1})
    looped, shared = best(
        lambda: [unspike.clean(row) for row in rows], lambda: unspike.clean(rows, axis=1), rounds=3
    )
    record("clean, 2,000 series of 100: a loop / axis=", looped / shared, "higher")


def test_import(benchmark, record):
    codes = "import unspike", "from unspike import clean", "import numpy"
    benchmark.pedantic(python, codes[:1])
    bare, used, numpy = best(*(partial(python, code) for code in codes), rounds=15)
    record("import unspike / import numpy", bare / numpy, "lower", 1.5)
    record("from unspike import clean / import numpy", used / numpy, "lower")


BLOCKS = [
    *({"block": block} for block in (31, 61, 101, 199, 401)),
    {},
    *({"block": 101, "overlap": overlap} for overlap in (0, 10, 50, 75)),
    {"block": 101, "start": "least_squares"},
]


@pytest.mark.parametrize("options", BLOCKS, ids=str)
def test_blocks(benchmark, record, options):
    """Cady's open question, for the biweight cleaner on series of 1,999 samples."""
    method = partial(unspike.biweight_cleaner, **options)
    for label, coefficients, share in (
        ("15%", (0.75, -0.5), 0.15),
        ("30%", (0.75, -0.5), 0.3),
        ("resonant, 15%", (1.6, -0.9), 0.15),
    ):
        data = spiky(1999 * 12, share, coefficients)
        cleaned = method(data.values.reshape(12, -1), axis=1).values.ravel()
        record(f"blocks {options}: error, {label}", np.mean((cleaned - data.core) ** 2))
    job = partial(method, data.values[:1999], threads=1)
    benchmark.pedantic(job)
    record(f"blocks {options}: ms", 1000 * best(job, rounds=3)[0])

"""The whole job: each stage, the commands, a million beats and a cohort."""

from functools import partial
from itertools import count

import numpy as np
import pytest
import scores
from test_peers import scipy_hampel
from timing import NEUROKIT_JOB, best, python, spiky

import unspike
from unspike import hrv, study

POLARS_FILL = """
import os; os.environ["POLARS_MAX_THREADS"] = "1"
import polars as pl
filled, changed = pl.col("v").interpolate(), pl.col("v").is_null().cast(pl.Int8)
table = pl.read_csv("{folder}/gaps.csv").with_columns(filled=filled, changed=changed)
table.write_csv("{folder}/peer.csv")
"""


def test_each_stage_of_a_day(benchmark, record, day, command, tmp_path):
    rr, path = day.round(), tmp_path / "day.txt"
    np.savetxt(path, rr, "%.0f")
    np.savetxt(tmp_path / "short.txt", rr[:400], "%.0f")
    beats = benchmark.pedantic(hrv.correct, [rr])
    stages = {
        "hrv.correct": (partial(hrv.correct, rr, threads=2), 0.08),
        "hrv.metrics": (partial(hrv.metrics, beats), 0.035),
        "hrv.metrics with windows": (partial(hrv.metrics, beats, window=300), 0.05),
        "unspike hrv": (partial(command, "hrv", path), 0.3),
        "unspike clean": (partial(command, "clean", path, ending=".csv"), 0.3),
    }
    one_pass = partial(scores.fixpeaks, rr, iterative=False)
    peer, *times = best(one_pass, *(job for job, _ in stages.values()), rounds=4)
    for (name, (_, target)), time in zip(stages.items(), times, strict=True):
        record(f"job: {name}, seconds", time)
        record(f"job: {name} / NeuroKit2's one pass", time / peer, "lower", target)
    short = tmp_path / "short.txt"
    for name, ours, theirs, target in (
        (
            "hrv.read of five minutes / numpy.loadtxt",
            lambda: [hrv.read(short) for _ in range(50)],
            lambda: [np.loadtxt(short) for _ in range(50)],
            10,
        ),
        ("hrv.read / numpy.loadtxt", partial(hrv.read, path), partial(np.loadtxt, path), 3),
        (
            "unspike hrv on five minutes / import numpy",
            partial(command, "hrv", "short.txt"),
            partial(python, "import numpy"),
            2.5,
        ),
        (
            "clean / SciPy Hampel",
            partial(unspike.clean, rr, threads=2),
            partial(scipy_hampel, rr),
            15,
        ),
    ):
        record(f"job: {name}", np.divide(*best(ours, theirs, rounds=7)), "lower", target)


def test_the_report_and_a_cohort_from_python(benchmark, record, day, tmp_path):
    correction, fresh = hrv.correct(day), count()
    benchmark.pedantic(hrv.report, [correction, tmp_path / "first.html"])
    correcting, report, cohort = best(
        partial(hrv.correct, day),
        lambda: hrv.report(correction, tmp_path / f"{next(fresh)}.html"),
        lambda: hrv.cohort(scores.DATA / "holter", tmp_path / f"{next(fresh)}", table_only=True),
        rounds=3,
    )
    record("job: hrv.report / hrv.correct", report / correcting, "lower")
    record("job: hrv.cohort of 12 days, table only / hrv.correct", cohort / correcting, "lower")


def test_filling_a_million_dated_rows(benchmark, record, command, tmp_path):
    import polars as pl

    values = spiky(1_000_000, 0.02).values.round(4)
    values[1:-1][np.random.default_rng(0).random(len(values) - 2) < 0.05] = np.nan
    times = np.datetime64("2020-01-01", "ms") + 60_000 * np.arange(len(values))
    table = pl.DataFrame({"time": times, "v": values}).fill_nan(None)
    table.write_csv(tmp_path / "gaps.csv", datetime_format="%F %T")
    ours = partial(command, "fill", "gaps.csv", "--method", "linear", ending=".csv")
    benchmark.pedantic(ours)
    ratio = np.divide(*best(ours, partial(python, POLARS_FILL.format(folder=tmp_path))))
    record("job: unspike fill / polars on one thread", ratio, "lower", 2.5)


def test_the_same_job_in_neurokit(benchmark, record, day, command, tmp_path):
    np.savetxt(tmp_path / "day.txt", day, "%.0f")
    benchmark.pedantic(command, ["hrv", "day.txt"])
    theirs, ours = best(
        partial(python, NEUROKIT_JOB.format(folder=tmp_path)),
        partial(command, "hrv", "day.txt"),
        rounds=3,
    )
    record("same job: NeuroKit2, seconds", theirs)
    record("same job: unspike hrv, seconds", ours)
    record("same job: NeuroKit2 / unspike hrv", theirs / ours, "higher", 1 / 0.07)


def test_the_command_on_a_million_beats(benchmark, record, command, tmp_path):
    rr = study.tachogram(1_000_000, missed=0.003, extra=0.003, premature=0.005, seed=0).intervals
    np.savetxt(tmp_path / "million.txt", rr, "%.0f")
    np.savetxt(tmp_path / "tenth.txt", rr[: len(rr) // 10], "%.0f")
    output, peak = benchmark.pedantic(command, ["hrv", "million.txt"], {"measure_memory": True})
    million, tenth = best(
        *(partial(command, "hrv", f"{n}.txt") for n in ("million", "tenth")), rounds=3
    )
    record("unspike hrv: a million beats / a tenth", million / tenth, "lower", 11)
    record("unspike hrv: a million beats, peak MB", peak, "lower", 250)
    size = (output / "million_report.html").stat().st_size / 1e6
    record("unspike hrv: a million beats, MB of report", size, "lower", 8)


@pytest.mark.usefixtures("day")
def test_a_cohort_on_two_workers(benchmark, record, command):
    one, two = (
        partial(command, "hrv", scores.DATA / "holter", "--jobs", n, UNSPIKE_THREADS="1")
        for n in (1, 2)
    )
    benchmark.pedantic(two)
    one, two = best(one, two, rounds=3)
    record("12 Holter records: two workers, seconds", two)
    record("12 Holter records: one worker / two", one / two, "higher", 1.8)

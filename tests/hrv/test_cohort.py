import csv
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from unspike import hrv, study
from unspike.hrv._cohort import pool as _pool
from unspike.hrv._cohort import run as _cohort

pytestmark = pytest.mark.slow


def make_cohort(folder, count=6, beats=500):
    for i in range(count):
        path = folder / f"site{i % 2}" / f"subject{i // 2}.txt"
        path.parent.mkdir(parents=True, exist_ok=True)
        np.savetxt(path, study.tachogram(beats, missed=0.01, seed=i).intervals, "%.1f")
    return folder


@pytest.fixture
def inputs(tmp_path):
    return make_cohort(tmp_path / "in")


def counts(result):
    return result.processed, result.skipped, result.failed


def test_a_row_a_recording_and_bad_files_do_not_stop_the_rest(inputs, tmp_path):
    (inputs / "=bad().txt").write_text("=cmd\n")
    (inputs / "README.md").write_text("about")
    result = hrv.cohort(
        [inputs, inputs / "gone.txt", inputs / "site0/subject0.txt"], tmp_path / "out"
    )
    rows = list(result.rows())
    assert counts(result) == (6, 0, 2)
    assert [row["status"] for row in rows] == ["error"] * 2 + ["ok"] * 6
    assert len({row["folder"] for row in rows}) == 8
    assert not any(cell.startswith("=") for row in rows for cell in row.values())
    for row in rows[2:]:
        assert float(row["rmssd"]) == hrv.metrics(hrv.correct(hrv.read(row["file"])))["rmssd"]
        assert len(hrv.read(tmp_path / "out" / row["folder"] / "corrected.txt").intervals) == 500


def test_finished_work_is_skipped_until_something_changes(inputs, monkeypatch):
    def run(**options):
        return counts(hrv.cohort(inputs, inputs / "results", **options))

    assert run(table_only=True) == (6, 0, 0)
    assert run(table_only=True) == (0, 6, 0)
    assert run() == (6, 0, 0)
    with (inputs / "site0/subject0.txt").open("a") as file:
        file.write("850\n")
    next(inputs.glob("results/recordings/subject2*/report.html")).unlink()
    assert run() == (2, 4, 0)
    assert run(table_only=True, metrics_options={"ddof": 0}) == (6, 0, 0)
    monkeypatch.setattr(_cohort, "__version__", "99")
    assert run(table_only=True, metrics_options={"ddof": 0}) == (6, 0, 0)


def test_a_wrong_setting_fails_the_call_and_not_every_file(inputs, tmp_path):
    with pytest.raises(ValueError, match="ddof"):
        hrv.cohort(inputs, tmp_path / "out", metrics_options={"ddof": 5})
    assert not (tmp_path / "out").exists()


def test_processes_and_executors_give_the_same_table(inputs, tmp_path):
    expected = hrv.cohort(inputs, tmp_path / "one").table.read_bytes()
    assert hrv.cohort(inputs, tmp_path / "two", jobs=2).table.read_bytes() == expected
    with ThreadPoolExecutor(3) as pool:
        assert hrv.cohort(inputs, tmp_path / "pool", executor=pool).table.read_bytes() == expected


def test_a_task_that_kills_its_worker_fails_alone_and_workers_use_one_thread():
    tasks = [
        "__import__('os').environ['OPENBLAS_NUM_THREADS']",
        "__import__('os')._exit(1)",
        "2",
        "3",
        "4",
        "5",
    ]
    results = dict(_pool.outcomes(eval, iter(tasks), 2, None))
    assert isinstance(results.pop(tasks[1]), RuntimeError)
    assert results == {tasks[0]: "1", "2": 2, "3": 3, "4": 4, "5": 5}


def test_few_tasks_are_in_flight_however_many_there_are():
    taken = []
    with ThreadPoolExecutor(2) as pool:
        results = _pool.outcomes(abs, (taken.append(i) or i for i in range(10_000)), 2, pool)
        next(results)
        assert len(taken) <= 2 * max(2, os.cpu_count())
        results.close()


def start(*arguments):
    return subprocess.Popen(
        [sys.executable, "-m", "unspike", "hrv", *map(str, arguments)],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )


def wait_for_first_result(process, folder):
    while not any(folder.glob("recordings/*/row.json")):
        assert process.poll() is None
        time.sleep(0.01)


def test_a_killed_run_leaves_whole_files_and_resumes(tmp_path):
    inputs, out, fresh = (
        make_cohort(tmp_path / "in", 12, 3000),
        tmp_path / "out",
        tmp_path / "fresh",
    )
    with start(inputs, "-o", out, "--jobs", 2) as process:
        wait_for_first_result(process, out)
        process.kill()
    expected = hrv.cohort(inputs, fresh).table.read_bytes()
    for path in out.glob("recordings/*/*"):
        fresh_files = (fresh / path.relative_to(out)).parent.iterdir()
        assert path.read_bytes() in [own.read_bytes() for own in fresh_files]
    result = hrv.cohort(inputs, out)
    assert 1 <= result.skipped < 12
    assert result.table.read_bytes() == expected
    assert not list(out.rglob(".*"))


def test_every_real_recording_runs_through_the_command(command, data):
    status, output, _ = command(
        "hrv", data / "devices", data / "mitdb", data / "holter", "-o", "out", "--jobs", 2
    )
    assert (status, output.split(";")[0]) == (0, "68 processed, 0 already finished, 0 failed")
    with Path("out/cohort.csv").open(encoding="utf-8") as file:
        days = [row for row in csv.DictReader(file) if row["file"].endswith(".ecg")]
    assert all(float(row["normal_coverage"]) > 0.8 and float(row["ulf_welch"]) > 0 for row in days)

"""Cohorts on a Dask cluster that fails in each way."""

import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from unspike import hrv, study

pytestmark = pytest.mark.slow

distributed = pytest.importorskip("distributed")

IMPATIENT = (
    "import sys; from unspike.cli import _cluster, main; _cluster._PATIENCE = 3; sys.exit(main())"
)
# Dask does this when a worker dies between finishing a task and handing over its result.
NEVER_ARRIVES = """
import threading, distributed
from unspike.cli._cluster import Cluster

asked = threading.Event()
distributed.Future.result = lambda _: asked.set() or threading.Event().wait()
local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
with distributed.LocalCluster(n_workers=1, processes=False, **local) as workers:
    with Cluster(workers.scheduler_address) as cluster:
        cluster.submit(abs, 1)
        asked.wait()
"""


@pytest.fixture
def start(command):
    """Starts Python with these arguments, and kills it at the end."""
    processes = []

    def call(*arguments, stderr=subprocess.DEVNULL):
        command = [sys.executable, *map(str, arguments)]
        processes.append(subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=stderr))
        return processes[-1]

    for seed in range(12):
        np.savetxt(f"{seed}.txt", study.tachogram(3000, missed=0.01, seed=seed).intervals, "%.1f")
    yield call
    for process in processes:
        process.kill()
        process.communicate()


def await_file(pattern, process):
    while not any(Path().glob(pattern)):
        assert process.poll() is None
        time.sleep(0.005)


def run_on_a_cluster(start, workers):
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    scheduler = start("-m", "dask", "scheduler", *local, "--port", 0, "--scheduler-file", ".dask")
    await_file(".dask", scheduler)
    with distributed.Client(scheduler_file=".dask") as client:
        address, alone = client.scheduler.address, ("--no-nanny", "--nthreads", 1)
        workers = [start("-m", "dask", "worker", address, *local, *alone) for _ in range(workers)]
        if workers:
            client.wait_for_workers(len(workers), timeout=120)
    arguments = ("hrv", *Path().glob("*.txt"), "-o", "out", "--scheduler", address)
    return start("-c", IMPATIENT, *arguments, stderr=subprocess.PIPE), scheduler, workers


def table(folder):
    return hrv.cohort(Path().glob("*.txt"), folder, table_only=True).table.read_bytes()


def test_losing_a_worker_changes_nothing(start):
    run, _, workers = run_on_a_cluster(start, 2)
    await_file("out/recordings/*/row.json", run)
    workers[0].kill()
    assert len(list(Path().glob("out/recordings/*/row.json"))) < 12
    assert run.wait(180) == 0
    assert Path("out/cohort.csv").read_bytes() == table("one")


@pytest.mark.parametrize("victim", ["scheduler", "workers"])
def test_losing_the_cluster_is_one_line_and_the_run_resumes(start, victim):
    run, scheduler, workers = run_on_a_cluster(start, 1)
    await_file("out/recordings/*/row.json", run)
    (scheduler if victim == "scheduler" else workers[0]).kill()
    errors = run.communicate(timeout=120)[1].decode()
    assert (run.returncode, errors.count("\n"), victim in errors) == (1, 1, True), errors
    result = hrv.cohort(Path().glob("*.txt"), "out")
    assert (result.skipped > 0, result.failed) == (True, 0)
    assert result.table.read_bytes() == table("one")


def test_a_cluster_with_no_workers_is_reported(start):
    run, _, _ = run_on_a_cluster(start, 0)
    assert b"has no workers" in run.communicate(timeout=120)[1]


def test_a_result_that_never_arrives_does_not_keep_the_process_alive():
    assert subprocess.run([sys.executable, "-c", NEVER_ARRIVES], timeout=60).returncode == 0

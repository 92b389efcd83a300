import os
import subprocess
import sys
from itertools import count

import pytest
import scores

from unspike import hrv
from unspike._kernels.base import workspace


@pytest.fixture
def record(benchmark):
    """Saves a figure with the benchmark. `better` is "higher", "lower" or None."""

    def save(name, value, better=None, target=None):
        benchmark.extra_info[name] = {"value": float(value), "better": better, "target": target}

    return save


@pytest.fixture(scope="session")
def day():
    if not scores.DATA.is_dir():
        pytest.skip(f"no real recordings in {scores.DATA}; set UNSPIKE_DATA")
    return hrv.read(scores.DATA / "holter/nsr001.ecg").intervals


@pytest.fixture
def release():
    if not (folder := os.environ.get("UNSPIKE_RELEASE")):
        pytest.skip("set UNSPIKE_RELEASE to a folder in which commit 63d37a8 is installed")
    return folder


@pytest.fixture
def instruction_sets():
    original = workspace.instruction_set()
    yield workspace.instruction_sets()
    workspace.use_instruction_set(original)


@pytest.fixture
def command(tmp_path):
    """Runs a command into an output of its own. Returns that, and the process's peak MB."""
    fresh = count()

    def run(*words, ending="", measure_memory=False, **environment):
        output = tmp_path / f"out{next(fresh)}{ending}"
        # A child's peak starts at its parent's size, so a small process stands between.
        probe = (
            "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True);"
            "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
        )
        between = [sys.executable, "-c", probe] * measure_memory
        done = subprocess.run(
            [*between, sys.executable, "-m", "unspike", *map(str, words), "-o", output],
            cwd=tmp_path,
            env=os.environ | environment,
            capture_output=True,
            check=True,
        )
        return output, int(done.stdout.split()[-1]) * 1024 / 1e6 if between else None

    return run


@pytest.fixture
def one_thread(monkeypatch):
    from threadpoolctl import threadpool_limits

    monkeypatch.setenv("UNSPIKE_THREADS", "1")
    monkeypatch.setenv("POLARS_MAX_THREADS", "1")
    with threadpool_limits(1):
        yield

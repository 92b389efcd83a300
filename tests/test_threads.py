import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from support import FOUR, spiky, values

import unspike
from unspike import study
from unspike._core.threads import reporting
from unspike._kernels.base import workspace

pytestmark = pytest.mark.slow

METHODS = [*(partial(method, block=101) for method in FOUR), unspike.clean]


@pytest.mark.parametrize("method", METHODS)
def test_same_bits_for_every_thread_count_and_instruction_set(method, on_every_instruction_set):
    y = np.round(spiky(9000).values, 1)
    results = [values(method(y, threads=count)) for count in (1, 2, 7)]
    results += on_every_instruction_set(lambda: values(method(y)))
    assert len({result.tobytes() for result in results}) == 1


def test_beat_correction_has_the_same_bits_too(on_every_instruction_set):
    rr = study.tachogram(20_000, missed=0.02, premature=0.02, resolution=7.8125, seed=0).intervals
    results = [unspike.hrv.correct(rr, threads=count) for count in (1, 3)]
    results += on_every_instruction_set(lambda: unspike.hrv.correct(rr))
    assert len({result.intervals.tobytes() for result in results}) == 1


@pytest.mark.parametrize("method", METHODS)
def test_calls_from_several_threads(method):
    inputs = [spiky(3000, seed=seed).values for seed in range(6)]
    with ThreadPoolExecutor(6) as pool:
        for y, result in zip(inputs, pool.map(method, inputs), strict=True):
            np.testing.assert_array_equal(values(result), values(method(y)))


def python(code, **environment):
    return subprocess.run(
        [sys.executable, "-c", code],
        capture_output=True,
        text=True,
        timeout=120,
        env=os.environ | environment,
    )


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_after_a_fork():
    done = python(
        "import os, numpy as np, unspike\n"
        "y = np.random.default_rng(0).normal(size=20000)\n"
        "first = unspike.clean(y, threads=2).expected\n"
        "if not (child := os.fork()):\n"
        "    os._exit(7 * (unspike.clean(y, threads=2).expected == first).all())\n"
        "print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))"
    )
    assert done.stdout.strip() == "7"


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_stops_the_kernel_early(threads):
    """Judged by how little of the work was done, and not by the clock."""
    shares, running = [], threading.active_count()

    def interrupt(share):
        shares.append(share)
        signal.raise_signal(signal.SIGINT)

    with reporting(interrupt), pytest.raises(KeyboardInterrupt):
        unspike.biweight_filter(spiky(20_000).values, sweeps=1000, threads=threads)
    assert shares[0] < 0.01
    assert threading.active_count() == running


def test_environment_overrides():
    show = "import unspike; unspike.show_config()"
    output = python(show, UNSPIKE_SIMD="portable", UNSPIKE_THREADS="3").stdout
    assert "instruction set: portable" in output
    assert "threads: 3" in output
    assert (
        f"instruction set: {workspace.instruction_sets()[0]}"
        in python(show, UNSPIKE_SIMD="").stdout
    )
    assert "UNSPIKE_SIMD is 'mmx'" in python(show, UNSPIKE_SIMD="mmx").stderr

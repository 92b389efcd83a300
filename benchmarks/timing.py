"""Measurements that the benchmarks share."""

import subprocess
import sys
import time

import numpy as np

from unspike import study

# The work of `unspike hrv`, without the bounds and the report, at NeuroKit2's quickest settings:
# one pass, and a spectrum from 4 samples a second, as ours is, and not from its default 100.
NEUROKIT_JOB = """
import neurokit2 as nk, numpy as np
peaks = np.r_[0, np.cumsum(np.loadtxt("{folder}/day.txt"))].astype(int)
peaks = nk.signal_fixpeaks(peaks, 1000, iterative=False, method="kubios")[1]
nk.hrv_time(peaks, 1000), nk.hrv_frequency(peaks, 1000, interpolation_rate=4)
"""
_MEMORY_PROBE = """
import ctypes, numpy as np, unspike
def kilobytes(name):
    return int(open("/proc/self/status").read().split(name)[1].split()[0])
{setup}
ctypes.CDLL(None).malloc_trim(0)  # or the work would reuse what the set-up freed, unseen
open("/proc/self/clear_refs", "w").write("5")
before = kilobytes("VmRSS:")
{work}
print((kilobytes("VmHWM:") - before) * 1024 / 1e6)
"""


def best(*jobs, rounds=5):
    """Each job's least time. They take turns, so that a slow spell touches all alike."""
    times = np.empty((rounds, len(jobs)))
    for turn, job in np.ndindex(times.shape):
        start = time.perf_counter()
        jobs[job]()
        times[turn, job] = time.perf_counter() - start
    return times.min(axis=0)


def python(code):
    return subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout


def extra_megabytes(setup, work):
    """The rise of peak resident memory during `work`, in a fresh process. Linux only."""
    return float(python(_MEMORY_PROBE.format(setup=setup, work=work)))


def spiky(n, share=0.1, coefficients=(0.75, -0.5), seed=0):
    rng = np.random.default_rng(seed)
    return study.contaminate(study.autoregression(n, coefficients, seed=rng), share, seed=rng)

"""Tries each stated size limit in its own process, under caps on memory and processor time.

Work at the limit must finish, and work past it must be refused.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time

PRELUDE = """
import zipfile, numpy as np, unspike
noise = np.random.default_rng(0).normal
def write(content, size=None):
    with open("file", "wb") as file:
        file.write(content)
        file.truncate(size)
    return "file"
def bomb():
    with zipfile.ZipFile("file", "w") as archive:
        archive.writestr("xl/workbook.xml", b"")
        archive.filelist[0].file_size = 2**30 + 1
    return "file"
HEALTH = (
    b'<HealthData><Record startDate="2024-03-09 21:00:00 +0000"><HeartRateVariabilityMetadataList>'
    b'<InstantaneousBeatsPerMinute bpm="60" time="21:00:01.00"/></Record>'
)
def entropies(n):
    return unspike.hrv.metrics(noise(800, 20, n), extended=True)
def gappy(missing):
    y = noise(size=10**6)
    y[np.flatnonzero(np.arange(len(y)) % 100 < 40)[:missing]] = np.nan
    return y
"""

REFUSALS = ("ValueError", "unspike.ArgumentError", "unspike.ReadError")

# Each limit: work that reaches it, and work that passes it.
LIMITS = {
    "whole series": (
        "unspike.biweight_cleaner(noise(size=20_000))",
        "unspike.biweight_cleaner(noise(size=20_001))",
    ),
    "file size": (
        "unspike.hrv.read(write(b'a,rr\\n' + (b'x' * 1018 + b',800\\n') * 2**20))",
        "unspike.hrv.read(write(b'8', 2**30 + 1))",
    ),
    "rows": (
        "from unspike.hrv import *; metrics(correct(read(write(b'700\\n710\\n' * 5_000_000))))",
        "unspike.hrv.read(write(b'800\\n' * 10_000_001))",
    ),
    "values in JSON": (
        "unspike.hrv.read(write(b'[' + b'700,710,' * 4_999_999 + b'700,710]'))",
        "unspike.hrv.read(write(b'[' + b'700,710,' * 5_000_000 + b'700]'))",
    ),
    "depth of JSON": (
        "unspike.hrv.read(write(b'{\"rr\":' * 31 + b'[800,810]' + b'}' * 31))",
        "unspike.hrv.read(write(b'{\"rr\":' * 32 + b'[800,810]' + b'}' * 32))",
    ),
    "Apple Health export": (
        "unspike.hrv.read(write(HEALTH, 2**35))",
        "unspike.hrv.read(write(HEALTH, 2**35 + 1))",
    ),
    "entropy": (
        "assert 'sample_entropy' in entropies(500_000)",
        "raise ValueError('limit: ' + entropies(500_001).absent['sample_entropy'])",
    ),
    "steps of forecast": (
        "unspike.forecast(noise(size=200), 10_000)",
        "unspike.forecast(noise(size=200), 10_001)",
    ),
    "columns": (
        "unspike.hrv.read(write(b'rr' + b',a' * 9999 + (b'\\n800' + b',1' * 9999) * 9))",
        "unspike.hrv.read(write((b'1,' * 10_001 + b'\\n') * 9))",
    ),
    "unpacked workbook": (None, "unspike.hrv.read(bomb())"),
    "recording length": (
        "unspike.hrv.metrics([800.0] * 999 + [366 * 86_400_000 - 800_000])",
        "unspike.hrv.metrics([800.0] * 999 + [366 * 86_400_000 - 799_000])",
    ),
    "signal length": (
        "unspike.hrv.detect(np.resize(np.int8([99] + [0] * 39), 31 * 86_400 * 50), 50)",
        "unspike.hrv.detect(np.zeros(31 * 86_400 * 50 + 1, np.int8), 50)",
    ),
    "windows": (
        "unspike.hrv.metrics([1000.0] * 100_001, window=2, step=1)",
        "unspike.hrv.metrics([1000.0] * 100_002, window=2, step=1)",
    ),
    "dense SSA": (
        "unspike.ssa.SSA(noise(size=9999), 5000, solver='dense')",
        "unspike.ssa.SSA(noise(size=10_000), 5000, solver='dense')",
    ),
    "truncated SSA": (
        "unspike.ssa.SSA(noise(size=1_000_000), 200, rank=100)",
        "unspike.ssa.SSA(noise(size=1_000_000), 200, rank=101)",
    ),
    "forecast steps": (
        "unspike.ssa.SSA(np.ones(99)).forecast(10**6, method='vector')",
        "unspike.ssa.SSA(np.ones(99)).forecast(10**6 + 1)",
    ),
    "AR interpolation": (
        "unspike.fill.autoregressive(gappy(390_625), order=256, max_iterations=1)",
        "unspike.fill.autoregressive(gappy(390_626), order=256)",
    ),
    "seasonal terms": (
        "unspike.detrend.seasonal(noise(size=10**6), period=999, harmonics=100, degree=0)",
        "unspike.detrend.seasonal(noise(size=10**6), period=999, harmonics=101)",
    ),
    "median window": (
        "unspike.outliers.hampel(noise(size=10**6), window=100_001)",
        "unspike.outliers.hampel(noise(size=10**6), window=100_003)",
    ),
    "EMD": ("unspike.denoise.emd(noise(size=200_000))", "unspike.denoise.emd(noise(size=200_001))"),
    "predictor": (
        "unspike.predict.Predictor(np.full(256, 0.003), block=256).predict(noise(size=10**4))",
        "unspike.predict.Predictor(np.full(257, 0.003))",
    ),
}


def attempt(code, gigabytes, seconds):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (gigabytes << 30,) * 2)
        resource.setrlimit(resource.RLIMIT_CPU, (seconds,) * 2)

    # Each thread reserves address space, so their number must not depend on the machine.
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "UNSPIKE_THREADS": "2"}
    peak = "\nimport resource; print(resource.getrusage(0).ru_maxrss >> 10, 'MB')"
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", PRELUDE + code + peak]
        return subprocess.run(
            command, cwd=folder, env=environment, preexec_fn=cap, capture_output=True, text=True
        )


def refusal(name):
    """The error's last line, from a run with 2 GB and 20 s."""
    return (attempt(LIMITS[name][1], 2, 20).stderr.splitlines() or ["no error"])[-1]


def main(names):
    failures = 0
    for name in names or LIMITS:
        start, work = time.monotonic(), LIMITS[name][0]
        done = attempt(work or "", 12, 900)
        took, refused = time.monotonic() - start, refusal(name)
        failures += bool(done.returncode) or not refused.startswith(REFUSALS)
        print(
            f"{name}: {took:.0f} s, {done.stdout.strip() or done.stderr[-200:]}; {refused}",
            flush=True,
        )
    return failures


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

"""SSA, gap filling and prediction."""

import math

import numpy as np
from timing import best, extra_megabytes, spiky

from unspike import fill, predict, ssa

SIGNAL = (
    "t = np.arange({n}); y = np.sin(t / 30) + t / {n} + np.random.default_rng(0).normal(size={n})"
)


def signal(n):
    scope = {"np": np}
    exec(SIGNAL.format(n=n), scope)  # the same text builds it in the process that measures memory
    return scope["y"]


def test_long_ssa(benchmark, record):
    benchmark.pedantic(ssa.SSA, [signal(100_000), 50_000], {"rank": 20})
    work = "unspike.ssa.SSA(y, 50_000, rank=20).reconstruct(range(20))"
    record("SSA, n=100,000, window 50,000, rank 20: seconds", benchmark.stats["min"])
    record(
        "SSA, n=100,000, window 50,000, rank 20: extra MB",
        extra_megabytes(SIGNAL.format(n=100_000), work),
        "lower",
        300,
    )


def test_ssa_against_a_dense_svd(benchmark, record):
    y = signal(5000)
    benchmark.pedantic(ssa.SSA, [y, 2500], {"rank": 10}, rounds=5)
    matrix = np.lib.stride_tricks.sliding_window_view(y, 2501)
    dense = best(lambda: np.linalg.svd(matrix, full_matrices=False), rounds=1)[0]
    record(
        "SSA, n=5,000, window 2,500, rank 10: dense SVD / unspike",
        dense / benchmark.stats["min"],
        "higher",
        20,
    )


def test_ar_filling_is_linear(benchmark, record):
    sizes = [10_000, 30_000, 100_000, 300_000, 1_000_000]
    y = np.where(
        np.arange(sizes[-1]) % 500 >= 450, np.nan, spiky(sizes[-1], 0, (1.8, -0.95)).values
    )
    benchmark.pedantic(fill.autoregressive, [y])
    times = best(*(lambda n=n: fill.autoregressive(y[:n]) for n in sizes), rounds=3)
    record("AR filling, a million samples: seconds", times[-1])
    record("AR filling: exponent", np.polyfit(np.log(sizes), np.log(times), 1)[0], "lower", 1.15)


def python_predictions(y, first, second, limit):
    """The same predictor for an AR(2) and blocks of 1, written as tightly as Python allows."""
    newer = older = 0.0
    predictions = []
    for value in y:
        predictions.append(first * newer + second * older)
        newer, older = math.copysign(min(abs(value), limit), value), newer
    return predictions


def test_predictor(benchmark, record):
    y, predictor = spiky(200_000).values, predict.Predictor([0.75, -0.5])
    benchmark.pedantic(predictor.predict, [y], rounds=10)
    limit, listed = predictor.threshold * math.sqrt(16 / 9), y.tolist()
    np.testing.assert_allclose(
        python_predictions(listed, 0.75, -0.5, limit)[2:], predictor.predict(y)[2:], atol=1e-9
    )
    stream = predictor.stream()
    tight, streamed = best(
        lambda: python_predictions(listed, 0.75, -0.5, limit),
        lambda: [stream.update(v) for v in listed],
    )
    compiled = benchmark.stats["min"]  # not between the loops, which would empty the cache
    record("predictor: a Python loop for this one model / compiled", tight / compiled, "higher", 50)
    record("predictor: a loop over Stream.update / compiled", streamed / compiled, "higher")

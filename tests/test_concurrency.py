"""Calls from many threads at once. It needs no extra, so a free-threaded Python can run it too."""

import pkgutil
import sys
import sysconfig
import threading
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module

import numpy as np
import pytest

import unspike
from unspike import fill, hrv, outliers, predict, smooth, study

THREADS = 8
ROUNDS = 3
Y = study.contaminate(study.autoregression(3000, seed=0), 0.05, seed=0).values
RR = study.tachogram(900, missed=0.01, premature=0.02, seed=0).intervals
ECG = np.exp(-(((np.arange(0, 60, 1 / 250) % 0.8 - 0.4) / 0.012) ** 2))


def at_once(work):
    """Each thread's result. They all start together."""
    start = threading.Barrier(THREADS)

    def run(number):
        start.wait()
        return work(number)

    with ThreadPoolExecutor(THREADS) as pool:
        return list(pool.map(run, range(THREADS)))


def streamed(stream, values):
    return np.concatenate([stream.push(part).flagged for part in np.array_split(values, 20)])


# Between them, these use every group of kernels.
CALLS = {
    "clean": lambda k, _: unspike.clean(np.roll(Y, k)).values,
    "clean with threads": lambda k, _: unspike.clean(np.tile(Y, 5) + k, threads=2).values,
    "fourier": lambda k, _: unspike.biweight_cleaner(Y[k : k + 211]).values,
    "hampel": lambda k, _: outliers.hampel(Y, window=5 + 2 * k).score,
    "fill": lambda k, _: fill.autoregressive(np.where(9 + k < Y, np.nan, Y)).values,
    "smooth": lambda k, _: smooth.exponential(Y[k:]).sigma,
    "predict": lambda k, _: predict.fit(Y[k:], method="kalman").predict(Y),
    "metrics": lambda k, _: [*dict(hrv.metrics(hrv.correct(RR[k:]), extended=True)).values()],
    "detect": lambda k, _: hrv.detect(ECG[k:], 250).times,
    "read": lambda _, path: hrv.read(path).times,
    "stream": lambda k, _: streamed(hrv.Stream(), RR[k:]),
}


@pytest.mark.skipif(not sysconfig.get_config_var("Py_GIL_DISABLED"), reason="needs free threading")
def test_no_kernel_turns_the_gil_back_on():
    kernels = import_module("unspike._kernels")
    names = [own.name for own in pkgutil.walk_packages(kernels.__path__, "unspike._kernels.")]
    assert len([*map(import_module, names)]) > 30
    assert not sys._is_gil_enabled()


@pytest.mark.parametrize("name", CALLS)
def test_concurrent_calls_give_the_results_of_single_ones(name, tmp_path):
    np.savetxt(path := tmp_path / "rr.csv", np.c_[RR.cumsum() / 1000, RR], "%.3f", ",")
    rounds = [at_once(lambda k: CALLS[name](k, path)) for _ in range(ROUNDS)]
    alone = [CALLS[name](k, path) for k in range(THREADS)]
    for found in rounds:
        np.testing.assert_equal(found, alone)


def test_threads_that_share_a_result_get_one_copy_of_a_lazy_field():
    for _ in range(ROUNDS):
        result = outliers.hampel(Y, window=21)
        assert len({id(own) for own in at_once(lambda _, own=result: own.sigma)}) == 1


def test_threads_that_share_a_stream_lose_no_sample():
    series, beats = unspike.Stream(), hrv.Stream()
    counts = at_once(lambda _: sum(len(series.push(value).values) for value in Y[:200]))
    assert sum(counts) + len(series.close().values) == THREADS * 200
    counts = at_once(lambda _: len(streamed(beats, RR[:200])) * bool(beats.mean_hr))
    assert sum(counts) + len(beats.close().kinds) == THREADS * 200


@pytest.mark.parametrize("kind", [predict.Predictor, predict.KalmanPredictor])
def test_threads_that_share_a_predictors_stream_take_turns(kind):
    shared, alone = (kind([0.5, 0.2, 0.1]).stream() for _ in range(2))
    found = at_once(lambda _: [shared.update(1.0) for _ in range(500)])
    assert sorted(np.ravel(found)) == sorted(alone.update(1.0) for _ in range(THREADS * 500))

"""Every public function on a short series, a long one and many rows, on one thread."""

import warnings

import numpy as np
import pytest
from api_cases import CASES
from timing import best, spiky

ALLOWED = 2  # times the fastest peer's time, except on a short series
_SHORTEST_TIMING = 0.003  # s; a quicker call is repeated


def data(shape, gaps):
    y = spiky(np.prod(shape), 0.02).values.reshape(shape)
    y[..., 1:-1][gaps * np.random.default_rng(0).random(y[..., 1:-1].shape) > 0.95] = np.nan
    return y


def times_of(jobs, y):
    once = best(*(lambda job=job: job(y) for job in jobs), rounds=2)
    counts = np.ceil(_SHORTEST_TIMING / once).astype(int)

    def repeated(job, count):
        for _ in range(count):
            job(y)

    loops = [lambda j=job, c=count: repeated(j, c) for job, count in zip(jobs, counts, strict=True)]
    return once if once.sum() > 1 else best(*loops, rounds=7 if once.sum() < 0.1 else 2) / counts


@pytest.mark.usefixtures("one_thread")
@pytest.mark.parametrize("case", CASES, ids=lambda case: case.title)
def test_call(benchmark, record, case):
    warnings.simplefilter("ignore")  # the peers'
    for label, shape in case.shapes().items():
        y, title = data(shape, case.gaps), f"api: {case.title}, {label}"
        for peer in case.peers if case.edge is not None else ():
            inside = np.s_[..., case.edge : shape[-1] - case.edge]
            np.testing.assert_allclose(case.ours(y)[inside], peer(y)[inside], atol=1e-5)
        ours, *theirs = times_of([case.ours, *case.peers], y)
        record(f"{title}: ms", 1000 * ours)
        if theirs:
            target = None if label == "short" else ALLOWED
            record(f"{title} / fastest peer", ours / min(theirs), "lower", target)
    benchmark.pedantic(case.ours, [data(case.shapes()["short"], case.gaps)])

import dataclasses
import inspect

import api
import numpy as np
import pytest
from api_cases import CASES, ELSEWHERE, NO_DATA

import unspike
from unspike import predict


def test_every_public_function_has_a_benchmark():
    def does_work(member):
        is_class = inspect.isclass(member) and member is not predict.Stream  # made by a Predictor
        is_record = is_class and (dataclasses.is_dataclass(member) or issubclass(member, Exception))
        return inspect.isfunction(member) or (is_class and not is_record)

    def find(name):
        module, _, own = name.removeprefix("unspike.").rpartition(".")
        return getattr(getattr(unspike, module) if module else unspike, own)

    covered = {find(name) for name in (*(case.name for case in CASES), *ELSEWHERE, *NO_DATA)}
    members = {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in api.modules()
        for name in module.__all__
    }
    assert [name for name, own in members.items() if does_work(own) and own not in covered] == []
    for name, file in ELSEWHERE.items():
        assert name in (api.ROOT / "benchmarks" / file).read_text()


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.title)
def test_each_benchmark_still_runs(case):
    y = np.sin(np.arange(120) / 5) + np.random.default_rng(0).normal(0, 0.1, 120)
    assert case.ours(y) is not None

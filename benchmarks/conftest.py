import pytest
import scores

from unspike import hrv
from unspike._kernels import base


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
def instruction_sets():
    original = base.instruction_set()
    yield base.instruction_sets()
    base.use_instruction_set(original)

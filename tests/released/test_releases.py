"""What was written against a release still runs, and what it stored still opens."""

import gzip
import inspect
import pickle
import runpy
from pathlib import Path

import api
import numpy as np
import pytest
from released import results

import unspike
from unspike import hrv

HERE = Path(__file__).parent
STORED = {
    f"{path.name} {name}": pair
    for path in sorted(HERE.glob("results_*.pickle.gz"))
    for name, pair in pickle.loads(gzip.decompress(path.read_bytes())).items()
}


def assert_holds(found, wanted):
    """`found` may have more fields than a release knew of."""
    if isinstance(wanted, dict):
        for name, value in wanted.items():
            assert_holds(found[name], value)
    elif isinstance(wanted, list):
        for pair in zip(found, wanted, strict=True):
            assert_holds(*pair)
    elif np.asarray(wanted).dtype.kind == "f":
        np.testing.assert_allclose(found, wanted, rtol=1e-9, atol=1e-12)
    else:
        np.testing.assert_array_equal(found, wanted)


@pytest.mark.parametrize("program", sorted(path.name for path in HERE.glob("program_*.py")))
def test_a_program_written_against_a_release(program, command):
    assert "figures" in runpy.run_path(str(HERE / program))


@pytest.mark.parametrize("name", STORED)
def test_a_stored_result_opens_whole_and_can_be_stored_again(name):
    stored, contents = STORED[name]
    thing = pickle.loads(stored)
    assert_holds(results.readable(thing), contents)
    assert_holds(results.readable(pickle.loads(pickle.dumps(thing))), contents)


@pytest.mark.parametrize("version", ["0.1.0", "0.2.0"])
def test_stored_results_serve_todays_functions(version):
    correction, figures, model = (
        pickle.loads(STORED[f"results_{version}.pickle.gz {name}"][0])
        for name in ("correction", "metrics", "dated ssa")
    )
    assert hrv.metrics(correction, extended=True)["rmssd"] == pytest.approx(figures["rmssd"], 0.02)
    assert figures.to_frame()["rmssd"][0] == figures["rmssd"]
    assert len(hrv.correct(correction.original).kinds) == len(correction.kinds)
    assert str(model.forecast(1).index[0].date()) == "2024-03-02"


def test_each_public_class_names_its_public_module():
    classes = {
        name: member
        for module in api.modules()
        for name, member in api.objects(module)
        if inspect.isclass(member)
    }
    assert {f"{member.__module__}.{member.__name__}" for member in classes.values()} == {*classes}


def test_new_pickles_name_no_private_module(command):
    for name, thing in results.made().items():
        # The one exception is the Series of a forecast, whose module must therefore stay.
        stored = pickle.dumps(thing, 2).replace(b"unspike._core.positional", b"")
        modules = [
            line.rpartition(b"unspike")[2] for line in stored.split(b"\n") if b"cunspike" in line
        ]
        assert modules and not any(b"._" in module for module in modules), name


def test_a_module_that_never_existed_is_still_not_found():
    with pytest.raises(ModuleNotFoundError):
        __import__(f"{unspike.__name__}._nothing")
